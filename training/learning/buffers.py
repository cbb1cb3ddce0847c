"""Rollout buffers that compare several plays of one episode.

Prices and arrivals move a return far more than one action does. Envs that play the same episode share that luck, and
their mean advantage at a step takes it out. The other plays do not depend on an env's action, so this adds no bias.
"""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.buffers import MaskableRolloutBuffer
from stable_baselines3.common.buffers import RolloutBuffer


class PairedBuffer(RolloutBuffer):
    """PPO's buffer for shared episodes: give it as `rollout_buffer_class`, with a `NativeVecEnv` that has `repeats`.

    Its envs are ordered by episode, then by play, then by unit. The arguments go in `rollout_buffer_kwargs`.

    Args:
        repeats: How many envs play each episode.
        n_units: How many envs make one play, where each unit is an env of its own.
        even_episodes: Whether each episode weighs the same, however wild its prices.
    """

    def __init__(
        self, *arguments: Any, repeats: int, n_units: int = 1, even_episodes: bool = False, **keywords: Any
    ) -> None:
        self._shape = (-1, repeats, n_units)
        self._even_episodes = even_episodes
        super().__init__(*arguments, **keywords)
        if self.n_envs % (repeats * n_units):
            raise ValueError(f"repeats={repeats} does not divide the {self.n_envs // n_units} envs")

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        plays = self.advantages.reshape(self._shape)
        if plays.shape[1] > 1:
            plays -= plays.mean(axis=1, keepdims=True)
        if self._even_episodes:
            episodes = self.advantages.reshape(self.buffer_size, -1, plays[0].size)
            episodes /= episodes.std(axis=(0, 2), keepdims=True) + 1e-8


class MaskablePairedBuffer(PairedBuffer, MaskableRolloutBuffer):
    """`PairedBuffer` for MaskablePPO."""
