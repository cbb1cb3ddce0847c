"""Check that a run goes on under the settings that it was started with."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from baselines.episode import make_env
from baselines.policy import Random
from ev_envs.sources.periods import periods
from training.learning.models import keyword_defaults
from training.learning.recipes import DEFAULT, DIRECT, Recipe
from training.policies.run_folder import EVOLUTION, FORMAT, Run
from training.policies.stored_wrappers import are_copied
from training.runtime.identity import describe_options, first_difference, is_digest, may_be_of, plain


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
    if run.algo != EVOLUTION:
        in_use = keyword_defaults(run.algo) | Recipe(**in_use).model_dump()
    stored = {name: plain(value) for name, value in in_use.items() if name in hyperparameters}
    _refuse(folder, first_difference(stored, plain(hyperparameters)))
    if wrappers and not are_copied(wrappers, folder, run.wrappers):
        _refuse(folder, "the wrappers differ from the copies that it keeps")


def with_checked_options(folder: Path, run: Run, given: Mapping[str, Any]) -> Run:
    """The run in today's format, if its options with the given ones make the env that it was started in."""
    only_digests = [name for name, value in run.options.items() if is_digest(value)]
    if missing := [name for name in only_digests if name not in given]:
        raise ValueError(f"{folder} keeps only a digest of its option {missing[0]}: give that again, to `train`")
    started_with = run.described_options
    if started_with is None:
        started_with = _describe_older(folder, run, {name: given[name] for name in only_digests})
    config = make_env(run.env, Random(), {**run.options, **given}).config
    described = dict(describe_options(config))
    _refuse(folder, first_difference(started_with, described))
    restated = {name: value for name, value in given.items() if name in run.options}  # a file may have moved
    options = run.options | plain(restated)
    return dataclasses.replace(run, format=FORMAT, options=options, described_options=described, days=periods(config))


def _describe_older(folder: Path, run: Run, objects: Mapping[str, Any]) -> dict[str, Any]:
    """Before format 5, a run has its options only as they were given. `objects` are those that it has digests of."""
    for name, value in objects.items():
        if may_be_of(run.options[name], value):
            message = f"{folder} is too old to tell whether the function {name} still has the same constants"
            warnings.warn(f"{message}; it goes on with the one that is given", stacklevel=2)
        else:
            _refuse(folder, first_difference({name: run.options[name]}, {name: plain(value)}))
    return dict(describe_options(make_env(run.env, Random(), {**run.options, **objects}).config))


def _refuse(folder: Path, difference: str | None) -> None:
    if difference:
        raise ValueError(f"{folder} was started with other settings ({difference}): leave that out, or change --out")
