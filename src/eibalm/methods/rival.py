"""How a rival's network is run."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from eibalm.learning.devices import arithmetic
from eibalm.learning.inference import inference
from eibalm.methods.result import Inputs, Result, as_image
from eibalm.methods.settings import Method
from eibalm.storage.store import Store


class RivalRunner:
    load: ClassVar[Callable[..., Any]]  # takes the weights files, in the order of the method's entry

    def __init__(self, method: Method, weights: dict[str, Path], store: Store | None) -> None:
        self.network = type(self).load(*weights.values())
        # A rival is scored as it was released, unless bfloat16 is asked for by name.
        self.precision = "float32" if method.precision == "auto" else method.precision

    def depends_on(self) -> list[str]:
        return [arithmetic(self.precision)]

    def __call__(self, inputs: Inputs) -> Result:
        with inference(self.precision):
            image = self.network(as_image(inputs.pixels))
        return Result(np.clip(image, 0, 1, out=image))
