"""A baseline: scikit-image's contrast-limited adaptive histogram equalisation, on V."""

import numpy as np
from skimage.exposure import equalize_adapthist

from eibalm.methods.result import Inputs, Result, as_image
from eibalm.methods.runner import Runner
from eibalm.retinex import colour


class ClaheRunner(Runner):
    def __call__(self, inputs: Inputs) -> Result:
        image = as_image(inputs.pixels)
        value = colour.value(image)
        if np.ptp(value) < 1e-4:  # nothing to equalise
            return Result(image.copy())
        return Result(colour.with_value(image, equalize_adapthist(value).astype(np.float32)))
