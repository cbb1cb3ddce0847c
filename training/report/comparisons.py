"""From evaluated episodes to the tables that the terminal and the reports show."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

import baselines
from ev_envs import TASK_IDS
from training.evaluation.across_tasks import score_tasks
from training.evaluation.reference_rows import reference_notes, untrained_scores
from training.evaluation.results_folder import Results, RowKey
from training.evaluation.results_record import EnvRecord
from training.evaluation.statistics import (
    SHORTFALL_PRICE,
    best_baseline,
    default_shortfall_price,
    is_over_budget,
    pool_seeds,
    summarise,
)
from training.policies.entries import BOUND
from training.problems import problem_of
from training.report.captions import has_all_baselines
from training.report.highlights import local_learners, own_policies
from training.report.methods import find_leads, find_scores, leads_table, scores_table
from training.report.tables import Table


class Comparison(NamedTuple):
    """Of one id, with the training seeds of a method as one policy."""

    episodes: pd.DataFrame
    summary: pd.DataFrame
    table: Table


class Overview(NamedTuple):
    """What is said of several ids at once. Each part is `None` if the rows do not allow it."""

    tasks: pd.DataFrame | None  # the episodes of the tasks that were played whole, if there are two or more
    across: Table | None
    scores: pd.DataFrame | None  # what `find_scores` gives; one whole task is enough
    leads: pd.DataFrame | None  # what `find_leads` gives

    @property
    def further_tables(self) -> list[Table]:
        """Those that follow the one across tasks."""
        by_task = [] if self.across is None or self.scores is None else [scores_table(self.scores)]
        return by_task if self.leads is None else [*by_task, leads_table(self.leads)]


class Comparisons:
    """Those of a results folder's rows. The report and the terminal mostly show the same, which is resampled once."""

    def __init__(self, results: Results, against: str | None = None, methods: Sequence[str] = ()) -> None:
        self.results = results
        self.against = against
        """The user's base, with which the user's other policies are compared."""
        self.methods = methods
        """Those of the table and the figures for a paper, in their order. With none, all."""
        self._by_rows: dict[frozenset[RowKey], Comparison] = {}
        self._overviews: dict[frozenset[RowKey], Overview] = {}

    def of(self, episodes: pd.DataFrame) -> Comparison:
        """Of some rows of one id."""
        if (key := _keys(episodes)) not in self._by_rows:
            self._by_rows[key] = compare(episodes, self.results.records[episodes.env.iloc[0]])
        return self._by_rows[key]

    def overview(self, rows: pd.DataFrame) -> Overview:
        """Of some rows of any ids."""
        if (key := _keys(rows)) not in self._overviews:
            self._overviews[key] = self._find_overview(rows)
        return self._overviews[key]

    def tables(self, rows: pd.DataFrame) -> Iterator[Table]:
        """One for each id of these rows, and then those of the overview.

        A folder's report has them all, so one table is enough for several tasks that no policy of the user's played.
        """
        if not len(rows):
            return
        by_id, overview = [env_rows for _, env_rows in rows.groupby("env", sort=False)], self.overview(rows)
        has_only_tasks = overview.tasks is not None and len(overview.tasks) == len(rows)
        if self.results.folder and has_only_tasks and not any(map(own_policies, by_id)):
            yield from overview.further_tables
        else:
            yield from (self.of(env_rows).table for env_rows in by_id)
            yield from filter(None, [overview.across, *overview.further_tables])

    def _find_overview(self, rows: pd.DataFrame) -> Overview:
        by_id = {env_id: self.of(env_rows) for env_id, env_rows in rows.groupby("env", sort=False)}
        whole_ids = [
            env_id for env_id, one in by_id.items() if is_whole_task(one.episodes, self.results.records[env_id])
        ]
        with_own = [env_id for env_id in whole_ids if own_policies(by_id[env_id].episodes)]
        if len(with_own) > 1:  # a user's policies need not have played every task
            whole_ids = with_own
        tasks = rows[rows.env.isin(whole_ids)] if len(whole_ids) > 1 else None
        whole = [by_id[env_id] for env_id in whole_ids]
        across = scores = means = None
        if tasks is not None:
            means = score_tasks(tasks).join(_marks_across(whole))
            across = Table.across_tasks(means, list(tasks.env.unique()), split_of(tasks), _count_verdicts(whole))
        if whole:
            scores = find_scores([(one.episodes, one.summary) for one in whole], means)
        pooled = {env_id: comparison.episodes for env_id, comparison in by_id.items()}
        return Overview(tasks, across, scores, find_leads(pooled, self.against, tasks) if self.against else None)


def _marks_across(comparisons: list[Comparison]) -> pd.DataFrame:
    """By policy, whether it is local in all these tasks, and over the budget in any."""
    rows = pd.concat(one.episodes for one in comparisons)
    flags = rows.reindex(columns=["local", "over_budget"]).eq(True).groupby(rows.policy.to_numpy())
    return flags.agg({"local": "all", "over_budget": "any"})


def _count_verdicts(comparisons: list[Comparison]) -> dict[str, str]:
    """By policy, on how many tasks it is better than the reference method, worse, and neither for sure."""
    verdicts = pd.concat(comparison.summary.verdict for comparison in comparisons).dropna()
    kinds = verdicts.str.partition(",")[0]
    return {
        name: ", ".join(str((own == kind).sum()) for kind in ("better", "worse", "unclear"))
        for name, own in kinds.groupby(level=0)
    }


def compare(episodes: pd.DataFrame, record: EnvRecord) -> Comparison:
    """The table and the summary of one id's rows, in which the policies over a task's cost budget are marked."""
    env_id = episodes.env.iloc[0]
    price = record.options.get(SHORTFALL_PRICE, default_shortfall_price(env_id))
    episodes = pool_seeds(episodes).assign(**{SHORTFALL_PRICE: price})
    summary = summarise(episodes, _second_rival(episodes))
    if "cost_kwh" in summary and env_id in TASK_IDS and not record.changes:
        summary["over_budget"] = is_over_budget(summary.cost_kwh, env_id)
        episodes["over_budget"] = episodes.policy.map(summary.over_budget)
    if untrained := _untrained_scores(episodes, record):
        summary["untrained_score"] = pd.Series(untrained)
    return Comparison(episodes, summary, Table.of(episodes, summary, record))


def _second_rival(episodes: pd.DataFrame) -> str | None:
    """Besides the reference method: the local baseline for learners like it, or else a baseline that does better."""
    env_id = episodes.env.iloc[0]
    if local_learners(episodes) and (local := problem_of(env_id).local_baseline) in set(episodes.policy):
        return local
    best = best_baseline(episodes) if own_policies(episodes) and has_all_baselines(episodes) else None
    return None if best == baselines.suite(env_id).reference else best


def _untrained_scores(episodes: pd.DataFrame, record: EnvRecord) -> dict[str, float]:
    """Of our own agents, if these are their stored rows of a task's whole test."""
    if "stored" not in episodes or record.split != "test" or not is_whole_task(episodes, record):
        return {}
    stored = set(episodes.policy[episodes.stored.eq(True)])
    return {name: score for name, score in untrained_scores(episodes.env.iloc[0]).items() if name in stored}


def _keys(rows: pd.DataFrame) -> frozenset[RowKey]:
    return frozenset(zip(rows.env, rows.policy, rows.seed, strict=True))


def is_whole_task(episodes: pd.DataFrame, record: EnvRecord) -> bool:
    """Whether these are an unchanged task's rows, with every baseline and the bound, and in a test every episode."""
    env_id = episodes.env.iloc[0]
    if env_id not in TASK_IDS or record.changes:
        return False
    n_episodes = reference_notes(env_id).get("n_episodes", 0)
    has_episodes = record.split != "test" or set(episodes.seed) == set(range(n_episodes))
    return has_episodes and has_all_baselines(episodes) and BOUND in episodes.policy.to_numpy()


def split_of(episodes: pd.DataFrame) -> str:
    """The split that they are of, or several in words."""
    return " and ".join(episodes.split.fillna("test").unique()) if "split" in episodes else "test"
