"""Run policies on the same episodes."""

import functools
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import baselines
from baselines.episode import make_env, run_episode
from baselines.policy import ClairvoyantPolicy, Policy, Random
from ev_envs import ENV_IDS
from ev_envs.core.env import Env
from training.policies import BOUND, find_policy
from training.progress import progress_bar
from training.runs import FIRST_TRAINING_SEED, Agent


def evaluate(
    env_id: str | None = None,
    policies: Sequence[str] | None = None,
    *,
    episodes: int = 10,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    quick: bool = False,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """A row for each policy and episode: `env`, `policy`, `seed`, `return`, `decision_ms`, `clairvoyant`, metrics.

    Args:
        env_id: By default every id.
        policies: Baselines' names, `"bound"`, run folders or `module:object`. By default the id's usual ones.
        episodes: How many; they have the seeds from `seed` on.
        options: Keywords of `gym.make`.
        quick: Start from the options of the quick preset.
        out: A folder for `episodes.csv`, which is written after every episode and must not exist yet.
        progress: Show a progress bar.
    """
    if episodes < 1 or seed < 0:
        raise ValueError(f"episodes must be at least 1 and seed at least 0, not {episodes} and {seed}")
    if seed + episodes > FIRST_TRAINING_SEED:
        warnings.warn(f"seeds from {FIRST_TRAINING_SEED:,} on are training seeds", stacklevel=2)
    file = None if out is None else Path(out) / "episodes.csv"
    if file and file.exists():
        raise ValueError(f"{file} exists already: choose another folder, or remove it")
    players = {}  # all are set up first, so that a mistake shows before any long run
    for one_id in [env_id] if env_id else ENV_IDS:
        suite = baselines.suite(one_id)
        chosen = {**(suite.quick_options if quick else {}), **(options or {})}
        names = [policies] if isinstance(policies, str) else policies or _usual_policies(one_id, chosen)
        for name in names:
            players[one_id, str(name)] = _player(one_id, str(name), chosen)
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)

    rows = []
    with progress_bar(progress) as bar:
        task = bar.add_task("", total=len(players) * episodes)
        for (one_id, name), player in players.items():
            bar.update(task, description=f"{one_id} {name}".replace("[", r"\["))
            for own_seed in range(seed, seed + episodes):
                rows.append({"env": one_id, "policy": name, "seed": own_seed, **player(own_seed)})
                if file:
                    pd.DataFrame(rows).to_csv(file.with_suffix(".part"), index=False)
                    file.with_suffix(".part").replace(file)
                bar.advance(task)
    return pd.DataFrame(rows)


def _usual_policies(env_id: str, options: Mapping[str, Any]) -> tuple[str, ...]:
    suite = baselines.suite(env_id)
    has_bound = suite.has_bound(make_env(env_id, Random(), options).config)
    return (*suite.default_policies, BOUND) if has_bound else suite.default_policies


def _player(env_id: str, name: str, options: Mapping[str, Any]) -> Callable[[int], dict[str, Any]]:
    if name == BOUND:
        return functools.partial(_bound_row, env_id, make_env(env_id, Random(), options))
    policy = find_policy(env_id, name)
    env = make_env(env_id, policy, options)
    if isinstance(policy, Agent):
        policy.fit(env_id, env)
    return functools.partial(_policy_row, policy, env)


def _policy_row(policy: Policy, env: Env, seed: int) -> dict[str, Any]:
    episode = run_episode(env, policy, seed)
    clairvoyant = isinstance(policy, ClairvoyantPolicy)
    return {
        "return": episode.total_reward,
        "decision_ms": episode.decision_ms,
        "clairvoyant": clairvoyant,
    } | episode.metrics


def _bound_row(env_id: str, env: Env, seed: int) -> dict[str, Any]:
    env.reset(seed=seed)
    bound = baselines.suite(env_id).bound(env.config, env.scenario)
    best = bound.objective * env.simulation.reward_scale
    return {"return": best, "decision_ms": float("nan"), "clairvoyant": True, **bound.metrics}
