"""Reading and writing photos with their depth, alpha and metadata."""
