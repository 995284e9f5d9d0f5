from pydantic import Field

from eibalm.learning.settings import Training
from eibalm.settings import Settings


class Architecture(Settings):
    width: int = Field(ge=1)
    blocks: int = Field(ge=1)
    normalise: bool  # bring each photo to one mean brightness first; the paper does not


class EdgeTraining(Training, Architecture):
    @property
    def architecture(self) -> Architecture:
        return Architecture(width=self.width, blocks=self.blocks, normalise=self.normalise)
