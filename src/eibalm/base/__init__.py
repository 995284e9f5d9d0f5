"""What every layer uses: errors, files, places and typed settings."""
