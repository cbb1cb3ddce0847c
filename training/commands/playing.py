"""Have lineups played into a results folder, and its reports written."""

import collections
import contextlib
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import baselines
from training.evaluation.episode_task import SERIES, EpisodeTask
from training.evaluation.lineup import Lineup
from training.evaluation.playing import as_failure, collect, fail_copies, open_results, outdate_stale_rows
from training.evaluation.results_folder import Results
from training.evaluation.statistics import method_of, pool_seeds
from training.evaluation.time_series import read_series, write_series
from training.policies.entries import keeping_identities
from training.policies.run_folder import SHIPPED_AGENT
from training.problems import problem_of
from training.report.comparisons import Comparisons
from training.report.highlights import drawn_rows, find_roles, own_policies, without_further_seeds
from training.report.tables import Table
from training.runtime.files import own_folder
from training.runtime.progress import progress_bar
from training.runtime.workers import Workers

Show = Callable[[Table], Any]


class PolicyError(ValueError):
    """Some policies failed. `rows` has the episodes of all the others."""

    def __init__(self, message: str, rows: pd.DataFrame) -> None:
        super().__init__(message)
        self.rows = rows


def play(
    lineups: Sequence[Lineup],
    out: str | os.PathLike[str] | None,
    workers: Workers,
    *,
    replays_stored: bool = False,
    traces_stored: bool = False,
    against: str | None = None,
) -> "Played":
    """Play what neither the folder nor a lineup holds yet, and write the reports."""
    if not any(lineup.has_named for lineup in lineups):
        raise ValueError(f"none of your policies is for {', '.join(lineup.setting.env_id for lineup in lineups)}")
    folder = None if out is None else Path(out)
    wanted = [
        task for lineup in lineups for task in lineup.tasks(for_workers=not workers.is_here, keeps_series=bool(folder))
    ]
    with contextlib.ExitStack() as stack:
        stack.enter_context(own_folder(folder) if folder else contextlib.nullcontext())
        for lineup in lineups:
            stack.enter_context(keeping_identities(lineup.entries, lineup.setting.options))
        results = open_results(folder, lineups)
        check_base(against, results)
        outdate_stale_rows(results, wanted, workers)
        results.save_settings()
        for (env_id, _), sentence in results.outdated().items():
            warnings.warn(f"{folder}, {env_id}: {sentence}", stacklevel=2)
        for lineup in lineups:
            if lineup.stored is not None:
                results.add_stored(lineup.stored)
        tasks = [task for task in wanted if task.row not in results or (replays_stored and results.is_stored(task.row))]
        failures = collect(results, tasks, len(wanted), workers)
        failures |= fail_copies(results, wanted)
        comparisons = Comparisons(results, against)
        if folder:
            from training.report.page import write_reports  # matplotlib is slow to import

            results.save_table()
            _trace_stored(folder, results, wanted, workers, only_quick=not traces_stored)
            write_reports(folder, comparisons)

    rows = results.table(task.row for task in wanted if task.key not in failures)
    _warn_of_mistakes(rows)
    return Played(rows, list(failures.values()), comparisons)


class Played(NamedTuple):
    """What came of some lineups."""

    rows: pd.DataFrame  # of the policies that did not fail
    failures: list[str]
    comparisons: Comparisons

    def finish(self, show: Show | None) -> pd.DataFrame:
        """The rows. If a policy has failed, the others' tables are shown before the error."""
        if show:
            for table in self.comparisons.tables(self.rows):
                show(table)
        return unless_failed(self.rows, self.failures)


def check_base(against: str | None, results: Results) -> None:
    """Refuse a name that no policy has, before anything is played."""
    names = {name for record in results.records.values() for run in record.policies for name in (run, method_of(run))}
    if against and against not in names:
        raise ValueError(
            f"--against {against}: no policy has that name; there are {', '.join(sorted(set(map(method_of, names))))}"
        )


def unless_failed(rows: pd.DataFrame, failures: Sequence[str]) -> pd.DataFrame:
    """The rows, or a `PolicyError` that holds them."""
    if failures:
        raise PolicyError("; ".join(failures), rows)
    return rows


def _warn_of_mistakes(rows: pd.DataFrame) -> None:
    for env_id, episodes in rows.groupby("env", sort=False) if len(rows) else ():
        means = episodes.groupby("policy").mean(numeric_only=True)
        for name in own_policies(episodes):
            if advice := problem_of(env_id).advice(means.loc[name]):
                warnings.warn(f"policy {name!r} {advice}", stacklevel=2)


def _trace_stored(
    folder: Path, results: Results, wanted: list[EpisodeTask], workers: Workers, *, only_quick: bool
) -> None:
    """The package stores totals alone, so its rows are played where the report draws them.

    The quick ones are those of the naive policy and the shipped agent, which need no solver.
    """
    stored = {task.row: task for task in wanted if task.row in results and results.is_stored(task.row)}
    rows = {}
    for env_id in dict.fromkeys(env_id for env_id, _, _ in stored):
        quick = (baselines.suite(env_id).naive, SHIPPED_AGENT)
        for row in _drawn_without_series(folder, results, env_id):
            key = env_id, row["policy"], row["seed"]
            if key in stored and (row["policy"] in quick or not only_quick):
                rows[key] = row
    if not rows:
        return
    with workers.work(collections.deque(stored[key] for key in rows)) as outcomes:
        for task, outcome in progress_bar(outcomes, "Episodes to draw", show=workers.progress, total=len(rows)):
            if isinstance(outcome, dict):
                write_series(folder, rows[task.row], outcome[SERIES])
            else:
                cause = as_failure(outcome).line
                warnings.warn(f"{task.entry.name} is not drawn on seed {task.seed}: {cause}", stacklevel=2)


def _drawn_without_series(folder: Path, results: Results, env_id: str) -> list[dict[str, Any]]:
    episodes = without_further_seeds(pool_seeds(results.comparable(env_id)[0]))
    roles = find_roles(episodes)
    rows = drawn_rows(episodes, roles).to_dict("records") if roles else []
    found = read_series(folder, rows)
    return [row for row in rows if (row["policy"], row["seed"]) not in found]
