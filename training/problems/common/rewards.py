"""The forms of rewards that are easier to learn from than the env's. Evaluation never sees them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Terms = Callable[[str], np.ndarray]
"""Gives a term of a step's `info` by its name."""

Shaping = Callable[[Any, np.ndarray, Terms], np.ndarray]
"""From the simulation, the env's rewards and the step's terms, a reward for each of the learner's samples."""


class Step(NamedTuple):
    """A step that has just been taken. Arrays have a row for each episode."""

    simulation: Any
    observations: np.ndarray  # those before it
    term: Terms


Extra = Callable[[Step], Any]


class ExtraReward(NamedTuple):
    """What a recipe may add to the learner's reward, for what the env settles too late."""

    amount: Extra  # for each episode; the hyperparameter's value is its weight
    env_ids: tuple[str, ...]
    purpose: str  # ends the sentence "It is only for ..."
    is_switch: bool = True  # whether the hyperparameter is true or false, and not any number
