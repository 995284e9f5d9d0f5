"""The edge label G = div ∇S, and how it becomes the model's prior g."""

import io
from pathlib import Path

import numpy as np

from eibalm.base.files import write_bytes
from eibalm.retinex.operators import laplacian


def edge_label(image: np.ndarray) -> np.ndarray:
    """The signed Laplacian of each channel of an image in [0, 1]."""
    return laplacian(image)


def edge_levels(image: np.ndarray) -> np.ndarray:
    """255 times the label of an 8-bit image: exact, and half the size."""
    return laplacian(image.astype(np.int16))


def label_file(folder: Path, name: str) -> Path:
    return folder / "edges" / f"{name}.npz"


def write_levels(path: Path, levels: np.ndarray) -> None:
    np.savez_compressed(content := io.BytesIO(), levels=levels)
    write_bytes(path, content.getvalue())


def read_levels(path: Path) -> np.ndarray:
    with np.load(path) as arrays:
        return arrays["levels"]


def label_scores(prediction: np.ndarray, label: np.ndarray) -> dict[str, float]:
    """How near a prediction is to its label. PSNR takes the peak as 1."""
    ours, truth = (array.astype(np.float64).ravel() for array in (prediction, label))
    varies = ours.std() > 0 and truth.std() > 0
    return {
        "l1": float(np.abs(ours - truth).mean()),
        "psnr": float(-10 * np.log10(max(np.square(ours - truth).mean(), 1e-10))),
        "correlation": float(np.corrcoef(ours, truth)[0, 1]) if varies else 0.0,
    }
