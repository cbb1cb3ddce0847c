"""Say when a test flatters an agent or wrongs it: it has trained on the days, or never under the options."""

import warnings
from collections.abc import Mapping
from typing import Any

from ev_envs.core.config import INTERFACE_OPTIONS, Config
from ev_envs.core.vary import can_draw, cases_of
from ev_envs.sources.periods import periods
from ev_envs.tasks import TASKS
from training.policies.entries import Entry
from training.policies.player import Player
from training.runtime.fingerprints import is_a
from training.runtime.identity import plain

_FIT_ANY_AGENT = ("n_evs", "ev_weight", *INTERFACE_OPTIONS)  # observations are scaled by the fleet's size


def on_seen_days(entry: Entry, player: Player) -> str:
    """A sentence for the table, if the policy has trained on days that it is tested on, or could not help it."""
    trained = _training_periods(entry)
    if not trained and player.env.config.own_split().is_too_short:
        return "The files have too few days to split, so if it was trained on them, that flatters it"
    tested = periods(player.env.config) if trained else {}
    for option in sorted(set(trained) & set(tested)):
        first, last = max(trained[option][0], tested[option][0]), min(trained[option][1], tested[option][1])
        if first <= last:
            return f"It was trained on these days of {option} too, from {first} to {last}, which flatters it"
    return ""


def other_options(entry: Entry, options: Mapping[str, Any], config: Config) -> list[str]:
    """Of the options that the user set, give those that the shipped agent was not made for."""
    if not (entry.is_shipped and (run := entry.source.run())):
        return []
    fields = type(config).model_fields
    made_for = {name: field.default for name, field in fields.items()} | dict(TASKS[run.env].options)
    compared = [
        name for name in options if name in fields and name not in _FIT_ANY_AGENT and not name.endswith("dates")
    ]
    cases = TASKS[run.env].variety.get("train") or cases_of(run.options.get("vary"))
    return [
        name
        for name in compared
        if not (_is_equal(getattr(config, name), made_for[name]) or can_draw(cases, name, getattr(config, name)))
    ]


def warn_of_other_options(entry: Entry, options: Mapping[str, Any], config: Config) -> None:
    """For a command without a caption that could say it."""
    if differing := other_options(entry, options, config):
        warnings.warn(
            f"policy {entry.name!r} was not trained for this {' or '.join(differing)}, and may do badly: "
            "for a fair view of learning, train an agent under these options",
            stacklevel=2,
        )


def _is_equal(value: Any, usual: Any) -> bool:
    """Data is never the default, and would be slow to describe."""
    return value is None if usual is None else plain(value) == plain(usual)


def _training_periods(entry: Entry) -> dict[str, list[str]]:
    """A run folder notes its days, and a model in memory still holds its env. A model's file tells nothing."""
    if run := entry.source.run():
        return run.days or {}
    model = entry.source.load() if entry.source.is_users else None
    if is_a(model, "stable_baselines3.BaseAlgorithm") and model and model.env and model.env.has_attr("config"):
        (trained,) = model.env.get_attr("config", 0)
        return periods(trained) if isinstance(trained, Config) else {}
    return {}
