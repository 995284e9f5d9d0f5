"""8-bit images as pyiqa takes them."""

import numpy as np
import torch


def as_tensor(image: np.ndarray) -> torch.Tensor:
    """1×3×H×W in [0, 1]."""
    return torch.from_numpy(np.divide(image, 255, dtype=np.float32)).permute(2, 0, 1)[None]
