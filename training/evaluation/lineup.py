"""Which policies play an id, and under which options."""

import dataclasses
import os
import uuid
from collections.abc import Iterator, Mapping
from typing import Any

import baselines
from baselines.episode import make_env
from baselines.policy import Random
from ev_envs.core.config import Config
from training.evaluation.episode_task import EpisodeTask
from training.evaluation.seen_days import warn_of_seen_days
from training.policies.entries import BOUND, SHIPPED_AGENT, Entry
from training.policies.names import find_policies
from training.policies.run_folder import has_shipped_agent


@dataclasses.dataclass(frozen=True)
class Lineup:
    """One id's part of an evaluation."""

    options: Mapping[str, Any]
    config: Config  # those options, validated
    entries: list[Entry]

    def tasks(self, seeds: range, *, for_workers: bool) -> Iterator[EpisodeTask]:
        """One for each policy and episode."""
        for entry in self.entries:
            key = uuid.uuid4().hex
            sent = entry.for_workers() if for_workers else entry
            yield from (EpisodeTask(sent, self.options, seed, key) for seed in seeds)


def line_up(
    env_id: str, policies: Any, options: Mapping[str, Any] | None, *, wrapper: Any, with_baselines: bool, quick: bool
) -> Lineup:
    """Settle the options and find the policies. Each is opened once, so that one that cannot play raises here."""
    suite = baselines.suite(env_id)
    preset = suite.quick_options if quick else {}
    options = {**preset, **(options or {})}
    config = make_env(env_id, Random(), options).config
    entries = _choose(env_id, config, policies, wrapper, with_baselines)
    if wrapper and all(entry.is_baseline or entry.name == SHIPPED_AGENT for entry in entries):
        raise ValueError("a wrapper applies to your own policies only: name one with --policy")
    for entry in entries:
        entry.open(options)
        warn_of_seen_days(entry, config)
    return Lineup(options, config, entries)


def _choose(env_id: str, config: Config, policies: Any, wrapper: Any, with_baselines: bool) -> list[Entry]:
    suite = baselines.suite(env_id)
    bound = [BOUND] if suite.has_bound(config) else []
    if not policies:
        agent = [SHIPPED_AGENT] if has_shipped_agent(env_id) and getattr(config, "control", None) != "vehicle" else []
        return find_policies(env_id, [*suite.default_policies, *agent, *bound])
    entries = find_policies(env_id, [policies] if isinstance(policies, str | os.PathLike) else policies, wrapper)
    if with_baselines:
        named = {entry.name for entry in entries}
        entries += find_policies(env_id, [name for name in (suite.naive, suite.reference, *bound) if name not in named])
    return entries
