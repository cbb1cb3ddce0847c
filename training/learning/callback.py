"""A learning curve for a user's own Stable-Baselines3 model."""

import os
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from training.learning.own_curve import Curve

_FIRST_STEPS = 8192


class CurveCallback(BaseCallback):
    """Records a `Curve` before training, after it, and whenever the steps have doubled. It takes the same arguments.

    Give it as `model.learn(steps, callback=CurveCallback(task, folder))`.
    """

    def __init__(self, task: str, folder: str | os.PathLike[str], **keywords: Any) -> None:
        super().__init__()
        self._curve, self._next_steps = Curve(task, folder, **keywords), 0

    def _on_rollout_start(self) -> None:
        """By now, the model has learned from all the steps so far."""
        if self.model.num_timesteps >= self._next_steps:
            self._record()

    def _on_training_end(self) -> None:
        self._record()

    def _on_step(self) -> bool:
        return True

    def _record(self) -> None:
        steps = self.model.num_timesteps
        self._curve.record(self.model, steps)
        self._next_steps = max(2 * steps, _FIRST_STEPS)
