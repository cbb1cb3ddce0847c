"""Train agents with Stable-Baselines3. Needs the extra `train`."""

import collections
import contextlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import baselines
from training.files import own_folder
from training.learning.folders import Request, first_stage, store
from training.learning.models import load_model
from training.learning.stages import Stage
from training.progress import progress_bar
from training.runs import MODEL, read_run
from training.workers import work


def train(
    env_id: str,
    out: str | os.PathLike[str],
    *,
    algo: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] = {},
    hyperparameters: Mapping[str, Any] = {},
    resume: bool = False,
) -> Any:
    """`train_seeds` for one seed, in this process. Returns the Stable-Baselines3 model."""
    settings: dict[str, Any] = {"algo": algo, "steps": steps, "options": options, "hyperparameters": hyperparameters}
    (folder,) = train_seeds(env_id, out, [] if seed is None else [seed], resume=resume, **settings)
    return load_model(read_run(folder)[0].algo, (folder / MODEL).read_bytes())


def train_seeds(
    env_id: str,
    out: str | os.PathLike[str],
    seeds: Sequence[int],
    *,
    algo: str | None = None,
    steps: int | None = None,
    options: Mapping[str, Any] = {},
    hyperparameters: Mapping[str, Any] = {},
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> list[Path]:
    """Train an agent for each seed, and return their run folders: `out` for one seed, else `out/seed-N`.

    Args:
        seeds: With none, seed 0, or when resuming, those that `out` holds.
        algo: `ppo`, `maskable-ppo`, `sac` or `td3`. By default the id's own.
        steps: Env steps, rounded up to whole rollouts. By default the id's own number.
        options: Keywords of `gym.make`.
        hyperparameters: Changes to the id's own.
        resume: Go on from the last checkpoint, if there is one.
        jobs: How many seeds train at once on this machine.
        scheduler: The address of a Dask scheduler to train on instead.
    """
    baselines.suite(env_id)
    out, request = Path(out), Request(env_id, algo, steps, options, hyperparameters, resume)
    if resume and not seeds and (held := sorted(out.glob("seed-*"))):
        seeds = [int(folder.name.removeprefix("seed-")) for folder in held]
    if len(set(seeds)) < len(seeds) or not all(0 <= seed < 2**32 for seed in seeds):
        raise ValueError(f"the seeds must differ and be from 0 to {2**32 - 1}, not {list(seeds)}")
    wanted = {out / f"seed-{seed}": seed for seed in seeds} if len(seeds) > 1 else {out: seeds[0] if seeds else None}
    first = {folder: first_stage(folder, request, seed) for folder, seed in wanted.items()}
    folders = {stage.run.seed: folder for folder, stage in first.items()}
    stages = collections.deque(stage for stage in first.values() if stage.run.steps < stage.run.total_steps)
    results = work(stages, jobs, scheduler)
    with contextlib.ExitStack() as stack:
        for folder in wanted:
            stack.enter_context(own_folder(folder))
        bar = stack.enter_context(progress_bar())
        lines = {
            run.seed: bar.add_task(f"{env_id} {run.algo}, seed {run.seed}", total=run.total_steps, completed=run.steps)
            for run in (stage.run for stage in first.values())
        }
        for stage, progress in results:
            if isinstance(progress, Exception):
                raise progress
            store(folders[stage.run.seed], progress)
            bar.update(lines[stage.run.seed], completed=progress.run.steps)
            if progress.run.steps < progress.run.total_steps:
                stages.append(Stage(progress.run, stage.options, progress.checkpoint))
    return list(wanted)
