"""What the two trained networks share: batches, training, weight files and tiled inference."""
