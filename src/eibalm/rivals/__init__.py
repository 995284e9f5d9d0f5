"""Other people's networks, written from their descriptions, for their released weights."""
