"""The `VecNormalize` statistics of a user's model: applying them, and telling that a model needs some."""

import dataclasses
from typing import Any, Self

import gymnasium
import numpy as np

from training.runtime.seeds import FIRST_TUNING_SEED

_LEAST_NEGATIVE_SHARE = 0.04  # normalised observations have from 6% to over half, and raw ones under 1%


@dataclasses.dataclass(frozen=True)
class Statistics:
    """A copy of a `VecNormalize` that no longer learns. The key `None` stands for the whole observation."""

    moments: dict[str | None, tuple[np.ndarray, np.ndarray]]  # mean and deviation
    limit: float

    @classmethod
    def of(cls, vec_normalize: Any) -> Self:
        state = vars(vec_normalize)  # an unpickled one cannot be asked for attributes that it lacks
        running = state["obs_rms"] if state["norm_obs"] else {}
        by_key = running if isinstance(running, dict) else {None: running}
        moments = {key: (rms.mean.copy(), np.sqrt(rms.var + state["epsilon"])) for key, rms in by_key.items()}
        return cls(moments, state["clip_obs"])

    def reset(self) -> None:
        """It keeps nothing of an episode."""

    def __call__(self, observation: Any) -> Any:
        if isinstance(observation, dict):
            return {key: self._scale(key, part) for key, part in observation.items()}
        return self._scale(None, observation)

    def _scale(self, key: str | None, values: np.ndarray) -> np.ndarray:
        if key not in self.moments:
            return values
        mean, deviation = self.moments[key]
        return np.clip((values - mean) / deviation, -self.limit, self.limit).astype(np.float32)


@dataclasses.dataclass(frozen=True)
class LastObservations:
    """Stable-Baselines3 saves no word of `VecNormalize` with a model, but it does save the last observations."""

    seen: Any  # as the model got them
    original: Any  # before `VecNormalize`; off-policy algorithms keep some without it too
    is_off_policy: bool

    @classmethod
    def of(cls, fields: dict[str, Any]) -> Self:
        """From a model's attributes."""
        return cls(fields.get("_last_obs"), fields.get("_last_original_obs"), "train_freq" in fields)

    @property
    def may_be_normalised(self) -> bool:
        return self.seen is not None and self.original is not None

    def came_from(self, vec_normalize: Any) -> bool:
        """Whether this `VecNormalize` was saved at the same moment as the model."""
        last = vars(vec_normalize).get("old_obs")
        if last is None or not self.may_be_normalised or _rows(last).shape != _rows(self.original).shape:
            return False
        normalised = _rows(Statistics.of(vec_normalize)(last))
        return np.allclose(normalised, _rows(self.seen)[:, -normalised.shape[1] :], atol=1e-4)

    def are_normalised(self, env: gymnasium.Env) -> bool:
        """Whether they are negative in places where the env's own observations never are."""
        if not self.may_be_normalised:
            return False
        raw = _random_episode(env)
        newest_frame = slice(-raw.shape[1], None)
        seen, original = _rows(self.seen)[:, newest_frame], _rows(self.original)[:, newest_frame]
        never_negative = (raw.min(axis=0) >= 0) & (raw.max(axis=0) > 0) & (original >= 0)
        n_negative = np.count_nonzero(never_negative & (seen < 0))
        return bool(n_negative > _LEAST_NEGATIVE_SHARE * np.count_nonzero(never_negative))


def _rows(batch: Any) -> np.ndarray:
    """A batch of observations as [env, number]."""
    parts = [batch[key] for key in sorted(batch)] if isinstance(batch, dict) else [batch]
    return np.hstack([np.reshape(part, (len(part), -1)) for part in parts])


def _random_episode(env: gymnasium.Env) -> np.ndarray:
    env.action_space.seed(0)
    observations, ended = [env.reset(seed=FIRST_TUNING_SEED)[0]], False
    while not ended:
        observation, _, terminated, truncated, _ = env.step(env.action_space.sample())
        observations.append(observation)
        ended = terminated or truncated
    if isinstance(observations[0], dict):
        return _rows({key: [seen[key] for seen in observations] for key in observations[0]})
    return _rows(observations)
