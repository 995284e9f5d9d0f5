from typing import Literal

from pydantic import Field

from eibalm.base.settings import Settings
from eibalm.learning.settings import Training


class Architecture(Settings):
    width: int = Field(ge=1)
    blocks: int = Field(ge=1)
    normalise: bool  # bring each photo to one mean brightness first; the paper does not
    scale: Literal[1, 2] = 1  # 2 folds each 2×2 square into channels, for a quarter of the arithmetic


class EdgeTraining(Training, Architecture):
    @property
    def architecture(self) -> Architecture:
        return Architecture(width=self.width, blocks=self.blocks, normalise=self.normalise, scale=self.scale)
