"""The naive policy."""

from typing import Any

import numpy as np

from baselines.policy import Greedy


class SiteGreedy(Greedy):
    """Charge every vehicle at full power until it reaches its target. A battery stays idle."""

    def act(self, view: Any) -> np.ndarray:
        action = super().act(view)
        if view.config.storage_kwh:
            action[-1] = 0
        return action
