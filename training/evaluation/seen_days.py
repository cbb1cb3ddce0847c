"""Warn when an agent is tested on days that it was trained on."""

import collections
import warnings
from typing import Any

from ev_envs.core.config import Config
from ev_envs.sources.periods import periods
from training.policies.agent import Agent
from training.policies.entries import Entry
from training.policies.run_folder import Run
from training.runtime.fingerprints import is_a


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
