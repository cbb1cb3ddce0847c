"""A point of a learning curve: how a policy does on the first tuning episodes."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import gymnasium
import numpy as np

from ev_envs.core.vector import VectorEnv
from training.learning.batches import play_batch
from training.policies.agent import Agent
from training.policies.entries import Entry
from training.runtime.seeds import FIRST_TUNING_SEED

CURVE_EPISODES = 16
_METRICS = ("unserved_kwh", "cost_kwh")
_MOST_EVS = 500_000  # in all of a point's episodes


def tuning_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """A learning curve is on the validation split, unless the run takes all days of its files."""
    return {**options, "split": "all" if options.get("split") == "all" else "validation"}


def count_episodes(env_id: str, options: Mapping[str, Any]) -> int:
    """`CURVE_EPISODES`, or fewer if the fleet is huge or the validation split has no more."""
    simulation = _open(env_id, options, 1).simulation
    most = max(_MOST_EVS // simulation.config.n_evs, 1)
    if simulation.plays_days_in_turn:
        most = min(most, simulation.n_episodes)
    return min(CURVE_EPISODES, most)


def open_tuning_envs(env_id: str, options: Mapping[str, Any]) -> VectorEnv:
    """An env for each of the curve's episodes."""
    return _open(env_id, options, count_episodes(env_id, options))


def evaluate_batch(
    envs: VectorEnv, act: Callable[[np.ndarray], np.ndarray], first_seed: int = FIRST_TUNING_SEED
) -> dict[str, float]:
    """The means of the env's own return, the unserved energy and the cost. `act` takes and gives a row for each env."""
    envs.reset(seed=first_seed)
    returns, _ = play_batch(envs.simulation, act)
    metrics = envs.simulation.metrics_of(np.arange(envs.num_envs))
    return {"return": float(returns.mean()), **{name: float(metrics[name].mean()) for name in _METRICS}}


def evaluate_agent(envs: VectorEnv, agent: Agent, first_seed: int = FIRST_TUNING_SEED) -> dict[str, float]:
    """`evaluate_batch` for an agent that needs no wrappers."""
    agent.fit(agent.run.env, envs.simulation)
    return evaluate_batch(
        envs, lambda observations: agent.actions(observations, envs.simulation.action_mask), first_seed
    )


def evaluate_entry(entry: Entry, options: Mapping[str, Any]) -> dict[str, float]:
    """`evaluate_batch` for any policy. The random generators that training uses are left as they were."""
    player = entry.open(tuning_options(options))
    episodes = [player.play(FIRST_TUNING_SEED + number) for number in range(count_episodes(entry.env_id, options))]
    return {
        "return": float(np.mean([episode.total_reward for episode in episodes])),
        **{name: float(np.mean([episode.metrics[name] for episode in episodes])) for name in _METRICS},
    }


def _open(env_id: str, options: Mapping[str, Any], n_envs: int) -> VectorEnv:
    keywords = {"autoreset_mode": "SameStep", "n_threads": 1, **tuning_options(options)}
    return cast(VectorEnv, gymnasium.make_vec(env_id, n_envs, **keywords))
