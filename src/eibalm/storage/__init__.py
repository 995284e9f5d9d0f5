"""What is kept on disk: computed results, other people's models, and DVC's cache."""
