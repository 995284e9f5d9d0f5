"""A rival with no weights: the quaternion screened Poisson equation."""

import numpy as np

from eibalm.methods.result import Inputs, Result, as_image
from eibalm.methods.runner import Runner
from eibalm.rivals.qspe import qspe


class QspeRunner(Runner):
    def __call__(self, inputs: Inputs) -> Result:
        return Result(np.ascontiguousarray(qspe(as_image(inputs.pixels)), np.float32))
