"""From evaluated episodes to the tables that the terminal and the reports show."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

import baselines
from ev_envs import TASK_IDS
from training.evaluation.across_tasks import score_tasks
from training.evaluation.reference_rows import reference_notes, untrained_scores
from training.evaluation.results_folder import Results, RowKey
from training.evaluation.statistics import SHORTFALL_PRICE, best_baseline, pool_seeds, summarise
from training.policies.entries import BOUND
from training.report.captions import has_all_baselines
from training.report.context import Context
from training.report.highlights import own_policies
from training.report.tables import Table


class Comparison(NamedTuple):
    """Of one id, with the training seeds of a method as one policy."""

    episodes: pd.DataFrame
    summary: pd.DataFrame
    table: Table


class Comparisons:
    """Those of a results folder's rows. The report and the terminal mostly show the same, which is resampled once."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self._by_rows: dict[frozenset[RowKey], Comparison] = {}
        self._across: dict[frozenset[RowKey], Table] = {}

    def context(self, env_id: str) -> Context:
        """What the folder knows of an id."""
        return Context.of(self.results.records[env_id])

    def of(self, episodes: pd.DataFrame) -> Comparison:
        """Of some rows of one id."""
        if (key := _keys(episodes)) not in self._by_rows:
            context = self.context(episodes.env.iloc[0])
            self._by_rows[key] = compare(episodes, context.changes, context)
        return self._by_rows[key]

    def whole_tasks(self, rows: pd.DataFrame) -> pd.DataFrame | None:
        """`whole_tasks`, with the folder's options."""
        return whole_tasks(rows, {env_id: self.context(env_id).changes for env_id in rows.env.unique()})

    def across(self, tasks: pd.DataFrame) -> Table:
        """Of what `whole_tasks` gives."""
        if (key := _keys(tasks)) not in self._across:
            self._across[key] = table_across(tasks)
        return self._across[key]

    def tables(self, rows: pd.DataFrame) -> Iterator[Table]:
        """One for each id of these rows, and then that across tasks if there is one."""
        if len(rows):
            yield from (self.of(env_rows).table for _, env_rows in rows.groupby("env", sort=False))
            if (tasks := self.whole_tasks(rows)) is not None:
                yield self.across(tasks)


def compare(episodes: pd.DataFrame, changes: str, context: Context | None = None) -> Comparison:
    """Where a baseline beats the reference method, a user's policies are held against that one too."""
    episodes = pool_seeds(episodes)
    if context:  # the rows of an older folder do not note the price
        episodes = episodes.assign(**{SHORTFALL_PRICE: context.options.get(SHORTFALL_PRICE, 0.0)})
    suite = baselines.suite(episodes.env.iloc[0])
    best = best_baseline(episodes) if own_policies(episodes) and has_all_baselines(episodes) else None
    summary = summarise(episodes, None if best == suite.reference else best)
    if untrained := _untrained_scores(episodes, changes):
        summary["untrained_score"] = pd.Series(untrained)
    return Comparison(episodes, summary, Table.of(episodes, summary, changes, context))


def _untrained_scores(episodes: pd.DataFrame, changes: str) -> dict[str, float]:
    """Of our own agents, if these are their stored rows of a task's whole test."""
    if changes or "stored" not in episodes or _split_of(episodes) != "test" or not _is_whole(episodes):
        return {}
    stored = set(episodes.policy[episodes.stored.eq(True)])
    return {name: score for name, score in untrained_scores(episodes.env.iloc[0]).items() if name in stored}


def whole_tasks(episodes: pd.DataFrame, changes: Mapping[str, str]) -> pd.DataFrame | None:
    """The episodes of the unchanged tasks that were played whole, if there are two such tasks or more."""
    by_id = episodes.groupby("env", sort=False)
    tasks = [rows for env_id, rows in by_id if env_id in TASK_IDS and not changes[env_id] and _is_whole(rows)]
    return pd.concat(tasks) if len(tasks) > 1 else None


def table_across(tasks: pd.DataFrame) -> Table:
    """Of what `whole_tasks` gives."""
    return Table.across_tasks(score_tasks(tasks), list(tasks.env.unique()), _split_of(tasks))


def _keys(rows: pd.DataFrame) -> frozenset[RowKey]:
    return frozenset(zip(rows.env, rows.policy, rows.seed, strict=True))


def _is_whole(episodes: pd.DataFrame) -> bool:
    """Whether a task's rows have every baseline and the bound, and in a test every episode."""
    n_episodes = reference_notes(episodes.env.iloc[0]).get("n_episodes", 0)
    has_episodes = _split_of(episodes) != "test" or set(episodes.seed) == set(range(n_episodes))
    return has_episodes and has_all_baselines(episodes) and BOUND in episodes.policy.to_numpy()


def _split_of(episodes: pd.DataFrame) -> str:
    return " and ".join(episodes.split.fillna("test").unique()) if "split" in episodes else "test"
