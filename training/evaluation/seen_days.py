"""Warn when an agent is tested on days that it was trained on."""

import warnings
from typing import Any

from ev_envs.core.config import Config
from ev_envs.sources.periods import periods
from training.policies.agent import Agent
from training.policies.entries import Entry
from training.policies.packing import is_a


def warn_of_seen_days(entry: Entry, config: Config) -> None:
    """A run folder notes its days, and a model in memory still holds its env. A model's file tells nothing."""
    trained = _training_periods(entry.source, config)
    tested = periods(config) if trained else {}
    for option in sorted(set(trained) & set(tested)):
        first, last = max(trained[option][0], tested[option][0]), min(trained[option][1], tested[option][1])
        if first <= last:
            warnings.warn(
                f"policy {entry.name!r} was trained on {option} from {first} to {last} "
                "and is tested on those days too, which flatters it: keep the two apart with the option dates",
                stacklevel=2,
            )


def _training_periods(source: Any, config: Config) -> dict[str, list[str]]:
    if isinstance(source, Agent) and source.run.days is not None:
        return source.run.days
    if isinstance(source, Agent):  # an older format has only the options, whose files may be gone
        try:
            return periods(type(config).from_options(source.run.options))
        except ValueError:
            return {}
    if is_a(source, "stable_baselines3.BaseAlgorithm") and source.env is not None and source.env.has_attr("config"):
        (trained,) = source.env.get_attr("config", 0)
        return periods(trained) if isinstance(trained, Config) else {}
    return {}
