"""Where each image set comes from, and how its files pair up."""
