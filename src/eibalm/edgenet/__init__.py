"""Edge-Net, which predicts the edges of the well-lit scene from a dark photo."""
