"""Image quality metrics: one file for each, and table.py to name them."""
