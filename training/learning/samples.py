"""What the learner is given: normalised inputs and scaled rewards, with a sample for each aggregator or lot."""

from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnvWrapper

from ev_envs import base_id
from ev_envs.core.observation import LIMIT
from ev_envs.core.spaces import UnitBox
from training.learning.shaping import SHAPING
from training.learning.vec_env import NativeVecEnv
from training.learning.wrapped_envs import WrappedVecEnv
from training.policies.inputs import INPUTS
from training.policies.network import Normalisation

_LEAST_DEVIATION = 0.02  # an input that is constant in training must not be blown up elsewhere
_PILOT_STEPS = 1000


class Samples(VecEnvWrapper):
    """With `per-unit` inputs each unit of each episode is an env of its own, so one small network learns from all."""

    def __init__(self, native: NativeVecEnv | WrappedVecEnv, env_id: str, inputs: str) -> None:
        self._native: Any = native
        self.simulation = native.simulation
        self.inputs = inputs
        self._inputs = INPUTS[inputs]
        self.n_units = self.simulation.layout.n_units if inputs == "per-unit" else 1
        self._shaping = None  # under wrappers, the reward is the user's to shape
        if isinstance(native, NativeVecEnv):
            native.fills_infos = False
            self._shaping = SHAPING.get((base_id(env_id), inputs))
        example = self._inputs(self.simulation.layout, np.zeros((1, spaces.flatdim(native.observation_space)), "f"))
        self.normalisation = Normalisation(np.zeros(example.shape[1], "f"), np.ones(example.shape[1], "f"))
        self.reward_scale = 1.0
        observation_space = spaces.Box(-LIMIT, LIMIT, (example.size // self.n_units,), np.float32)
        super().__init__(native, observation_space, UnitBox(1) if inputs == "per-unit" else native.action_space)
        self.num_envs = native.num_envs * self.n_units

    def calibrate(self, gamma: float, rng: np.random.Generator) -> None:
        """Set the normalisation and the reward's scale from an episode of random actions."""
        size = self.normalisation.mean.size
        moments, returns = np.zeros((2, size)), [np.zeros(self.num_envs)]
        self.reset()
        for _ in range(_PILOT_STEPS):
            if (mask := self._native.action_masks()) is None:
                actions = rng.uniform(-1, 1, (self.num_envs, *(self.action_space.shape or ())))
            else:
                actions = (rng.random(mask.shape) + mask).argmax(axis=1)
            inputs, rewards, ended, _ = self.step(actions)
            moments += [(np.asarray(inputs, float).reshape(-1, size) ** power).mean(axis=0) for power in (1, 2)]
            returns.append(gamma * returns[-1] + rewards)
            if ended.any():
                break
        mean, square = moments / (len(returns) - 1)
        deviation = np.sqrt(np.maximum(square - mean**2, _LEAST_DEVIATION**2))
        self.normalisation = Normalisation(mean.astype("f"), (1 / deviation).astype("f"))
        self.reward_scale = 1 / max(float(np.std(returns)), 1e-6)

    def reset(self) -> np.ndarray:
        return self._samples(self._native.reset())

    def step_async(self, actions: np.ndarray) -> None:
        self._native.step_async(actions.reshape(self._native.num_envs, *self._native.action_space.shape))

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, ended, _ = self._native.step_wait()
        rewards = self._shaping(self.simulation, rewards, self._term) if self._shaping else rewards.repeat(self.n_units)
        # No terminal observations: every episode terminates, so nothing is bootstrapped from them.
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        return self._samples(observations), rewards.ravel() * self.reward_scale, ended.repeat(self.n_units), infos

    def _samples(self, observations: np.ndarray) -> np.ndarray:
        return self.normalisation(self._inputs(self.simulation.layout, observations)).reshape(self.num_envs, -1)

    def _term(self, name: str) -> np.ndarray:
        info = self._native.last_info  # an ended row's terms are under `final_info`, and 0 outside it
        return info[name] + info["final_info"][name] if "final_info" in info else info[name]
