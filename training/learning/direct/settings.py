"""The hyperparameters of the recipe."""

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

MAX_NEURONS = 4096
"""In one layer, of either recipe."""


class DirectRecipe(BaseModel):
    """Only `steps` differs by task. Noise and steps are in the units of `Parameters`."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    steps: PositiveInt
    n_envs: PositiveInt = 64  # candidates in a generation; each plays one episode
    repeats: PositiveInt = 4  # how many candidates play the same episode
    learning_rate: PositiveFloat = 0.015  # at the start; it falls linearly
    noise: PositiveFloat = 0.05  # the standard deviation of the candidates' weights, at the start
    last_noise_share: PositiveFloat = 0.3
    return_power: PositiveFloat = 0.5  # a pair's difference in return counts to this power, so rare spikes weigh less
    sparsity: NonNegativeFloat = 0.02  # each step pulls every weight towards 0 by this share of the learning rate
    unit_neurons: int = Field(15, ge=0, le=MAX_NEURONS)  # hidden ones
    vehicle_neurons: int = Field(7, ge=0, le=MAX_NEURONS)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.n_envs % 2 or self.n_envs % self.repeats or (self.repeats > 1 and self.repeats % 2):
            raise ValueError("n_envs must be even and a multiple of repeats, and repeats must be even or 1")
        return self


class ImitationRecipe(DirectRecipe):
    """Those of the algorithm `imitation`, which starts the same search from a fit to the reference method."""

    imitated_share: float = Field(gt=0, le=1)  # of the steps, which that method plays
    weight_decay: NonNegativeFloat = 0.02  # of the fit. The search can change small weights more easily
    sparsity: NonNegativeFloat = 0.0
