"""From evaluated episodes to the tables that the terminal and the reports show."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

import baselines
from ev_envs import TASK_IDS
from training.evaluation.across_tasks import score_tasks
from training.evaluation.reference_rows import reference_notes
from training.evaluation.statistics import best_baseline, pool_seeds, summarise
from training.policies.entries import BOUND, SHIPPED_AGENT
from training.report.captions import has_all_baselines
from training.report.tables import Table


class Comparison(NamedTuple):
    """Of one id, with the training seeds of a method as one policy."""

    episodes: pd.DataFrame
    summary: pd.DataFrame
    table: Table


def compare(episodes: pd.DataFrame, changes: str) -> Comparison:
    """Where a baseline beats the reference method, a user's policies are held against that one too."""
    episodes = pool_seeds(episodes)
    suite = baselines.suite(episodes.env.iloc[0])
    has_own = bool(set(episodes.policy) - {*suite.policies, BOUND, SHIPPED_AGENT})
    best = best_baseline(episodes) if has_own and has_all_baselines(episodes) else None
    summary = summarise(episodes, None if best == suite.reference else best)
    return Comparison(episodes, summary, Table.of(episodes, summary, changes))


def whole_tasks(episodes: pd.DataFrame, changes: Mapping[str, str]) -> pd.DataFrame | None:
    """The episodes of the unchanged tasks that were played whole, if there are two such tasks or more."""
    by_id = episodes.groupby("env", sort=False)
    tasks = [own for env_id, own in by_id if env_id in TASK_IDS and not changes[env_id] and _is_whole(own)]
    return pd.concat(tasks) if len(tasks) > 1 else None


def table_across(tasks: pd.DataFrame) -> Table:
    """Of what `whole_tasks` gives."""
    return Table.across_tasks(score_tasks(tasks), list(tasks.env.unique()), _split_of(tasks))


def _is_whole(episodes: pd.DataFrame) -> bool:
    """Whether a task's rows have every baseline and the bound, and in a test every episode."""
    n_episodes = reference_notes(episodes.env.iloc[0]).get("n_episodes", 0)
    has_episodes = _split_of(episodes) != "test" or set(episodes.seed) == set(range(n_episodes))
    return has_episodes and has_all_baselines(episodes) and BOUND in episodes.policy.to_numpy()


def _split_of(episodes: pd.DataFrame) -> str:
    return " and ".join(episodes.split.fillna("test").unique()) if "split" in episodes else "test"
