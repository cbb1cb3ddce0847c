"""From what a user names as a policy to a `Policy` in an env that fits it."""

import contextlib
import dataclasses
import importlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import baselines
from baselines.episode import make_env
from baselines.policy import Policy, Random
from ev_envs.core.env import Env
from ev_envs.core.view import View
from training.agent import Agent
from training.files import digest
from training.runs import CURVE, RUN, SHIPPED

BOUND, SHIPPED_AGENT = "bound", "rl"


@dataclasses.dataclass(frozen=True)
class Entry:
    """A policy under its name, in a form that can be sent to a worker."""

    env_id: str
    name: str
    source: Any  # a baseline's name, `bound`, `module:object`, or the object itself
    curve: pd.DataFrame | None = dataclasses.field(default=None, compare=False)

    def open(self, options: Mapping[str, Any]) -> tuple[Policy, Env]:
        """The policy, and the env as it needs it. The bound needs only the env."""
        known: dict[str, Callable[[], Policy]] = {**baselines.suite(self.env_id).policies, BOUND: Random}
        is_known = isinstance(self.source, str) and self.source in known
        policy = known[self.source]() if is_known else _adapt(self.name, self._object())
        env = make_env(self.env_id, policy, options)
        if isinstance(policy, Agent):
            try:
                policy.fit(self.env_id, env.simulation)
            except ValueError as error:
                raise ValueError(f"policy {self.name!r}: {error}") from None
        return policy, env

    def fingerprint(self) -> str:
        """What tells this policy from another of the same name."""
        if isinstance(self.source, Agent):
            return digest(b"".join(array.tobytes() for layer in self.source.network.layers for array in layer))
        if not isinstance(self.source, str):
            return digest(_state(self.source))
        if ":" not in self.source:
            return self.source
        found, module = self._object(), sys.modules[self.source.partition(":")[0]]
        return digest(self.source.encode() + _source_text(module) + _weights([found, *vars(module).values()]))

    def _object(self) -> Any:
        if not isinstance(self.source, str):
            return self.source
        if "" not in sys.path:
            sys.path.insert(0, "")  # as `python -m` has it, so that the user's own files are found
        module, _, attribute = self.source.partition(":")
        try:
            return getattr(importlib.import_module(module), attribute)
        except Exception as error:
            raise ValueError(f"policy {self.source!r} cannot be loaded: {type(error).__name__}: {error}") from error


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


class _Function(Policy):
    def __init__(self, function: Callable[[Any], Any], *, needs_view: bool = False) -> None:
        self._function, self.needs_view = function, needs_view

    def act(self, view: View) -> Any:
        return self._function(view)


def _adapt(name: str, found: Any) -> Policy:
    try:
        found = found() if isinstance(found, type) else found
    except Exception as error:
        raise ValueError(f"policy {name!r} cannot be made without arguments: {error}") from error
    if isinstance(found, Policy):
        return found
    if hasattr(found, "predict"):
        masked = "action_masks" in inspect.signature(found.predict).parameters

        def predict(view: Any) -> Any:
            masks = {"action_masks": view.action_mask.copy()} if masked else {}
            return found.predict(view.observation.copy(), deterministic=True, **masks)[0]

        return _Function(predict, needs_view=masked)
    if callable(found):
        return _Function(lambda view: found(view.observation.copy()))
    raise ValueError(f"policy {name!r} must be a baselines.Policy, have `predict`, or be a function of the observation")


def _weights(values: Iterable[Any]) -> bytes:
    """Of the arrays and Stable-Baselines3 models among some values."""
    arrays = (
        value.policy.parameters_to_vector()
        if hasattr(getattr(value, "policy", None), "parameters_to_vector")
        else value
        for value in values
    )
    return b"".join(array.tobytes() for array in arrays if isinstance(array, np.ndarray) and not array.dtype.hasobject)


def _state(found: Any) -> bytes:
    """A model's weights; else the object's code and what it holds, as far as they can be had."""
    if weights := _weights([found]):
        return weights
    if inspect.isfunction(found):
        used = inspect.getclosurevars(found)
        return _source_text(found) + _weights([*used.nonlocals.values(), *used.globals.values()])
    state = _source_text(found if isinstance(found, type) else type(found))
    with contextlib.suppress(pickle.PicklingError, TypeError, AttributeError):
        own = {name: value for name, value in vars(found).items() if name not in ("rng", "action_space")}
        state += pickle.dumps(own)
    return state


def _source_text(found: Any) -> bytes:
    try:
        return inspect.getsource(found).encode()
    except (OSError, TypeError):
        return getattr(getattr(found, "__code__", None), "co_code", b"") + found.__name__.encode()
