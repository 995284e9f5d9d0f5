"""The plus method: our extension, which is not in the paper."""
