"""The space of continuous actions."""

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


@batch_space.register
def _batch(space: UnitBox, n: int = 1) -> UnitBox:
    return UnitBox(n, *space.shape, seed=copy.deepcopy(space.np_random))
