"""Which policies play an id, under which options, and on which episodes."""

import dataclasses
import os
import uuid
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

import baselines
from baselines.episode import make_env
from baselines.policy import Random
from ev_envs import ENV_IDS
from ev_envs.core.config import Config
from training.evaluation.episode_task import EpisodeTask
from training.evaluation.fairness import on_seen_days, other_options
from training.evaluation.provenance import was_trained_on
from training.evaluation.reference_rows import baseline_columns, describe_runs
from training.evaluation.statistics import SHORTFALL_PRICE, method_of
from training.policies.entries import BOUND, BOUNDS, CEILING, Baseline, Entry
from training.policies.names import About, find_policies
from training.policies.player import Player
from training.policies.run_folder import SHIPPED_FOLDERS, name_interface, shipped_folder
from training.runtime.seeds import FIRST_SEEDS, seed_range
from training.runtime.wording import describe_changes

_LABELS = ("split", SHORTFALL_PRICE)  # options that the statistics need


@dataclasses.dataclass(frozen=True)
class Setting:
    """An id with its options and episodes resolved."""

    env_id: str
    options: Mapping[str, Any]
    config: Config  # those options, validated
    seeds: range
    n_days: int = 1  # of an episode on real data

    @property
    def changes(self) -> str:
        """The options by which this differs from the task, as text."""
        return describe_changes(self.options)


@dataclasses.dataclass(frozen=True)
class Lineup:
    """One id's part of an evaluation."""

    setting: Setting
    entries: list[Entry]
    stored: pd.DataFrame | None = None
    """Reference rows from the package, which need not be played."""

    has_named: bool = True
    """Whether any of the policies that the user named is for this id."""

    def tasks(self, *, for_workers: bool, keeps_series: bool = False) -> Iterator[EpisodeTask]:
        """One for each policy and episode."""
        setting = self.setting
        labels = {
            name: getattr(setting.config, name, value) for name, value in setting.options.items() if name in _LABELS
        }
        if setting.env_id not in ENV_IDS and setting.changes:
            labels["changed_options"] = setting.changes
        for entry in self.entries:
            key = uuid.uuid4().hex
            sent = entry.for_workers() if for_workers else entry
            yield from (EpisodeTask(sent, setting.options, seed, key, labels, keeps_series) for seed in setting.seeds)


def resolve(
    env_id: str, options: Mapping[str, Any], split: str | None, seed: int, episodes: int | None, *, quick: bool = False
) -> Setting:
    """`seed` counts from the split's first. With `episodes=None`, the split is played whole.

    `quick` puts the quick preset under the options.
    """
    options = {**(baselines.suite(env_id).quick_options if quick else {}), **options}
    split = split or options.get("split", "test")
    options["split"] = split
    env = make_env(env_id, Random(), options)
    simulation, first = env.simulation, FIRST_SEEDS.get(split, 0)
    n_episodes = simulation.n_episodes
    if episodes is None:
        episodes = n_episodes
    if simulation.plays_days_in_turn and episodes > n_episodes:
        message = f"the {split} split has {n_episodes} episodes, so those are played: {episodes} would repeat days"
        warnings.warn(message, stacklevel=2)
        episodes = n_episodes
    last = first + seed_range(seed, episodes)[-1]
    if simulation.split.own_seed(last, n_episodes) != last:
        raise ValueError(f"seed {last - first:,} is beyond the {split} split: lower it, or choose another with --split")
    n_days = simulation.calendar.n_days if simulation.calendar else 1
    return Setting(env_id, options, env.config, range(first + seed, last + 1), n_days)


def usual_policies(setting: Setting, *, every_baseline: bool = False) -> list[str]:
    """The id's usual baselines, shipped agents and bound. A named task has every baseline that can play it."""
    suite = baselines.suite(setting.env_id)
    has_all = every_baseline or setting.env_id not in ENV_IDS
    agents = [name for name in SHIPPED_FOLDERS if shipped_folder(setting.env_id, name)]
    ceiling = [CEILING] if has_all and suite.has_ceiling(setting.config) else []
    return [*(suite.benchmark_policies if has_all else suite.default_policies), *agents, *ceiling, *_bound(setting)]


def compared_policies(setting: Setting) -> list[str]:
    """The naive policy, the reference method and the bound."""
    suite = baselines.suite(setting.env_id)
    return [suite.naive, suite.reference, *_bound(setting)]


def line_up(
    setting: Setting,
    policies: Any,
    added: list[str],
    wrapper: Any = None,
    stored: pd.DataFrame | None = None,
    about: About | None = None,
) -> Lineup:
    """The user's policies, then the `added` baselines. Each is opened, so that one that cannot play raises here."""
    given = [policies] if isinstance(policies, str | os.PathLike) else policies or []
    entries = find_policies(setting.env_id, given, wrapper, about)
    if wrapper and not any(entry.is_users for entry in entries):
        raise ValueError("a wrapper applies to your own policies only: name one with --policy")
    named = {method_of(entry.name) for entry in entries}
    entries += find_policies(setting.env_id, [name for name in added if name not in named])
    if stored is not None:
        stored, entries = _with_stored(stored, entries)
    stored_names = set() if stored is None else set(stored.policy)
    playing = []
    for entry in entries:
        try:
            player = None if entry.name in stored_names else entry.open(setting.options)
        except ValueError as error:
            if entry.name in named or not entry.is_shipped:
                raise
            warnings.warn(f"{error}, so it is left out", stacklevel=2)  # nobody asked for this agent
            continue
        made_by = _describe(entry, setting, player)
        playing.append(dataclasses.replace(entry, curve=_fitting_curve(entry, setting), made_by=made_by))
    if not playing:
        raise ValueError(f"none of the policies is for {setting.env_id}")
    return Lineup(setting, playing, stored, has_named=bool(named or not given))


def _with_stored(stored: pd.DataFrame, entries: list[Entry]) -> tuple[pd.DataFrame, list[Entry]]:
    """The rows whose names no policy of the user's has taken, and the entries with the runs that are only stored."""
    taken = {method_of(entry.name) for entry in entries if entry.is_users}
    stored = stored[~stored.policy.map(method_of).isin(taken)]
    env_id, names = entries[0].env_id, set(stored.policy)
    only_stored = [
        Entry(env_id, run, Baseline(env_id, run), **fields)
        for run, fields in describe_runs(env_id).items()
        if run in names
    ]
    return stored, sorted([*entries, *only_stored], key=lambda entry: entry.name in BOUNDS)


def _describe(entry: Entry, setting: Setting, player: Player | None) -> str:
    """What a table says of a policy. `player` is `None` if its rows are stored."""
    run = entry.source.run()
    training = run.made_by if run else entry.made_by
    if differing := other_options(entry, setting.options, setting.config):
        training += f", and not for this {' or '.join(differing)}"
    if not (player and entry.is_users):
        return training
    interface = player.env.config.interface
    for name, value in interface.items():
        if {**setting.options, **entry.interface}.get(name, value) != value:
            warnings.warn(f"policy {entry.name!r} plays with its own {name}={value}, not with yours", stacklevel=2)
    conditions = []
    if not run and (chosen := name_interface(setting.env_id, interface)):
        conditions.append(f"with {chosen}")
    if wrappers := (*entry.wrappers, *entry.source.kept_wrappers()):
        conditions.append(f"under {' and '.join(wrapper.name() for wrapper in wrappers)}")
    playing = f"It plays {', '.join(conditions)}" if conditions else ""
    return ". ".join(filter(None, [training, playing, on_seen_days(entry, player)]))


def _fitting_curve(entry: Entry, setting: Setting) -> pd.DataFrame | None:
    """A learning curve says nothing of other data than it was made on."""
    run = entry.source.run()
    fits = was_trained_on(run, setting.env_id, setting.options, setting.config) if run else not setting.changes
    if entry.curve is None or not fits:
        return None
    if entry.is_shipped and not setting.changes:  # it may be older than the baselines' stored rows
        return entry.curve.assign(**baseline_columns(setting.env_id))
    return entry.curve


def _bound(setting: Setting) -> list[str]:
    return [BOUND] if baselines.suite(setting.env_id).has_bound(setting.config) else []
