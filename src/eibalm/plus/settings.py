from pydantic import Field

from eibalm.learning.settings import Training
from eibalm.settings import Settings


class Architecture(Settings):
    width: int = Field(ge=4, multiple_of=4)


class PlusTraining(Training, Architecture):
    thumbnails: int = Field(32, ge=0)  # more examples in each batch for the exposure network alone

    @property
    def architecture(self) -> Architecture:
        return Architecture(width=self.width)
