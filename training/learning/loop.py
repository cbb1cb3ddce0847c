"""Run the stages of several runs to their ends."""

import collections
import contextlib
import dataclasses
from collections.abc import Mapping
from pathlib import Path

from training.learning.folders import keep_wrappers, store
from training.learning.stages import Stage
from training.runtime.files import own_folder
from training.runtime.progress import progress_bar
from training.runtime.workers import work


def run_stages(first_stages: Mapping[Path, Stage], jobs: int, scheduler: str | None) -> None:
    """Each stage is stored in its run's folder before the next one starts from it."""
    folder_of = {(stage.run.env, stage.run.seed): folder for folder, stage in first_stages.items()}
    waiting: collections.deque[Stage] = collections.deque()
    outcomes = work(waiting, jobs, scheduler)
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.closing(outcomes))
        bar = stack.enter_context(progress_bar())
        line_of = {}
        for folder, stage in first_stages.items():
            stack.enter_context(own_folder(folder))
            run = stage.run
            title = f"{run.env} {run.algo}, seed {run.seed}"
            line_of[folder] = bar.add_task(title, total=run.total_steps, completed=run.steps)
            if not run.is_finished:
                waiting.append(keep_wrappers(folder, stage))
        for stage, progress in outcomes:
            if isinstance(progress, Exception):
                raise progress
            run = progress.run
            folder = folder_of[run.env, run.seed]
            store(folder, progress)
            bar.update(line_of[folder], completed=run.steps)
            if not run.is_finished:
                waiting.append(dataclasses.replace(stage, run=run, checkpoint=progress.checkpoint))
