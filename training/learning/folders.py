"""Start a run folder or take it up again, and store each stage in it."""

import dataclasses
import importlib.metadata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from gymnasium import spaces
from torch.utils.tensorboard import SummaryWriter

from baselines.episode import make_env
from baselines.policy import Random
from training.learning.recipes import ON_POLICY, read_recipe
from training.learning.stages import Progress, Stage
from training.policies.inputs import choose_inputs
from training.policies.run_folder import CURVE, FORMAT, MODEL, NETWORK, RUN, Run, read_run
from training.runtime.files import visible_files, write_atomically, write_json
from training.runtime.settings import first_difference, plain

_LIBRARIES = ("ev-envs", "stable-baselines3", "sb3-contrib", "torch", "gymnasium", "numpy")
_OWN_FILES = {RUN, NETWORK, MODEL, CURVE, "tensorboard"}


@dataclasses.dataclass(frozen=True)
class Request:
    """What the user asked for; `None` and empty mappings leave the choice open."""

    env_id: str
    algo: str | None
    steps: int | None
    options: Mapping[str, Any]
    hyperparameters: Mapping[str, Any]
    resume: bool


def first_stage(folder: Path, request: Request, seed: int | None) -> Stage:
    """Check the request against the folder. Nothing is written."""
    found = set(visible_files(folder))
    if request.resume and RUN in found:
        return _resumed(folder, request, seed)
    if found and not (request.resume and found <= _OWN_FILES):  # else it was killed in its first checkpoint
        way_on = ", or go on with --resume" if RUN in found else ""
        raise ValueError(f"{folder} is not empty: choose a new folder with --out{way_on}")
    return _new(request, seed or 0)


def _new(request: Request, seed: int) -> Stage:
    changes = {**request.hyperparameters, **({} if request.steps is None else {"steps": request.steps})}
    algo, recipe, options = read_recipe(request.env_id, request.algo, changes, request.options)
    simulation = make_env(request.env_id, Random(), options).simulation
    inputs = choose_inputs(simulation.layout, isinstance(simulation.action_space, spaces.Discrete))
    fields = recipe.model_dump()
    rollout = recipe.n_envs * (fields["n_steps"] if algo in ON_POLICY else 1)
    total = -(-recipe.steps // rollout) * rollout
    versions = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    run = Run(request.env_id, algo, seed, total, 0, plain(options), plain(fields), inputs, recipe.activation, versions)
    return Stage(run, options, None)


def _resumed(folder: Path, request: Request, seed: int | None) -> Stage:
    run, _ = read_run(folder)
    if run.format < FORMAT or not (folder / MODEL).exists():
        raise ValueError(f"{folder} has no checkpoint to resume from: choose a new folder with --out")
    given = {"env": request.env_id, "algo": request.algo, "seed": seed, "steps": request.steps}
    given = {name: value for name, value in given.items() if value is not None}
    given |= plain({**request.hyperparameters, **request.options})
    stored = {"env": run.env, "algo": run.algo, "seed": run.seed, **run.hyperparameters, **run.options}
    if difference := first_difference(stored, stored | given):
        raise ValueError(f"{folder} was started with other settings ({difference}): leave that out, or change --out")
    return Stage(run, {**run.options, **request.options}, (folder / MODEL).read_bytes())


def store(folder: Path, progress: Progress) -> None:
    """The checkpoint is what a resumed run goes by; `run.json` comes last and marks the rest as whole."""
    curve = pd.DataFrame([progress.point])
    if (folder / RUN).exists():
        earlier = pd.read_csv(folder / CURVE, float_precision="round_trip").query("steps < @progress.run.steps")
        curve["seconds"] += earlier.seconds.max() if len(earlier) else 0
        curve = pd.concat([earlier, curve])
    write_atomically(folder / CURVE, curve.round({"seconds": 1}).to_csv(index=False))
    write_atomically(folder / MODEL, progress.checkpoint)
    write_atomically(folder / NETWORK, progress.network.to_bytes())
    write_json(folder / RUN, dataclasses.asdict(progress.run))
    tuning = {f"tuning/{name}": progress.point[name] for name in ("return", "unserved_kwh")}
    with SummaryWriter(str(folder / "tensorboard")) as writer:
        for steps, values in (*progress.scalars, (progress.run.steps, tuning)):
            for name, value in values.items():
                writer.add_scalar(name, value, steps)
