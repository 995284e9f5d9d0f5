"""Methods side by side: the table, the paired differences and the figure, for the report and `eibalm score`."""
