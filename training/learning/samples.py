"""What the learner is given: normalised inputs and scaled rewards, with a sample for each unit that acts."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnvWrapper

from ev_envs.core.observation import LIMIT
from ev_envs.core.spaces import UnitBox
from training.learning.batches import play_batch
from training.learning.vec_env import NativeVecEnv
from training.learning.wrapped_envs import WrappedVecEnv
from training.policies.network import Normalisation
from training.policies.varied_rule import open_rule
from training.problems import problem_of
from training.problems.common.rewards import Extra, Step
from training.runtime.seeds import FIRST_TRAINING_SEED

_LEAST_DEVIATION = 0.02  # an input that is constant in training must not be blown up elsewhere
_PILOT_STEPS = 1000
_PILOT_OUTPUTS = 0.5  # the largest that a rule gets in it


class Samples(VecEnvWrapper):
    """With `per-unit` inputs each unit of each episode is an env of its own, so one small network learns from all.

    With a `rule`, the learner's actions steer it, and may be as large as `largest_output`. An `extra` is added to
    each reward.
    """

    def __init__(
        self,
        native: NativeVecEnv | WrappedVecEnv,
        env_id: str,
        inputs: str,
        rule: str | None = None,
        largest_output: float = 1.0,
        extra: Extra | None = None,
    ) -> None:
        self._native: Any = native
        self.simulation = native.simulation
        self.inputs = inputs
        layout, problem = self.simulation.layout, problem_of(env_id)
        feeding = problem.inputs[inputs]
        self.scores_units = feeding.row_gives == "a unit's score"
        self.rule = open_rule(problem.rules[rule], self.simulation) if rule else None
        self._inputs = self.rule.inputs if self.rule else functools.partial(feeding.make, layout)
        self.n_units = layout.n_units if feeding.has_sample_a_unit else 1
        self._shaping, self._extra = None, None  # under wrappers, the reward is the user's to shape
        if isinstance(native, NativeVecEnv):
            native.fills_infos = False
            self._shaping, self._extra = feeding.shaping, extra
        example = self._inputs(np.zeros((native.num_envs, spaces.flatdim(native.observation_space)), "f"))
        self.normalisation = Normalisation(np.zeros(example.shape[1], "f"), np.ones(example.shape[1], "f"))
        self.reward_scale = 1.0
        observation_space = spaces.Box(-LIMIT, LIMIT, (example.size // native.num_envs // self.n_units,), np.float32)
        action_space = UnitBox(1) if feeding.has_sample_a_unit else native.action_space
        if self.rule:
            action_space = spaces.Box(-largest_output, largest_output, (self.rule.n_outputs,), np.float32)
        super().__init__(native, observation_space, action_space)
        self.num_envs = native.num_envs * self.n_units

    def calibrate(self, gamma: float, rng: np.random.Generator) -> None:
        """Set the normalisation and the reward's scale from an episode of random actions."""
        size = self.normalisation.mean.size
        moments, returns = np.zeros((2, size)), [np.zeros(self.num_envs)]
        largest = _PILOT_OUTPUTS if self.rule else 1
        self.reset()
        for _ in range(_PILOT_STEPS):
            if self.rule or (mask := self._native.action_masks()) is None:
                actions = rng.uniform(-largest, largest, (self.num_envs, *(self.action_space.shape or ())))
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

    def seed_episodes(self, rng: np.random.Generator, n_envs: int, repeats: int) -> None:
        """From the next reset on, each `repeats` envs play the same training episodes."""
        self._native.seed_rows(rng.integers(FIRST_TRAINING_SEED, 2**62, n_envs // repeats).repeat(repeats).tolist())
        self._rng = rng

    def play_episodes(self, steer: Callable[[np.ndarray], np.ndarray], repeats: int) -> tuple[np.ndarray, int]:
        """Each env's return in a new episode under the rule, and the steps of all. `steer` takes raw inputs."""
        rule = self.rule
        assert rule
        self.simulation.start_shared(self._rng, repeats)
        return play_batch(
            self.simulation, lambda seen: rule.actions(seen, steer(rule.inputs(seen)).clip(-LIMIT, LIMIT))
        )

    def reset(self) -> np.ndarray:
        return self._samples(self._native.reset())

    def step_async(self, actions: np.ndarray) -> None:
        if self.rule:
            actions = self.rule.actions(self._observations, actions)
        self._native.step_async(actions.reshape(self._native.num_envs, *self._native.action_space.shape))

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, ended, _ = self._native.step_wait()
        rewards = self._shaping(self.simulation, rewards, self._term) if self._shaping else rewards.repeat(self.n_units)
        if self._extra:
            rewards = rewards + self._extra(Step(self.simulation, self._observations, self._term)).repeat(self.n_units)
        # No terminal observations: every episode terminates, so nothing is bootstrapped from them.
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        return self._samples(observations), rewards.ravel() * self.reward_scale, ended.repeat(self.n_units), infos

    def _samples(self, observations: np.ndarray) -> np.ndarray:
        self._observations = observations
        return self.normalisation(self._inputs(observations)).reshape(self.num_envs, -1)

    def _term(self, name: str) -> np.ndarray:
        info = self._native.last_info  # an ended row's terms are under `final_info`, and 0 outside it
        return info[name] + info["final_info"][name] if "final_info" in info else info[name]
