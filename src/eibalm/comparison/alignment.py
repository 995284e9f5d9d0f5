"""Whether a result lies where its reference does. A shift of one pixel costs decibels, and favours blur."""

from functools import lru_cache

import numpy as np

SIDE = 256  # of the central part that is compared
LEAST_MATCH = 0.15  # correlation of the two pictures' gradients
CLEARLY_LESS = 0.9  # of the best match, at no shift


def shift(image: np.ndarray, reference: np.ndarray) -> tuple[int, int] | None:
    """How far right and down the image's content lies from the reference's, if it clearly does."""
    height, width = (min(side, SIDE) for side in image.shape[:2])
    if min(height, width) < 32:
        return None
    top, left = (image.shape[0] - height) // 2, (image.shape[1] - width) // 2
    window, gradient = _weights(height, width)
    greens = (each[top : top + height, left : left + width, 1].astype(np.float32) for each in (image, reference))
    ours, theirs = (np.fft.rfft2((green - green.mean()) * window) * gradient for green in greens)
    matches = np.fft.irfft2(ours * theirs.conj(), (height, width))
    perfect = 2 * np.linalg.norm(ours) * np.linalg.norm(theirs) / matches.size
    down, right = np.unravel_index(matches.argmax(), matches.shape)
    by_chance = 12 / matches.size**0.5
    if matches[down, right] <= max(max(LEAST_MATCH, by_chance) * perfect, matches[0, 0] / CLEARLY_LESS):
        return None
    return int(right + width // 2) % width - width // 2, int(down + height // 2) % height - height // 2


def in_words(right: int, down: int) -> str:
    steps = ((right, "right" if right > 0 else "left"), (down, "down" if down > 0 else "up"))
    return " and ".join(f"{abs(step)} pixel{'s' if abs(step) > 1 else ''} {way}" for step, way in steps if step)


@lru_cache(maxsize=4)
def _weights(height: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """A window against the part's borders, and the spectrum of a gradient that is blurred against noise."""
    frequency = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width))
    window = np.sqrt(np.outer(np.hanning(height), np.hanning(width)))
    return window.astype(np.float32), (frequency * np.exp(-8 * frequency**2)).astype(np.float32)
