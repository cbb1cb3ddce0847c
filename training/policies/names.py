"""From what a user names as a policy to entries."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import baselines
from training.policies.agent import Agent
from training.policies.entries import BOUND, SHIPPED_AGENT, Entry
from training.policies.run_folder import CURVE, RUN, SHIPPED


def find_policies(env_id: str, policies: Iterable[Any] | Mapping[str, Any]) -> list[Entry]:
    """The entries for texts as `--policy` takes them, or for a mapping from names to such texts or to objects."""
    pairs = policies.items() if isinstance(policies, Mapping) else map(_split_name, dict.fromkeys(policies))
    entries = [entry for name, source in pairs for entry in _entries(env_id, str(name), source)]
    if twice := [entry.name for i, entry in enumerate(entries) if entry.name in [other.name for other in entries[:i]]]:
        raise ValueError(f"two policies are named {twice[0]!r}: give one another name, as NAME=POLICY")
    return entries


def find_policy(env_id: str, policy: Any) -> Entry:
    """One policy that can play: a text as `--policy` takes it, or an object."""
    entries = find_policies(env_id, [policy] if isinstance(policy, str | os.PathLike) else {"policy": policy})
    if len(entries) > 1 or entries[0].source == BOUND:
        raise ValueError(f"{policy} is not one policy that plays: name a baseline, rl, one run folder or module:object")
    return entries[0]


def _split_name(policy: Any) -> tuple[str, str]:
    if not isinstance(policy, str | os.PathLike):
        raise ValueError('give an object as a policy under a name: policies={"name": object}')
    name, _, source = str(policy).rpartition("=")
    return (name, source) if name and not os.path.isdir(policy) else (str(policy), str(policy))  # noqa: PTH112


def _entries(env_id: str, name: str, source: Any) -> list[Entry]:
    own_names = [*baselines.suite(env_id).policies, SHIPPED_AGENT, BOUND]
    source = str(source) if isinstance(source, os.PathLike) else source
    if not name.strip() or not name.isprintable() or (name in own_names and name != source):
        raise ValueError(f"a policy cannot be named {name!r}: give it a printable name that no baseline has")
    if not isinstance(source, str):
        return [Entry(env_id, name, source)]
    if source == SHIPPED_AGENT:
        return [_trained(env_id, name, SHIPPED / env_id)]
    if source in own_names:
        return [Entry(env_id, name, source)]
    if source and os.path.isdir(source):  # noqa: PTH112 (Path raises on a text that is too long)
        seeds = [] if Path(source, RUN).exists() else sorted(Path(source).glob("seed-*"))
        runs = {f"{name.rstrip('/')}/{folder.name}": folder for folder in seeds} or {name: Path(source)}
        return [_trained(env_id, *run) for run in runs.items()]
    module, _, attribute = source.partition(":")
    if not (attribute.isidentifier() and all(part.isidentifier() for part in module.split("."))):
        choices = ", ".join(own_names)
        raise ValueError(
            f"unknown policy {source!r} for {env_id}: give one of {choices}, a run folder or module:object"
        )
    return [Entry(env_id, name, source)]


def _trained(env_id: str, name: str, folder: Path) -> Entry:
    return Entry(env_id, name, Agent.load(folder), pd.read_csv(folder / CURVE) if (folder / CURVE).exists() else None)
