"""Training from one checkpoint to the next.

A stage depends only on the checkpoint and the run's seed. So a run ends with the same agent whether it was resumed or
not, and wherever its stages ran.
"""

import dataclasses
import time
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3.common.logger import KVWriter, Logger

from baselines.episode import run_episode
from ev_envs import ENV_IDS
from training.learning.models import export_network, load_model, make_model, save_model
from training.learning.recipes import ON_POLICY, Recipe
from training.learning.samples import Samples
from training.learning.vec_env import NativeVecEnv
from training.learning.wrapped_envs import WrappedVecEnv
from training.policies.agent import Agent
from training.policies.entries import Entry
from training.policies.network import Network
from training.policies.run_folder import Run
from training.runtime.seeds import FIRST_TRAINING_SEED, FIRST_TUNING_SEED

_CURVE_EPISODES, _CURVE_EVS = 16, 500_000
_LAST_RATE = 0.02  # of the first


class Progress(NamedTuple):
    """What a stage ends with."""

    run: Run
    network: Network
    checkpoint: bytes
    point: dict[str, float]  # of the learning curve
    scalars: list[tuple[int, dict[str, float]]]  # what Stable-Baselines3 logged, by env step


@dataclasses.dataclass(frozen=True)
class Stage:
    """A task for `training.runtime.workers`."""

    run: Run
    options: dict[str, Any]
    checkpoint: bytes | None
    wrappers: tuple[Any, ...] = ()

    def __call__(self) -> Progress:
        started, run, recipe = time.perf_counter(), self.run, Recipe(**self.run.hyperparameters)
        torch.set_num_threads(1)  # networks this small run slower on more
        native = self._open_envs(recipe.n_envs)
        env = Samples(native, run.env, run.inputs)
        model = self._open_model(recipe, native, env)
        recorder = _Recorder()
        model.set_logger(Logger(None, [recorder]))
        total = run.total_steps * env.n_units
        model.lr_schedule = lambda _: recipe.learning_rate * max(1 - model.num_timesteps / total, _LAST_RATE)

        rng = np.random.default_rng([run.seed, model.num_timesteps, 1])
        model.set_random_seed(int(rng.integers(2**32)))
        native.seed_rows(_training_seeds(rng, recipe))
        if samples := min(recipe.checkpoint_steps * env.num_envs, total - model.num_timesteps):
            model.learn(samples, reset_num_timesteps=False)
            model.logger.dump(model.num_timesteps)

        run = dataclasses.replace(run, steps=model.num_timesteps // env.n_units)
        network = export_network(run.algo, model, env)
        n_episodes = min(_CURVE_EPISODES, max(_CURVE_EVS // env.simulation.config.n_evs, 1))
        try_out = self._try_out_wrapped if self.wrappers else self._try_out
        point = {"steps": run.steps, **try_out(Agent(run, network, self.wrappers), n_episodes)}
        checkpoint = save_model(model, with_replay=not run.is_finished)
        scalars = [(samples // env.n_units, values) for samples, values in recorder.records]
        return Progress(run, network, checkpoint, point | {"seconds": time.perf_counter() - started}, scalars)

    @property
    def _tuning_options(self) -> dict[str, Any]:
        """A task's learning curve is on its validation days."""
        return self.options if self.run.env in ENV_IDS else self.options | {"split": "validation"}

    def _open_envs(self, n_envs: int) -> NativeVecEnv | WrappedVecEnv:
        if self.wrappers:
            return WrappedVecEnv(self.run.env, n_envs, self.wrappers, self.options)
        return NativeVecEnv(self.run.env, n_envs, n_threads=1, **self.options)

    def _open_model(self, recipe: Recipe, native: NativeVecEnv | WrappedVecEnv, env: Samples) -> Any:
        if self.checkpoint is not None:
            model = load_model(self.run.algo, self.checkpoint, env)
            env.normalisation, env.reward_scale = model.calibration
            if self.run.algo not in ON_POLICY and not model.replay_buffer.size():  # a finished run keeps none
                model.learning_starts = model.num_timesteps + self.run.hyperparameters["learning_starts"]
            return model
        rng = np.random.default_rng([self.run.seed, 0, 0])
        native.seed_rows(_training_seeds(rng, recipe))
        env.calibrate(recipe.gamma, rng)
        model = make_model(self.run.algo, recipe, env, self.run.seed)
        model.calibration = env.normalisation, env.reward_scale  # a checkpoint keeps a model's attributes
        return model

    def _try_out(self, agent: Agent, n_episodes: int) -> dict[str, float]:
        """The deterministic agent's means over the first tuning episodes, with the env's own reward."""
        envs = NativeVecEnv(agent.run.env, n_episodes, n_threads=1, **self._tuning_options).env
        agent.fit(agent.run.env, envs.simulation)
        observations, _ = envs.reset(seed=FIRST_TUNING_SEED)
        playing, total, unserved_kwh = np.ones(envs.num_envs, bool), 0.0, 0.0
        while playing.any():
            observations, rewards, ended, _, info = envs.step(agent.actions(observations, envs.simulation.action_mask))
            total += rewards[playing].sum()
            if (playing & ended).any():
                unserved_kwh += info["final_info"]["metrics"]["unserved_kwh"][playing & ended].sum()
            playing &= ~ended
        return {"return": float(total / envs.num_envs), "unserved_kwh": float(unserved_kwh / envs.num_envs)}

    def _try_out_wrapped(self, agent: Agent, n_episodes: int) -> dict[str, float]:
        policy, env = Entry(self.run.env, "the agent", agent).open(self._tuning_options)
        episodes = [run_episode(env, policy, FIRST_TUNING_SEED + number) for number in range(n_episodes)]
        return {
            "return": float(np.mean([episode.total_reward for episode in episodes])),
            "unserved_kwh": float(np.mean([episode.metrics["unserved_kwh"] for episode in episodes])),
        }


def _training_seeds(rng: np.random.Generator, recipe: Recipe) -> list[int]:
    return rng.integers(FIRST_TRAINING_SEED, 2**62, recipe.n_envs // recipe.repeats).repeat(recipe.repeats).tolist()


class _Recorder(KVWriter):
    def __init__(self) -> None:
        self.records: list[tuple[int, dict[str, float]]] = []

    def write(self, key_values: dict[str, Any], key_excluded: Any, step: int = 0) -> None:
        self.records.append(
            (step, {key: float(value) for key, value in key_values.items() if key.startswith("train/")})
        )

    def close(self) -> None:
        pass
