"""Every choice of the Retinex model and its solver. The defaults are the method `paper`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from eibalm.base.settings import Settings
from eibalm.optim import Steps


class Retinex(Settings):
    model: Literal["paper", "swapped"] = "paper"
    tv: Literal["isotropic", "anisotropic"] = "isotropic"
    borders: Literal["neumann", "periodic"] = "neumann"
    alpha: float = Field(20.0, ge=0, le=1e6)
    beta: float = Field(5.0, ge=1e-6, le=1e6)
    iterations: int = Field(300, ge=0)
    tolerance: float = Field(0.0, ge=0)

    # Block 1 is the one under TV, and block 2 the smooth one.
    alpha1: float = Field(0.1, ge=0)
    beta1: float = Field(0.1, ge=0)
    alpha2: float = Field(0.1, ge=0)
    beta2: float = Field(0.1, ge=0)
    tau1: float | None = Field(None, gt=0)
    tau2: float | None = Field(None, gt=0)
    epsilon: float = Field(1e-3, gt=0, lt=1)

    prox: Literal["dual", "admm"] = "dual"
    inner_steps: int = Field(2, ge=1)
    admm_penalty: float = Field(2.0, gt=0)

    log_offset: float = Field(1.0, ge=1e-6, le=255)
    constrained: bool = True
    start: Literal["input", "maximum"] = "input"
    clip_edges: bool = True
    edge_channels: Literal["max", "mean"] = "max"
    edge_scale: float = Field(1.0, ge=0, le=1e6)

    @model_validator(mode="after")
    def _meets_assumption_3(self) -> Self:
        limit = (1 - self.epsilon) / 2
        for key, alpha, tau in (("alpha1", self.alpha1, self.tau1), ("alpha2", self.alpha2, self.tau2)):
            if tau is None and alpha >= limit:
                raise ValueError(f"{key} cannot be {alpha:g}: Assumption 3 needs it below {limit:g}")
        return self

    @property
    def periodic(self) -> bool:
        return self.borders == "periodic"

    @property
    def steps(self) -> tuple[Steps, Steps]:
        return (
            Steps(self.beta, self.alpha1, self.beta1, self.tau1, self.epsilon),
            Steps(self.beta, self.alpha2, self.beta2, self.tau2, self.epsilon),
        )
