from pydantic import Field

from eibalm.settings import Settings


class Studies(Settings):
    enabled: bool = True
    images: int = Field(ge=1)  # of the first test set, for the solver studies
    crop: int = Field(ge=16)  # the side of the central square that the solver studies use
    iterations: int = Field(ge=10)  # of each solver in those studies
    trials: int = Field(ge=1)  # settings to try in the study of convergence
    blocks: list[int] = Field(min_length=2)  # the depths of Edge-Net to compare
    block_epochs: int = Field(ge=1)
    block_batches: int = Field(ge=1)
    grid_images: int = Field(ge=1)  # of the first test set, for the sweeps of α and β
    coarse: int = Field(ge=2)  # points on each axis of the coarse sweep
    grid: int = Field(ge=2)  # points on each axis of the surface
