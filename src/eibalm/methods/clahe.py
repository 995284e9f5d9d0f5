"""A baseline: scikit-image's contrast-limited adaptive histogram equalisation, on V."""

from pathlib import Path

import numpy as np
from skimage.exposure import equalize_adapthist

from eibalm.methods.result import Inputs, Result, as_image
from eibalm.methods.settings import Method
from eibalm.retinex import colour
from eibalm.storage.store import Store


class Runner:
    def __init__(self, method: Method, weights: dict[str, Path], store: Store | None) -> None:
        """It has no settings and no weights."""

    def depends_on(self) -> list[str]:
        return []

    def __call__(self, inputs: Inputs) -> Result:
        image = as_image(inputs.pixels)
        value = colour.value(image)
        if np.ptp(value) < 1e-4:  # nothing to equalise
            return Result(image.copy())
        return Result(colour.with_value(image, equalize_adapthist(value).astype(np.float32)))
