"""Check that a run goes on under the settings that it was started with."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from baselines.episode import make_env
from baselines.policy import Random
from ev_envs.sources.periods import periods
from training.learning.models import keyword_defaults
from training.learning.recipes import DEFAULT, DIRECT, Recipe
from training.policies.run_folder import EVOLUTION, EVOLVING, Run
from training.policies.stored_wrappers import is_same_wrapper, read_copies
from training.runtime.identity import describe_options, first_difference, is_digest, plain


def check_recipe(folder: Path, run: Run, recipe: str | None) -> None:
    """Refuse another recipe than the run's. `None` leaves it open."""
    started_with = DIRECT if run.algo == EVOLUTION else DEFAULT
    _refuse(folder, first_difference({"recipe": started_with}, {"recipe": recipe or started_with}))


def check_settings(
    folder: Path, run: Run, named: Mapping[str, Any], hyperparameters: Mapping[str, Any], wrappers: Sequence[Any]
) -> None:
    """Refuse what differs from the run. `named` has some of its fields, where `None` leaves one open."""
    given = {name: value for name, value in named.items() if value is not None}
    _refuse(folder, first_difference({name: getattr(run, name) for name in given}, given))
    in_use = run.hyperparameters
    if run.algo not in EVOLVING:
        in_use = keyword_defaults(run.algo) | Recipe(**in_use).model_dump()
    stored = {name: plain(value) for name, value in in_use.items() if name in hyperparameters}
    _refuse(folder, first_difference(stored, plain(hyperparameters)))
    copies = read_copies(folder, run.wrappers)
    if wrappers and not (len(wrappers) == len(copies) and all(map(is_same_wrapper, wrappers, copies))):
        _refuse(folder, "the wrappers differ from the copies that it keeps")


def with_checked_options(folder: Path, run: Run, given: Mapping[str, Any]) -> Run:
    """The run, if its options with the given ones make the env that it was started in."""
    if missing := [name for name, value in run.options.items() if is_digest(value) and name not in given]:
        raise ValueError(f"{folder} keeps only a digest of its option {missing[0]}: give that again, to `train`")
    options = {**run.options, **given}
    config = make_env(run.env, Random(), {"split": "train", **options}).config
    started_with = {name: value for name, value in run.described_options.items() if name in options}
    _refuse(folder, first_difference(started_with, describe_options(config, options)))
    restated = plain({name: value for name, value in given.items() if name in run.options})  # a file may have moved
    described = dict(describe_options(config))
    return dataclasses.replace(run, options=run.options | restated, described_options=described, days=periods(config))


def _refuse(folder: Path, difference: str | None) -> None:
    if difference:
        raise ValueError(f"{folder} was started with other settings ({difference}): leave that out, or change --out")
