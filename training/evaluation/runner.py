"""Run policies on the same episodes."""

import collections
import contextlib
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import baselines
from ev_envs import ENV_IDS, plain_id
from training.evaluation.episode_task import EpisodeTask, Failure
from training.evaluation.first_readers import check_first_readings
from training.evaluation.lineup import Lineup, compared_policies, line_up, settle, usual_policies
from training.evaluation.results_folder import Results
from training.policies.user_code import loading_afresh
from training.report.page import write_reports
from training.runtime.files import own_folder
from training.runtime.progress import progress_bar
from training.runtime.workers import runs_here, work


class _Usual(int):
    """A default that can be told from the same number given on purpose."""


USUAL_EPISODES = _Usual(10)


class PolicyError(ValueError):
    """Some policies failed. `rows` has the episodes of all the others."""

    def __init__(self, message: str, rows: pd.DataFrame) -> None:
        super().__init__(message)
        self.rows = rows


@loading_afresh()
def evaluate(
    env_id: str | None = None,
    policies: Sequence[str] | Mapping[str, Any] | None = None,
    *,
    episodes: int = USUAL_EPISODES,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    with_baselines: bool = False,
    quick: bool = False,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    wrapper: Any = None,
    time_limit: float | None = None,
    split: str | None = None,
) -> pd.DataFrame:
    """A row for each policy and episode: `env`, `policy`, `seed`, `return`, `decision_ms`, `clairvoyant`, metrics.

    Args:
        env_id: By default every id.
        policies: Baselines' names, `"rl"`, `"bound"`, run folders, `model.zip`, `file.py:object` or `module:object`;
            or a mapping from names to those or to objects. By default the id's usual ones.
        episodes: How many; they have the seeds from `seed` on. A named task plays its whole split unless this is given.
        options: Keywords of `gym.make`.
        with_baselines: Also run the naive policy, the reference method and the bound.
        quick: Start from the options of the quick preset.
        out: A folder for the episodes and the reports. Episodes that it holds are not played again.
        jobs: How many processes play.
        scheduler: The address of a Dask scheduler to play on instead.
        progress: Show a progress bar.
        wrapper: A Gymnasium wrapper for your own policies, or a list of them: `file.py:object` or the callable itself.
        time_limit: A policy fails if one episode takes it more seconds than this.
        split: `test`, `validation` or `train`, or another that the task has. `seed` counts from its first seed.

    Raises:
        PolicyError: At the end, if a policy failed.
    """
    lineups = []  # all are set up first, so that a mistake shows before any long run
    for one_id in [plain_id(env_id)] if env_id else ENV_IDS:
        preset = baselines.suite(one_id).quick_options if quick else {}
        is_whole = episodes is USUAL_EPISODES and one_id not in ENV_IDS
        setting = settle(one_id, {**preset, **(options or {})}, split, seed, None if is_whole else int(episodes))
        compared = compared_policies(setting) if with_baselines else []
        added = compared if policies else usual_policies(setting)
        lineups.append(line_up(setting, policies, added, wrapper))
    return play_lineups(lineups, out, jobs=jobs, scheduler=scheduler, time_limit=time_limit, progress=progress)


def play_lineups(
    lineups: Sequence[Lineup],
    out: str | os.PathLike[str] | None,
    *,
    jobs: int,
    scheduler: str | None,
    time_limit: float | None,
    progress: bool,
    replays_stored: bool = False,
) -> pd.DataFrame:
    """Play what neither the folder nor a lineup holds yet, write the reports, and return the lineups' rows."""
    tasks: collections.deque[EpisodeTask] = collections.deque()
    outcomes = work(tasks, jobs, scheduler, time_limit)
    for_workers = not runs_here(jobs, scheduler, time_limit)
    wanted = [task for lineup in lineups for task in lineup.tasks(for_workers=for_workers)]
    folder = None if out is None else Path(out)

    with own_folder(folder) if folder else contextlib.nullcontext(), contextlib.closing(outcomes):
        results = _open_results(folder, lineups)
        tasks.extend(
            task for task in wanted if task.row not in results or (replays_stored and results.is_stored(task.row))
        )
        failures = _collect(outcomes, tasks, results, n_wanted=len(wanted), progress=progress)
        if folder:
            results.save_table()
            write_reports(folder, results)

    rows = results.table(task.row for task in wanted if task.key not in failures)
    if failures:
        raise PolicyError("; ".join(failures.values()), rows)
    return rows


def _open_results(folder: Path | None, lineups: Sequence[Lineup]) -> Results:
    results = Results(folder)
    for lineup in lineups:
        setting = lineup.setting
        results.admit(setting.config, setting.seeds.start, lineup.entries)
        results.envs[setting.env_id]["changes"] = setting.changes
        check_first_readings(lineup, results)
    results.save_settings()
    for sentence in results.outdated().values():
        warnings.warn(f"{folder}: {sentence}", stacklevel=2)
    for lineup in lineups:
        if lineup.stored is not None:
            results.add_stored(lineup.stored)
    return results


def _collect(
    outcomes: Iterator[tuple[EpisodeTask, Any]],
    waiting: collections.deque[EpisodeTask],
    results: Results,
    *,
    n_wanted: int,
    progress: bool,
) -> dict[str, str]:
    """Store each episode as it ends. Returns a message for each policy that failed, by the key of its tasks."""
    failures: dict[str, str] = {}
    n_stored = n_wanted - len(waiting)
    with progress_bar(progress) as bar:
        if progress and n_stored:
            bar.console.print(f"{n_stored} of the {n_wanted} episodes are stored already", markup=False)
        line = bar.add_task("Episodes", total=n_wanted, completed=n_stored)
        for task, outcome in outcomes:
            bar.update(line, advance=1, description=f"{task.entry.env_id} {task.entry.name}")
            if isinstance(outcome, dict):
                results.add(outcome)
            elif task.key not in failures:
                failure = outcome if isinstance(outcome, Failure) else Failure.of(outcome)
                cause = f"seed {task.seed}: {failure.line}"
                results.fail(task.entry, cause, failure.trace)
                failures[task.key] = f"policy {task.entry.name!r} failed on {cause}"
                _cancel(waiting, task.key)
    return failures


def _cancel(waiting: collections.deque[EpisodeTask], key: str) -> None:
    others = [task for task in waiting if task.key != key]
    waiting.clear()
    waiting.extend(others)
