"""Train one seed or several. torch is imported only on a call, so that its absence gets a clear error."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ev_envs import plain_id
from ev_envs.extras import require
from ev_envs.tasks import GROUPS
from training.policies.agent import Agent
from training.policies.entries import keeping_identities
from training.policies.run_folder import EVOLVING, MODEL, read_run
from training.policies.stored_wrappers import find_wrappers
from training.policies.user_code import loading_afresh
from training.runtime.files import read_model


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
    wrapper: Any = None,
    recipe: str | None = None,
) -> Any:
    """Train one agent in this process, and return the Stable-Baselines3 model.

    The arguments are those of `train_seeds`. The model takes the normalised inputs of the run folder's network.
    The recipe `direct` and `imitation` have no such model, and return the agent, which `evaluate` takes as a policy.
    """
    settings: dict[str, Any] = {"algo": algo, "steps": steps, "options": options, "hyperparameters": hyperparameters}
    (folder,) = train_seeds(
        plain_id(env_id), out, [] if seed is None else [seed], resume=resume, wrapper=wrapper, recipe=recipe, **settings
    )
    from training.learning.models import load_model

    run, network = read_run(folder)
    if run.algo in EVOLVING:
        return Agent(run, network)
    model = load_model(run.algo, read_model(folder / MODEL))
    if run.rule:
        model.steered_agent = Agent(run, network)
    return model


@loading_afresh()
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
    wrapper: Any = None,
    recipe: str | None = None,
) -> list[Path]:
    """Train an agent for each seed, and return their run folders: `out` for one seed, else `out/seed-N`.

    Args:
        env_id: An id, or a group of tasks. Each task of a group gets the folder `out/ID`.
        seeds: With none, seed 0, or when resuming, those that `out` holds.
        algo: `ppo`, `maskable-ppo`, `ars`, `imitation`, `sac` or `td3`. By default that of the shipped agent, but
            `ppo` or `maskable-ppo` if you give hyperparameters, a wrapper or an interface option.
        steps: Env steps, rounded up to whole rollouts. By default the id's own number.
        options: Keywords of `gym.make`.
        hyperparameters: Changes to the id's own.
        resume: Go on from the last checkpoint, if there is one. With more `steps`, a finished run goes on too.
        jobs: How many seeds train at once on this machine.
        scheduler: The address of a Dask scheduler to train on instead.
        wrapper: A Gymnasium wrapper to train under, or a list of them: `file.py:object` or the callable itself.
        recipe: `default` is that of `rl`, which is made for each task. `direct` is that of `rl-direct`: one network
            and one evolution strategy for every task, with no knowledge of the problem.
    """
    if env_id in GROUPS:
        outs = {task_id: Path(out, task_id) for task_id in GROUPS[env_id]}
    else:
        outs = {plain_id(env_id): Path(out)}
    require("training.learning.loop", "train")
    from training.learning.folders import Request, first_stage
    from training.learning.loop import run_stages

    first_stages = {}
    for one_id, own_out in outs.items():
        request = Request(one_id, algo, steps, options, hyperparameters, resume, find_wrappers(wrapper), recipe)
        for folder, seed in _run_folders(own_out, seeds, resume).items():
            first_stages[folder] = first_stage(folder, request, seed)
    with keeping_identities([], options):
        run_stages(first_stages, jobs, scheduler)
    return list(first_stages)


def _run_folders(out: Path, seeds: Sequence[int], resume: bool) -> dict[Path, int | None]:
    """Each run's folder and seed; `None` leaves the seed open."""
    if resume and not seeds:
        seeds = [int(folder.name.removeprefix("seed-")) for folder in sorted(out.glob("seed-*"))]
    if len(set(seeds)) < len(seeds) or not all(0 <= seed < 2**32 for seed in seeds):
        raise ValueError(f"the seeds must differ and be from 0 to {2**32 - 1}, not {list(seeds)}")
    if len(seeds) > 1:
        return {out / f"seed-{seed}": seed for seed in seeds}
    return {out: seeds[0] if seeds else None}
