"""A point of a learning curve: how a policy does on the first tuning episodes."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import gymnasium
import numpy as np

from baselines.episode import run_episode
from ev_envs import ENV_IDS
from ev_envs.core.vector import VectorEnv
from training.policies.agent import Agent
from training.policies.entries import Entry
from training.runtime.seeds import FIRST_TUNING_SEED

CURVE_EPISODES = 16
_MOST_EVS = 500_000  # in all of a point's episodes


def tuning_options(env_id: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """A task's learning curve is on its validation days."""
    return dict(options) if env_id in ENV_IDS else {**options, "split": "validation"}


def count_episodes(env_id: str, options: Mapping[str, Any]) -> int:
    """`CURVE_EPISODES`, or fewer if the fleet is huge or a task's validation split has no more."""
    simulation = _open(env_id, options, 1).simulation
    most = max(_MOST_EVS // simulation.config.n_evs, 1)
    if env_id not in ENV_IDS and simulation.calendar:
        most = min(most, len(simulation.calendar.windows))
    return min(CURVE_EPISODES, most)


def open_tuning_envs(env_id: str, options: Mapping[str, Any]) -> VectorEnv:
    """An env for each of the curve's episodes."""
    return _open(env_id, options, count_episodes(env_id, options))


def try_out(
    envs: VectorEnv, act: Callable[[np.ndarray], np.ndarray], first_seed: int = FIRST_TUNING_SEED
) -> dict[str, float]:
    """The means of the env's own return and of the unserved energy. `act` takes and gives a row for each env."""
    observations, _ = envs.reset(seed=first_seed)
    playing, total, unserved_kwh = np.ones(envs.num_envs, bool), 0.0, 0.0
    while playing.any():
        observations, rewards, ended, _, info = envs.step(act(observations))
        total += rewards[playing].sum()
        if (playing & ended).any():
            unserved_kwh += info["final_info"]["metrics"]["unserved_kwh"][playing & ended].sum()
        playing &= ~ended
    return {"return": float(total / envs.num_envs), "unserved_kwh": float(unserved_kwh / envs.num_envs)}


def try_out_agent(envs: VectorEnv, agent: Agent, first_seed: int = FIRST_TUNING_SEED) -> dict[str, float]:
    """`try_out` for an agent that needs no wrappers."""
    agent.fit(agent.run.env, envs.simulation)
    return try_out(envs, lambda observations: agent.actions(observations, envs.simulation.action_mask), first_seed)


def try_out_wrapped(env_id: str, options: Mapping[str, Any], agent: Agent) -> dict[str, float]:
    """`try_out` for an agent under its wrappers, which take one episode at a time."""
    return try_out_entry(Entry(env_id, "the agent", agent), options)


def try_out_entry(entry: Entry, options: Mapping[str, Any]) -> dict[str, float]:
    """`try_out` for any policy. The random generators that training uses are left as they were."""
    policy, env = entry.open(tuning_options(entry.env_id, options))
    streams, episodes = entry.random_streams(policy, env), []
    for seed in range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + count_episodes(entry.env_id, options)):
        with streams.seeded(seed):
            episodes.append(run_episode(env, policy, seed))
    return {
        "return": float(np.mean([episode.total_reward for episode in episodes])),
        "unserved_kwh": float(np.mean([episode.metrics["unserved_kwh"] for episode in episodes])),
    }


def _open(env_id: str, options: Mapping[str, Any], n_envs: int) -> VectorEnv:
    keywords = {"autoreset_mode": "SameStep", "n_threads": 1, **tuning_options(env_id, options)}
    return cast(VectorEnv, gymnasium.make_vec(env_id, n_envs, **keywords))
