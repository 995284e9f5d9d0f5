import numpy as np
from helpers import photo


def bracket_files(views):
    """Five numbered frames of each view. The fourth is the best, and the first two are underexposed."""
    frames = [photo(96, 96, view, peak=255) * gain for view in views for gain in (0.2, 0.4, 0.65, 0.75, 1.3)]
    return {f"{number}.png": np.minimum(frame, 255).astype(np.uint8) for number, frame in enumerate(frames, 1)}
