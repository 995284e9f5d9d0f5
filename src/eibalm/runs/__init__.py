"""One method on one test set: what the DVC stages and the Hydra runs share."""
