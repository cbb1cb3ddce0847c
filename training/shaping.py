"""What the learner is given: a sample for each aggregator or lot, with a reward that is easier to learn from."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnvWrapper

from ev_envs.core.observation import LIMIT
from training.runs import unit_observations
from training.sb3 import NativeVecEnv

_STORED_ENERGY_VALUE_PER_KWH = 0.03


def _iet_rewards(simulation: Any, term: Callable[[str], np.ndarray]) -> np.ndarray:
    """Each aggregator's own profit, with stored energy valued near its price instead of at its fee.

    The fees of a stay are the same whenever it charges, so this moves reward in time and keeps the best policy.
    """
    config = simulation.config
    least_fee = config.v2g_fee_per_kwh - config.discount_per_kwh
    kept = _STORED_ENERGY_VALUE_PER_KWH / max(least_fee, _STORED_ENERGY_VALUE_PER_KWH)
    profit = term("aggregator_profit") - (1 - kept) * term("aggregator_fee_income")
    return profit * simulation.reward_scale * simulation.layout.n_units


_UNIT_REWARDS = {"EVAggIET-v0": _iet_rewards}


class PerUnit(VecEnvWrapper):
    """Each unit of each episode as an env of its own, so that one small network learns from all of them."""

    def __init__(self, native: NativeVecEnv, env_id: str) -> None:
        self._native, self._simulation = native, native.env.simulation
        self._unit_rewards = _UNIT_REWARDS.get(env_id)
        self._layout = layout = self._simulation.layout
        observation_space = spaces.Box(-LIMIT, LIMIT, (len(layout.shared) + 2 * len(layout.unit),), np.float32)
        super().__init__(native, observation_space, spaces.Box(-1, 1, (1,), np.float32))
        self.num_envs = native.num_envs * layout.n_units

    def reset(self) -> np.ndarray:
        return unit_observations(self._layout, self._native.reset())

    def step_async(self, actions: np.ndarray) -> None:
        self._native.step_async(actions.reshape(self._native.num_envs, -1))

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, ended, _ = self._native.step_wait()
        n_units = self._layout.n_units
        rewards = self._unit_rewards(self._simulation, self._term) if self._unit_rewards else rewards.repeat(n_units)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        return unit_observations(self._layout, observations), rewards.ravel(), ended.repeat(n_units), infos

    def _term(self, name: str) -> np.ndarray:
        info = self._native.last_info  # an ended row's terms are under `final_info`, and 0 outside it
        return info[name] + info["final_info"][name] if "final_info" in info else info[name]
