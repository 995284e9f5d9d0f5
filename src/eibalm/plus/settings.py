from typing import Literal

from pydantic import Field

from eibalm.base.settings import Settings
from eibalm.learning.settings import Training


class Architecture(Settings):
    width: int = Field(ge=4, multiple_of=4)
    exposure: Literal["thumbnail", "histograms", "curves", "layers"] = "thumbnail"  # only the last is still trained


class PlusTraining(Training):
    width: int = Field(ge=4, multiple_of=4)
    thumbnails: int = Field(32, ge=0)  # more examples in each batch for the exposure network alone
    well_lit: list[str] = Field(default_factory=list)  # sets of ordinary photos, which are darkened
    brackets: list[str] = Field(default_factory=list)  # sets of numbered frames, each view at several exposures
    keep_test: bool = False  # leave the pairs that `label` holds out unused, and validate on other scenes

    @property
    def architecture(self) -> Architecture:
        return Architecture(width=self.width, exposure="layers")
