"""From what a user names as a policy to entries."""

import collections
import dataclasses
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import baselines
from ev_envs import TASK_IDS, plain_id
from training.policies import zoo
from training.policies.agent import Agent
from training.policies.entries import BOUND, SHIPPED_AGENT, Entry
from training.policies.run_folder import CURVE, NETWORK, RUN, SHIPPED_DIRECT, shipped_folder
from training.policies.saved_models import SavedModel
from training.policies.stored_wrappers import find_wrappers, further_wrappers
from training.policies.user_code import UserObject
from training.runtime.files import newest

KINDS = "a run folder, model.zip, file.py:object or module:object"

# Unlike those of `Path`, these do not raise on a text that is too long.
_is_file, _is_folder = os.path.isfile, os.path.isdir


def find_policies(env_id: str, policies: Iterable[Any] | Mapping[str, Any], wrapper: Any = None) -> list[Entry]:
    """The entries for texts as `--policy` takes them, or for a mapping from names to such texts or to objects.

    `wrapper` is one or several Gymnasium wrappers for those that are the user's own.
    """
    env_id, wrappers = plain_id(env_id), find_wrappers(wrapper)
    pairs = policies.items() if isinstance(policies, Mapping) else map(_split_name, dict.fromkeys(policies))
    entries = [entry for name, source in pairs for entry in _entries(env_id, str(name), source, wrappers)]
    for name, count in collections.Counter(entry.name for entry in entries).items():
        if count > 1:
            raise ValueError(f"two policies are named {name!r}: give one another name, as NAME=POLICY")
    return entries


def find_policy(env_id: str, policy: Any, wrapper: Any = None) -> Entry:
    """One policy that can play: a text as `--policy` takes it, or an object."""
    entries = find_policies(env_id, [policy] if isinstance(policy, str | os.PathLike) else {"policy": policy}, wrapper)
    if len(entries) != 1 or (entries[0].is_baseline and entries[0].source == BOUND):
        raise ValueError(f"{policy} is not one policy that plays: name a baseline, rl, rl-direct, {KINDS}")
    return entries[0]


def _split_name(policy: Any) -> tuple[str, str]:
    if not isinstance(policy, str | os.PathLike):
        raise ValueError('give an object as a policy under a name: policies={"name": object}')
    text = str(policy)
    name, _, source = text.partition("=")
    if not (name and source) or _is_on_disk(text):
        return text, text
    return (name, source) if _is_on_disk(source) else (text.rpartition("=")[0], text.rpartition("=")[2])


def _is_on_disk(text: str) -> bool:
    """Folders of experiments are often named like `lr=0.001`."""
    return _is_folder(text) or _model_file(text) is not None or _is_file(text.rpartition(":")[0])


def _entries(env_id: str, name: str, source: Any, wrappers: tuple[Any, ...]) -> list[Entry]:
    own_names = [*baselines.suite(env_id).policies, SHIPPED_AGENT, BOUND]
    source = str(source) if isinstance(source, os.PathLike) else source
    if not name.strip() or not name.isprintable() or (name in own_names and name != source):
        raise ValueError(f"a policy cannot be named {name!r}: give it a printable name that no baseline has")
    if not isinstance(source, str):
        return [_with_wrappers(Entry(env_id, name, source), wrappers)]
    if source == SHIPPED_AGENT or (source == SHIPPED_DIRECT and not _is_on_disk(source)):  # the name is the younger
        if not (shipped := shipped_folder(env_id, source)):
            raise ValueError(f"no agent ships for {env_id}: train one with `ev-envs train {env_id}`")
        return [dataclasses.replace(_trained(env_id, name, shipped), is_shipped=True)]
    if source in own_names:
        return [Entry(env_id, name, source)]
    if source and _is_folder(source):
        entries = _in_folder(env_id, name, Path(source))
    elif model := _model_file(source):
        entries = [Entry(env_id, name, SavedModel.read(*model))]
    elif UserObject.is_one(source):
        entries = [Entry(env_id, name, UserObject.named(source))]
    elif ".zip" in source:
        raise ValueError(f"policy {source!r}: there is no such file")
    else:
        known = ", ".join([*own_names, SHIPPED_DIRECT])
        raise ValueError(f"unknown policy {source!r} for {env_id}: give one of {known}, {KINDS}")
    return [_with_wrappers(entry, wrappers) for entry in entries]


def _model_file(text: str) -> tuple[Path, str | None] | None:
    """From `model.zip`, `model` or `model.zip+statistics.pkl`, the model and the statistics that are named."""
    model, plus, statistics = text.partition(".zip+")
    for file in (text, f"{text}.zip"):
        if file.endswith(".zip") and _is_file(file):
            return Path(file), None
    return (Path(f"{model}.zip"), statistics) if plus and _is_file(f"{model}.zip") else None


def _in_folder(env_id: str, name: str, folder: Path) -> list[Entry]:
    """A run folder, a folder of them for several seeds or tasks, or a folder with a user's model."""
    if (folder / RUN).exists() or (folder / NETWORK).exists():
        return [_trained(env_id, name, folder)]
    if seeds := sorted(folder.glob("seed-*")):
        return [entry for run in seeds for entry in _in_folder(env_id, f"{name.rstrip('/')}/{run.name}", run)]
    final = zoo.final_model(folder)
    if not final and any((folder / task_id).is_dir() for task_id in TASK_IDS):
        if (folder / env_id).is_dir():
            return _in_folder(env_id, name, folder / env_id)
        warnings.warn(f"{folder} has no run for {env_id}, so {name!r} does not play it", stacklevel=2)
        return []
    models = [final] if final else sorted(folder.glob("*.zip"))
    if len(models) > 1:
        raise ValueError(f"{folder} holds {len(models)} models: name one, such as {models[0]}")
    return [Entry(env_id, name, SavedModel.read(models[0])) if models else _trained(env_id, name, folder)]


def _trained(env_id: str, name: str, folder: Path) -> Entry:
    curve = pd.read_csv(newest(folder / CURVE)) if (folder / CURVE).exists() else None
    return Entry(env_id, name, Agent.load(folder), curve)


def _with_wrappers(entry: Entry, wrappers: tuple[Any, ...]) -> Entry:
    """A wrapper that the policy's folder remembers is not applied twice."""
    remembered: Sequence[Any] = ()
    if isinstance(entry.source, Agent):
        remembered = entry.source.wrappers
    elif isinstance(entry.source, SavedModel):
        remembered = [configured.wrapper for configured in entry.source.wrappers]
    return dataclasses.replace(entry, wrappers=further_wrappers(entry.name, wrappers, remembered))
