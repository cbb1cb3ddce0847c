"""Start a run folder or take it up again, and store each stage in it."""

import dataclasses
import importlib.metadata
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from gymnasium import spaces
from torch.utils.tensorboard import SummaryWriter

from baselines.episode import make_env
from baselines.policy import Random
from ev_envs.core.config import INTERFACE_OPTIONS
from ev_envs.core.env import Env
from ev_envs.sources.periods import periods
from training.evaluation.reference_rows import baseline_columns
from training.learning.direct_stage import DirectStage
from training.learning.models import check_keywords, is_checkpoint
from training.learning.recipes import DIRECT, ON_POLICY, RECIPES, Recipe, choose_algo, read_evolving_recipe, read_recipe
from training.learning.resuming import check_recipe, check_settings, with_checked_options
from training.learning.stages import Progress, Stage
from training.learning.wrapped_envs import open_wrappers
from training.migrations.runs import FORMAT
from training.policies.env_proxy import EnvProxy
from training.policies.run_folder import (
    CURVE,
    EVOLUTION,
    EVOLVING,
    IMITATION,
    MODEL,
    NETWORK,
    RUN,
    SEARCH,
    Run,
    read_run,
)
from training.policies.stored_wrappers import WRAPPERS, make_copies, read_copies, write_copies
from training.policies.wrapping import wrap
from training.problems import problem_of
from training.runtime.files import (
    naming,
    newest,
    read_model,
    visible_files,
    write_atomically,
    write_for_people,
    write_json,
)
from training.runtime.identity import describe_options, plain

_LIBRARIES = ("ev-envs", "stable-baselines3", "sb3-contrib", "torch", "gymnasium", "numpy")
_CURVE_HEADER = b"steps,return,unserved_kwh,"


@dataclasses.dataclass(frozen=True)
class Request:
    """What the user asked for; `None` and empty mappings leave the choice open."""

    env_id: str
    algo: str | None
    steps: int | None
    options: Mapping[str, Any]
    hyperparameters: Mapping[str, Any]
    resume: bool
    wrappers: tuple[Any, ...] = ()
    recipe: str | None = None


def first_stage(folder: Path, request: Request, seed: int | None) -> Stage:
    """Check the request against the folder. Nothing is written."""
    if request.recipe not in (None, *RECIPES):
        raise ValueError(f"unknown recipe {request.recipe!r}: choose {' or '.join(RECIPES)}")
    if request.options.get("reward") == "unpriced":
        raise ValueError("our recipes heed no cost, so they need the price of harm: leave out reward=unpriced")
    found = set(visible_files(folder))
    if request.resume and RUN in found:
        return _resumed(folder, request, seed)
    if found and not (request.resume and _is_left_by_first_checkpoint(folder, found)):
        way_on = ", or go on with --resume" if RUN in found else ""
        raise ValueError(f"{folder} is not empty: choose a new folder with --out{way_on}")
    return new_stage(request, seed or 0)


def keep_wrappers(folder: Path, stage: Stage) -> Stage:
    """Copy a new run's wrappers into its folder. It trains on the copies, so later edits change nothing in it."""
    if stage.checkpoint is not None or not stage.wrappers:
        return stage
    _, files = make_copies(stage.wrappers)
    write_copies(folder, files)
    return dataclasses.replace(stage, wrappers=read_copies(folder, stage.run.wrappers))


def _is_left_by_first_checkpoint(folder: Path, found: set[str]) -> bool:
    """Whether all of it is ours, from a run that was killed before its `run.json`. `store` has the files' order."""
    files = found - {WRAPPERS}
    checkpoint = SEARCH if SEARCH in files else MODEL
    if files not in (set(), {CURVE}, {CURVE, checkpoint}, {CURVE, checkpoint, NETWORK}):
        return False
    if WRAPPERS in found and not all(Path(name).stem.isdigit() for name in visible_files(folder / WRAPPERS)):
        return False
    if CURVE in files:
        lines = (folder / CURVE).read_bytes().splitlines()
        if not (2 <= len(lines) <= 3 and lines[0].startswith(_CURVE_HEADER)):  # the untrained agent, and one more
            return False
    return MODEL not in files or is_checkpoint(folder / MODEL)


def new_stage(request: Request, seed: int) -> Stage:
    """The first of a run that starts from nothing."""
    if (split := request.options.get("split", "train")) not in ("train", "all"):
        raise ValueError(f"an agent cannot be judged on what it has trained on: leave out split={split}")
    changes = {**request.hyperparameters, **({} if request.steps is None else {"steps": request.steps})}
    if request.recipe == DIRECT:
        if request.algo not in (None, EVOLUTION):
            raise ValueError(f"the recipe direct has an algorithm of its own: leave out --algo {request.algo}")
        return _new_evolving(request, seed, EVOLUTION, changes)
    is_wrapped = bool(request.wrappers)
    algo = choose_algo(request.env_id, request.algo, changes, request.options, is_wrapped=is_wrapped)
    if algo == IMITATION:
        return _new_evolving(request, seed, algo, changes)
    recipe, options = read_recipe(request.env_id, algo, changes, request.options, is_wrapped=is_wrapped)
    check_keywords(algo, recipe)
    env = make_env(request.env_id, Random(), {"split": "train", **options})
    network = {"inputs": _inputs(env, request, algo, recipe), "activation": recipe.activation, "rule": recipe.rule}
    return Stage(_new_run(request, seed, algo, recipe, env, options, network), options, None, request.wrappers)


def _new_evolving(request: Request, seed: int, algo: str, changes: Mapping[str, Any]) -> Stage:
    if request.wrappers:
        name = "the recipe direct" if algo == EVOLUTION else algo
        raise ValueError(f"{name} learns from the env's own observation and reward, so it takes no wrapper")
    recipe, options = read_evolving_recipe(request.env_id, algo, changes, request.options)
    env = make_env(request.env_id, Random(), {"split": "train", **options})
    network = {"inputs": "entities", "activation": "softsign"}
    return DirectStage(_new_run(request, seed, algo, recipe, env, options, network), options, None)


def _new_run(
    request: Request, seed: int, algo: str, recipe: Any, env: Env, options: dict[str, Any], network: Mapping[str, Any]
) -> Run:
    """`network` has the fields that say how the network is fed and used."""
    hyperparameters = plain(recipe.model_dump())
    return Run(
        env=request.env_id,
        algo=algo,
        seed=seed,
        total_steps=_whole_rollouts(recipe.steps, algo, hyperparameters),
        steps=0,
        options=plain(options),
        hyperparameters=hyperparameters,
        versions={name: importlib.metadata.version(name) for name in _LIBRARIES},
        days=periods(env.config),
        wrappers=make_copies(request.wrappers)[0],
        training_only=[name for name in options if name not in (*request.options, *INTERFACE_OPTIONS)],
        described_options=dict(describe_options(env.config)),
        **network,
    )


def _whole_rollouts(steps: int, algo: str, hyperparameters: Mapping[str, Any]) -> int:
    if algo in EVOLVING:
        return steps
    rollout = hyperparameters["n_envs"] * (hyperparameters["n_steps"] if algo in ON_POLICY else 1)
    return math.ceil(steps / rollout) * rollout


def _inputs(env: Env, request: Request, algo: str, recipe: Recipe) -> str:
    """Units share a network only while the wrappers leave the spaces as they are."""
    if recipe.rule:  # it makes the inputs itself
        return "flat"
    wrapped = wrap(EnvProxy(env), open_wrappers(request.wrappers))
    is_discrete = isinstance(wrapped.action_space, spaces.Discrete)
    if algo != "ppo" and is_discrete != (algo == "maskable-ppo"):
        raise ValueError(f"--algo {algo} does not fit the wrapper's actions, {wrapped.action_space}: choose ppo")
    if wrapped.observation_space.shape == env.observation_space.shape and wrapped.action_space == env.action_space:
        inputs = problem_of(request.env_id).choose_inputs(env.simulation.layout, is_discrete=is_discrete)
        return recipe.unit_inputs if inputs == "per-unit" else inputs
    return "flat"


def _resumed(folder: Path, request: Request, seed: int | None) -> Stage:
    run, _ = read_run(folder)
    if not (run.hyperparameters and (folder / run.checkpoint_file).exists()):
        raise ValueError(f"{folder} has no checkpoint to resume from: choose a new folder with --out")
    hyperparameters = dict(request.hyperparameters)
    steps = hyperparameters.pop("steps", None)
    steps = request.steps or steps
    named = {"env": request.env_id, "algo": request.algo, "seed": seed}
    check_recipe(folder, run, request.recipe)
    check_settings(folder, run, named, hyperparameters, request.wrappers)
    if steps is not None:
        run = _with_steps(run, steps, folder)
    if request.options or not run.is_finished:
        run = with_checked_options(folder, run, request.options)
    options = {**run.options, **request.options}
    stage_class = DirectStage if run.algo in EVOLVING else Stage
    return stage_class(run, options, read_model(folder / run.checkpoint_file), read_copies(folder, run.wrappers))


def _with_steps(run: Run, steps: int, folder: Path) -> Run:
    total_steps = _whole_rollouts(steps, run.algo, run.hyperparameters)
    if total_steps < run.total_steps:
        raise ValueError(f"{folder} is a run of {run.total_steps:,} steps: --steps is the new total, so give more")
    return dataclasses.replace(run, total_steps=total_steps, hyperparameters=run.hyperparameters | {"steps": steps})


def store(folder: Path, progress: Progress) -> None:
    """The checkpoint is what a resumed run goes by; `run.json` comes last and marks the rest as whole."""
    curve = pd.DataFrame(progress.points)
    if (folder / RUN).exists():
        earlier = pd.read_csv(newest(folder / CURVE), float_precision="round_trip").query("steps < @progress.run.steps")
        curve["seconds"] += earlier.seconds.max() if len(earlier) else 0
        curve = pd.concat([earlier, curve])
    curve = curve.assign(**_baselines_columns(progress.run))
    write_for_people(folder / CURVE, curve.round({"seconds": 1}).to_csv(index=False))
    write_atomically(folder / progress.run.checkpoint_file, progress.checkpoint)
    write_atomically(folder / NETWORK, progress.network.to_bytes())
    write_json(folder / RUN, dataclasses.asdict(progress.run) | {"format": FORMAT})
    tuning = [
        (int(point["steps"]), {f"tuning/{name}": point[name] for name in ("return", "unserved_kwh", "cost_kwh")})
        for point in progress.points
    ]
    with naming(folder / "tensorboard"), SummaryWriter(str(folder / "tensorboard")) as writer:
        for steps, values in (*progress.scalars, *tuning):
            for name, value in values.items():
                writer.add_scalar(name, value, steps)


def _baselines_columns(run: Run) -> dict[str, float]:
    """The stored returns are those of the curve's episodes only if the user changed no option."""
    if set(run.options) - {*INTERFACE_OPTIONS, *run.training_only}:
        return {}
    return baseline_columns(run.env)
