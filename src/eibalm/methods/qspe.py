"""A rival with no weights: the quaternion screened Poisson equation."""

from pathlib import Path

import numpy as np

from eibalm.methods.result import Inputs, Result, as_image
from eibalm.methods.settings import Method
from eibalm.rivals.qspe import qspe
from eibalm.storage.store import Store


class Runner:
    def __init__(self, method: Method, weights: dict[str, Path], store: Store | None) -> None:
        """It has no settings and no weights."""

    def depends_on(self) -> list[str]:
        return []

    def __call__(self, inputs: Inputs) -> Result:
        return Result(np.ascontiguousarray(qspe(as_image(inputs.pixels)), np.float32))
