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
from training.evaluation.courses import read_courses, write_course
from training.evaluation.episode_task import COURSE, EpisodeTask
from training.evaluation.lineup import Lineup
from training.evaluation.playing import Workers, as_failure, collect, open_results
from training.evaluation.results_folder import Results
from training.evaluation.statistics import method_of, pool_seeds
from training.policies.entries import SHIPPED_AGENT, keeping_identities
from training.problems import problem_of
from training.report.comparisons import Comparisons
from training.report.highlights import drawn_rows, find_cast, own_policies
from training.report.tables import Table
from training.runtime.files import own_folder
from training.runtime.progress import progress_bar

Show = Callable[[Table], Any]


class PolicyError(ValueError):
    """Some policies failed. `rows` has the episodes of all the others."""

    def __init__(self, message: str, rows: pd.DataFrame) -> None:
        super().__init__(message)
        self.rows = rows


class Played(NamedTuple):
    """What came of some lineups."""

    rows: pd.DataFrame  # of the policies that did not fail
    failures: list[str]
    comparisons: Comparisons


def play(
    lineups: Sequence[Lineup],
    out: str | os.PathLike[str] | None,
    crew: Workers,
    *,
    replays_stored: bool = False,
    traces_stored: bool = False,
    against: str | None = None,
) -> Played:
    """Play what neither the folder nor a lineup holds yet, and write the reports."""
    tasks: collections.deque[EpisodeTask] = collections.deque()
    outcomes = crew.work(tasks)
    folder = None if out is None else Path(out)
    wanted = [
        task for lineup in lineups for task in lineup.tasks(for_workers=crew.has_workers, keeps_courses=bool(folder))
    ]

    with contextlib.ExitStack() as stack:
        stack.enter_context(own_folder(folder) if folder else contextlib.nullcontext())
        stack.enter_context(contextlib.closing(outcomes))
        for lineup in lineups:
            stack.enter_context(keeping_identities(lineup.entries, lineup.setting.options))
        results = open_results(folder, lineups)
        check_base(against, results)
        comparisons = Comparisons(results, against)
        tasks.extend(
            task for task in wanted if task.row not in results or (replays_stored and results.is_stored(task.row))
        )
        failures = collect(outcomes, tasks, results, n_wanted=len(wanted), crew=crew)
        if folder:
            from training.report.page import write_reports  # matplotlib is slow to import

            results.save_table()
            _trace_stored(folder, results, wanted, crew, only_quick=not traces_stored)
            write_reports(folder, results, comparisons)

    rows = results.table(task.row for task in wanted if task.key not in failures)
    _warn_of_mistakes(rows)
    return Played(rows, list(failures.values()), comparisons)


def play_lineups(
    lineups: Sequence[Lineup],
    out: str | os.PathLike[str] | None,
    *,
    jobs: int,
    scheduler: str | None,
    time_limit: float | None,
    progress: bool,
    replays_stored: bool = False,
    traces_stored: bool = False,
    show: Show | None = None,
    against: str | None = None,
) -> pd.DataFrame:
    """Play the lineups and return their rows. If a policy fails, the others' tables are shown before the error."""
    crew = Workers(jobs, scheduler, time_limit, progress)
    played = play(lineups, out, crew, replays_stored=replays_stored, traces_stored=traces_stored, against=against)
    if show:
        for table in played.comparisons.tables(played.rows):
            show(table)
    return unless_failed(played.rows, played.failures)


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
    folder: Path, results: Results, wanted: list[EpisodeTask], crew: Workers, *, only_quick: bool
) -> None:
    """The package stores totals alone, so its rows are played where the report draws their course.

    The quick ones are those of the naive policy and the shipped agent, which need no solver.
    """
    stored = {task.row: task for task in wanted if task.row in results and results.is_stored(task.row)}
    rows = {}
    for env_id in dict.fromkeys(env_id for env_id, _, _ in stored):
        quick = (baselines.suite(env_id).naive, SHIPPED_AGENT)
        for row in _drawn_without_course(folder, results, env_id):
            key = env_id, row["policy"], row["seed"]
            if key in stored and (row["policy"] in quick or not only_quick):
                rows[key] = row
    if not rows:
        return
    outcomes = crew.work(collections.deque(stored[key] for key in rows))
    with contextlib.closing(outcomes), progress_bar(crew.progress) as bar:
        for task, outcome in bar.track(outcomes, len(rows), description="Episodes to draw"):
            if isinstance(outcome, dict):
                write_course(folder, rows[task.row], outcome[COURSE])
            else:
                cause = as_failure(outcome).line
                warnings.warn(f"{task.entry.name} is not drawn on seed {task.seed}: {cause}", stacklevel=2)


def _drawn_without_course(folder: Path, results: Results, env_id: str) -> list[dict[str, Any]]:
    episodes = pool_seeds(results.comparable(env_id)[0])
    cast = find_cast(episodes)
    rows = drawn_rows(episodes, cast).to_dict("records") if cast else []
    found = read_courses(folder, rows)
    return [row for row in rows if (row["policy"], row["seed"]) not in found]
