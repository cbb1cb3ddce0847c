"""The spaces of actions."""

import copy
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space


class UnitBox(spaces.Box):
    """`Box(-1, 1)` with the same samples, drawn ten times as fast: a `Box` takes longer than a small env's step."""

    def __init__(self, *shape: int, seed: np.random.Generator | None = None) -> None:
        super().__init__(-1, 1, shape, np.float32, seed)

    def sample(self, mask: Any = None, probability: Any = None) -> np.ndarray:
        if mask is not None or probability is not None:
            return super().sample(mask, probability)
        return self.np_random.uniform(-1, 1, self.shape).astype(np.float32)


class Choice(spaces.Discrete):
    """A `Discrete` whose `sample` also takes the boolean `info["action_mask"]`."""

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(_as_int8(mask), probability)


class Choices(spaces.MultiDiscrete):
    """A batch of `Choice`, whose `sample` also takes a vector env's `info["action_mask"]`."""

    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(None if mask is None else tuple(map(_as_int8, mask)), probability)


def taking_masks(space: spaces.Space) -> spaces.Space:
    """The space that an env shows for its simulation's."""
    return Choice(int(space.n)) if isinstance(space, spaces.Discrete) else space


def _as_int8(mask: Any) -> Any:
    return mask.astype(np.int8) if isinstance(mask, np.ndarray) and mask.dtype == np.bool_ else mask


@batch_space.register
def _batch_choices(space: Choice, n: int = 1) -> Choices:
    return Choices(np.full(n, space.n), seed=copy.deepcopy(space.np_random))


@batch_space.register
def _batch(space: UnitBox, n: int = 1) -> UnitBox:
    return UnitBox(n, *space.shape, seed=copy.deepcopy(space.np_random))
