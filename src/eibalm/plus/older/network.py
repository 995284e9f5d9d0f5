"""Older weights behind the methods of `PlusNet`."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from eibalm.plus.light import enlarged
from eibalm.plus.network import PlusNet
from eibalm.plus.older.curves import CurvesExposure
from eibalm.plus.older.linear import HistogramExposure, ThumbnailExposure
from eibalm.plus.settings import Architecture
from eibalm.plus.view import View
from eibalm.retinex.problem import Problem
from eibalm.retinex.settings import Retinex
from eibalm.retinex.solve import Watcher, solve

EXPOSURES = {"curves": CurvesExposure, "histograms": HistogramExposure, "thumbnail": ThumbnailExposure}


class OlderNet(PlusNet):
    """The solver runs at half resolution, and is bounded only if its settings say so."""

    takes_gain = False
    exposure: Any

    def __init__(self, architecture: Architecture) -> None:
        super().__init__(architecture)
        self.exposure = EXPOSURES[architecture.exposure](architecture.width)

    def lift(self, view: View) -> float:
        return self.exposure.lift(view)

    def cell_size(self, shape: tuple[int, ...]) -> int:
        return 2

    def solver(self, settings: Retinex) -> Retinex:
        return settings

    def log_illumination(self, problem: Problem, image: np.ndarray, watch: Watcher | None) -> np.ndarray:
        return enlarged(problem.layers(*solve(problem, watch))[0], 2, image.shape)

    def choose(self, pixels: np.ndarray, l: Tensor, view: View) -> Any:
        return self.exposure.choose(pixels, l, view)

    def forward(self, image: Tensor, l: Tensor, tone: Any, denoise: bool = True, gain: float = 1.0) -> Tensor:
        with torch.autocast(image.device.type, enabled=False):
            exposed, log_gain = tone.apply(image, l)
        exposed = exposed.clamp(max=1.25)
        return exposed + self.denoiser.correction(exposed, log_gain) if denoise else exposed
