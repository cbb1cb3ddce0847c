"""Warn when a test flatters an agent or wrongs it: it has trained on the episodes, or never under the options."""

import collections
import warnings
from collections.abc import Mapping
from typing import Any

from ev_envs.core.config import INTERFACE_OPTIONS, Config
from ev_envs.sources.periods import periods
from ev_envs.tasks import TASKS
from training.policies.agent import Agent
from training.policies.entries import Entry, load
from training.policies.run_folder import Run
from training.policies.saved_models import SavedModel, training_seeds
from training.runtime.fingerprints import is_a
from training.runtime.identity import plain
from training.runtime.seeds import FIRST_TRAINING_SEED

_FIT_ANY_AGENT = ("n_evs", "ev_weight", *INTERFACE_OPTIONS)  # observations are scaled by the fleet's size


def warn_of_seen_days(entry: Entry, config: Config) -> None:
    """A run folder notes its days, and a model in memory still holds its env. A model's file tells nothing."""
    trained = _training_periods(entry.source, config)
    tested = periods(config) if trained else {}
    options_by_overlap = collections.defaultdict(list)
    for option in sorted(set(trained) & set(tested)):
        first, last = max(trained[option][0], tested[option][0]), min(trained[option][1], tested[option][1])
        if first <= last:
            options_by_overlap[first, last].append(option)
    for (first, last), options in options_by_overlap.items():
        warnings.warn(
            f"policy {entry.name!r} was trained on {' and '.join(options)} from {first} to {last} "
            "and is tested on those days too, which flatters it: keep the two apart with the option dates",
            stacklevel=2,
        )


def warn_of_seen_seeds(entry: Entry, config: Config, seeds: range) -> None:
    """Stable-Baselines3 gives a model's seed to its envs, whose first episodes are then those of that seed."""
    source = entry.source if isinstance(entry.source, SavedModel) or entry.is_baseline else load(entry.source)
    if isinstance(source, SavedModel):
        trained = source.training_seeds
    else:
        trained = training_seeds(vars(source)) if is_a(source, "stable_baselines3.BaseAlgorithm") else range(0)
    n_seen = len(range(max(trained.start, seeds.start), min(trained.stop, seeds.stop)))
    if n_seen and not periods(config):  # on dated data, the days decide
        warnings.warn(
            f"policy {entry.name!r} was trained with seed={trained.start}, so it has played {n_seen} of these "
            f"episodes once in training: add {FIRST_TRAINING_SEED:,} to the seed that you train with",
            stacklevel=2,
        )


def warn_of_other_options(entry: Entry, options: Mapping[str, Any], config: Config) -> list[str]:
    """Of the options that the user set, give those that the shipped agent was not made for, and warn of them."""
    if not entry.is_shipped:
        return []
    fields = type(config).model_fields
    made_for = {name: field.default for name, field in fields.items()} | dict(TASKS[entry.source.run.env].options)
    compared = [
        name for name in options if name in fields and name not in _FIT_ANY_AGENT and not name.endswith("dates")
    ]
    differing = [name for name in compared if not _is_equal(getattr(config, name), made_for[name])]
    if differing:
        warnings.warn(
            f"policy {entry.name!r} was trained on {entry.source.run.env} as it is, and may do badly with another "
            f"{' or '.join(differing)}: for a fair view of learning, train an agent under these options",
            stacklevel=2,
        )
    return differing


def _is_equal(value: Any, usual: Any) -> bool:
    """Data is never the default, and would be slow to describe."""
    return value is None if usual is None else plain(value) == plain(usual)


def _training_periods(source: Any, config: Config) -> dict[str, list[str]]:
    if isinstance(source, Agent):
        return _periods_of_run(source.run, type(config))
    if is_a(source, "stable_baselines3.BaseAlgorithm") and source.env is not None and source.env.has_attr("config"):
        (trained,) = source.env.get_attr("config", 0)
        return periods(trained) if isinstance(trained, Config) else {}
    return {}


def _periods_of_run(run: Run, config_class: type[Config]) -> dict[str, list[str]]:
    """A folder before format 5 notes the days of some options or of none. The files of the others may be gone."""
    noted = run.days or {}
    unnoted = set(run.options) & set(config_class.dated_options()) - set(noted)
    if run.described_options is not None or not unnoted:
        return noted
    try:
        return noted | periods(config_class.from_options(run.options))
    except ValueError:
        return noted
