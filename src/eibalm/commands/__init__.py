"""One module for each command of the eibalm program."""
