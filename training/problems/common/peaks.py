"""What the rules share for the problems that pay for their highest power.

The network sets a target for the total power and weighs what makes a vehicle urgent. Vehicles then charge in that
order up to the target, or up to the peak so far, which costs nothing more.
"""

import abc

import numpy as np

from training.problems.common.inputs import unit_blocks
from training.problems.common.rule import Rule

EARLY_LEAVERS_FIRST = np.array([3.0, 2, -1, 0, 0, -4])
"""Weights for `patience_of` that favour the urgent, and those who declare a very long stay, since they often leave
early. They are rounded from an agent that was trained on JPL's records."""


class TargetRule(Rule):
    """It sets each vehicle's power."""

    control = "vehicle"

    def inputs(self, observations: np.ndarray) -> np.ndarray:
        return np.hstack([observations[:, : len(self.layout.shared)], self._mean_group(observations)])

    @abc.abstractmethod
    def _patience(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """By episode and vehicle, the order of charging."""

    def _mean_group(self, observations: np.ndarray) -> np.ndarray:
        n_groups = self.layout.n_units
        return np.full(n_groups, 1 / n_groups, "f") @ unit_blocks(self.layout, observations)
