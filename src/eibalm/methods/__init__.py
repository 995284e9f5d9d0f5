"""The enhancement methods, from their settings to a picture."""
