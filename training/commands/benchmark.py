"""Compare a user's policies with the stored results of the named tasks."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ev_envs.core.config import INTERFACE_OPTIONS
from ev_envs.tasks import find_tasks
from training.commands.playing import Show, play
from training.evaluation.lineup import line_up, resolve, usual_policies
from training.evaluation.reference_rows import benchmark_rows
from training.policies.names import ALL, About
from training.policies.user_code import loading_afresh
from training.runtime.workers import Workers


@loading_afresh()
def benchmark(
    tasks: str | Sequence[str] | None = None,
    policies: Sequence[str] | Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    split: str = "test",
    recompute: bool = False,
    wrapper: Any = None,
    jobs: int = 1,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: bool = False,
    trace_baselines: bool = False,
    show: Show | None = None,
    options: Mapping[str, Any] | None = None,
    about: About | None = None,
    against: str | None = None,
) -> pd.DataFrame:
    """The rows of your policies on each task's whole test, beside those of its baselines, shipped agents and bound.

    Those rows come from the package and have `stored` set. So do those of runs whose weights do not ship, such as
    `standard-ppo/seed-0` and `rl/seed-1`. `summarise` takes one task's rows, and `score_tasks` all of them. The
    arguments not listed are those of `evaluate`.

    Args:
        tasks: Ids of tasks, or groups such as `"hard"`. By default every task.
        policies: As `evaluate` takes them. A folder with a run for each task counts as one policy.
        split: The rows of `test` and `shift` are stored, so on another split the baselines play too.
        recompute: Play the baselines here instead of taking their stored rows. Runs that cannot play are left out.
        trace_baselines: Play the reference method and the best baseline on the few episodes that the report draws.
        options: `control` and `observation`, for those of your policies that do not know their own.
    """
    if trace_baselines and out is None:
        raise ValueError("--trace-baselines is for the report: give --out too")
    if changing := set(options or {}) - set(INTERFACE_OPTIONS):
        raise ValueError(
            f"option {min(changing)} would change the tasks, so the stored results would not hold: a benchmark takes "
            "only control and observation, and `evaluate` takes any option"
        )
    about = {**(about or {}), ALL: {**(options or {}), **(about or {}).get(ALL, {})}}
    lineups = []
    for task_id in find_tasks(tasks):
        setting = resolve(task_id, {}, split, 0, None)
        stored = None if recompute else benchmark_rows(task_id, split)
        lineups.append(line_up(setting, policies, usual_policies(setting, every_baseline=True), wrapper, stored, about))
    workers = Workers(jobs, scheduler, time_limit, progress)
    played = play(lineups, out, workers, replays_stored=recompute, traces_stored=trace_baselines, against=against)
    return played.finish(show)
