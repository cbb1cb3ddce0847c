"""Run policies on the same episodes."""

import collections
import contextlib
import os
import uuid
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import baselines
from baselines.episode import make_env
from baselines.policy import Random
from ev_envs import ENV_IDS
from ev_envs.core.config import Config
from training.episodes import EpisodeTask, Failure
from training.files import own_folder
from training.policies import BOUND, SHIPPED_AGENT, Entry, find_policies
from training.progress import progress_bar
from training.report import write_reports
from training.results import Results
from training.seeds import FIRST_TRAINING_SEED, FIRST_TUNING_SEED, seed_range
from training.workers import work


class PolicyError(ValueError):
    """Some policies failed. `rows` has the episodes of all the others."""

    def __init__(self, message: str, rows: pd.DataFrame) -> None:
        super().__init__(message)
        self.rows = rows


def evaluate(
    env_id: str | None = None,
    policies: Sequence[str] | Mapping[str, Any] | None = None,
    *,
    episodes: int = 10,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    with_baselines: bool = False,
    quick: bool = False,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """A row for each policy and episode: `env`, `policy`, `seed`, `return`, `decision_ms`, `clairvoyant`, metrics.

    Args:
        env_id: By default every id.
        policies: Baselines' names, `"rl"`, `"bound"`, run folders or `module:object`; or a mapping from names to
            those or to objects. By default the id's usual ones.
        episodes: How many; they have the seeds from `seed` on.
        options: Keywords of `gym.make`.
        with_baselines: Also run the naive policy, the paper's method and the bound.
        quick: Start from the options of the quick preset.
        out: A folder for the episodes and the reports. Episodes that it holds are not played again.
        jobs: How many processes play.
        scheduler: The address of a Dask scheduler to play on instead.
        progress: Show a progress bar.

    Raises:
        PolicyError: At the end, if a policy failed.
    """
    seeds = _seeds(seed, episodes)
    plans = []  # all are set up first, so that a mistake shows before any long run
    for one_id in [env_id] if env_id else ENV_IDS:
        suite = baselines.suite(one_id)
        chosen = {**(suite.quick_options if quick else {}), **(options or {})}
        config = make_env(one_id, Random(), chosen).config
        plans.append((config, chosen, _choose(one_id, config, policies, with_baselines)))
        for entry in plans[-1][2]:
            entry.open(chosen)
    tasks: collections.deque[EpisodeTask] = collections.deque()
    outcomes, folder = work(tasks, jobs, scheduler), None if out is None else Path(out)

    with own_folder(folder) if folder else contextlib.nullcontext(), progress_bar(progress) as bar:
        results, keys, failures = Results(folder), [], {}
        for config, chosen, entries in plans:
            results.admit(config, seed, entries)
            for entry in entries:
                own, key = [(entry.env_id, entry.name, own_seed) for own_seed in seeds], uuid.uuid4().hex
                tasks += [EpisodeTask(entry, chosen, row[2], key) for row in own if row not in results]
                keys += own
        results.save_settings()
        if progress and len(tasks) < len(keys):
            bar.console.print(f"{len(keys) - len(tasks)} episodes are in {folder} already", markup=False)
        line = bar.add_task("", total=len(keys), completed=len(keys) - len(tasks))
        for task, outcome in outcomes:
            entry = task.entry
            bar.update(line, advance=1, description=f"{entry.env_id} {entry.name}")
            if isinstance(outcome, dict):
                results.add(outcome)
            elif (entry.env_id, entry.name) not in failures:
                failure = outcome if isinstance(outcome, Failure) else Failure.of(outcome)
                results.fail(entry, f"seed {task.seed}: {failure.line}", failure.trace)
                failures[entry.env_id, entry.name] = f"policy {entry.name!r} failed on seed {task.seed}: {failure.line}"
                for other in [other for other in tasks if other.key == task.key]:
                    tasks.remove(other)
        if folder:
            results.save_table()
            write_reports(folder, results)
    rows = results.table(key for key in keys if key[:2] not in failures)
    if failures:
        raise PolicyError("; ".join(failures.values()), rows)
    return rows


def _seeds(first: int, episodes: int) -> range:
    seeds = seed_range(first, episodes)
    if first + episodes > FIRST_TUNING_SEED:
        kinds = f"from {FIRST_TUNING_SEED:,} on are for tuning, and from {FIRST_TRAINING_SEED:,} on for training"
        warnings.warn(f"these are not all test seeds: those {kinds}", stacklevel=3)
    return seeds


def _choose(env_id: str, config: Config, policies: Any, with_baselines: bool) -> list[Entry]:
    suite = baselines.suite(env_id)
    bound = [BOUND] if suite.has_bound(config) else []
    if not policies:
        agent = [SHIPPED_AGENT] if getattr(config, "control", None) != "vehicle" else []
        return find_policies(env_id, [*suite.default_policies, *agent, *bound])
    entries = find_policies(env_id, [policies] if isinstance(policies, str | os.PathLike) else policies)
    more = [suite.naive, suite.reference, *bound] if with_baselines else []
    return entries + find_policies(env_id, [name for name in more if name not in [entry.name for entry in entries]])
