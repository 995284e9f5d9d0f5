"""The user's own code: where it lies, what its results depend on, and how it is loaded and run."""
