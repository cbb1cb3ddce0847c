"""A named policy in a form that travels to a worker, and opens there with an env that fits it."""

import dataclasses
import functools
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Self

import pandas as pd

import baselines
from baselines.episode import make_env
from baselines.policy import Policy, Random
from ev_envs import simulation_class
from training.policies.adapters import adapt
from training.policies.agent import Agent, Trained, learners_spaces
from training.policies.cards import Statement
from training.policies.env_proxy import EnvProxy
from training.policies.models import Model
from training.policies.multi_agent import MultiAgent
from training.policies.player import Player
from training.policies.saved_models import SavedModel
from training.policies.sources import InMemory, Source
from training.policies.stored_wrappers import by_name
from training.policies.user_code import LoadedFromFolder, UserObject
from training.policies.wrapping import Wrapped, wrap
from training.runtime.fingerprints import fingerprint, full_fingerprint
from training.runtime.identity import staying_the_same
from training.runtime.wording import relative_path

BOUND, CEILING = BOUNDS = ("bound", "ceiling")
"""Rows that are worked out, and not played."""

REFERENCE, BEST, LOCAL = "reference method", "best baseline", "local baseline"
ROLES = (REFERENCE, BEST, LOCAL)
"""Across tasks, these stand for a baseline of each."""


@dataclasses.dataclass(frozen=True)
class Baseline(Source):
    """One of an id's own policies, or its bound, which needs only the env."""

    env_id: str
    policy: str
    is_users = False

    def load(self) -> Policy:
        return Random() if self.policy in BOUNDS else baselines.suite(self.env_id).policies[self.policy]()


def source_of(found: Any) -> Source:
    """The source of an object that a user has given as a policy."""
    return Trained(found) if isinstance(found, Agent) else InMemory(found)


@dataclasses.dataclass(frozen=True)
class Entry:
    """A policy under its name."""

    env_id: str
    name: str
    source: Source
    curve: pd.DataFrame | None = dataclasses.field(default=None, compare=False)
    wrappers: tuple[Source, ...] = ()  # besides those that the source keeps
    is_shipped: bool = False
    made_by: str = ""  # for a table's caption: how it was trained, and under what it plays
    interface: Mapping[str, str] = dataclasses.field(default_factory=dict)  # as its author states it
    statement: Statement = dataclasses.field(default_factory=Statement)

    @classmethod
    def at(cls, env_id: str, name: str, origin: Mapping[str, Any], folder: Path) -> Self:
        """What `origin` gave for a results folder, with its files as they are now."""

        def found(place: Mapping[str, Any]) -> UserObject:
            return UserObject.named(place["object"], folder / place["folder"])

        source: Source
        if "run" in origin:
            source = Trained(Agent.load(folder / origin["run"]))
        elif "model" in origin:
            source = SavedModel.read(folder / origin["model"], origin["statistics"], folder)
        elif "of" in origin:
            source = LoadedFromFolder.by(found(origin), folder / origin["of"])
        else:
            source = found(origin)
        return cls(env_id, name, source, wrappers=tuple(map(found, origin["wrappers"])), interface=origin["interface"])

    @property
    def baseline(self) -> str | None:
        """Its own name, if it is a baseline or the bound."""
        return self.source.policy if isinstance(self.source, Baseline) else None

    @property
    def is_users(self) -> bool:
        """Whether it does not come with ev-envs."""
        return not (self.baseline or self.is_shipped)

    def open(self, options: Mapping[str, Any]) -> Player:
        """The policy in the env that it needs: a trained one under the interface that it was trained with."""
        policy = adapt(self.name, self.source.load())
        env = make_env(self.env_id, policy, {**options, **self._interface_of(policy)})
        wrappers = [wrapper.load() for wrapper in self._all_wrappers()]
        try:
            wrapped = wrap(EnvProxy(env), wrappers)
            if isinstance(policy, Agent):
                policy.fit(self.env_id, env.simulation, wrapped)
            elif isinstance(policy, Model):
                policy.check(wrapped)
        except ValueError as error:
            raise ValueError(f"policy {self.name!r}: {error}") from error
        return Player(Wrapped(policy, wrappers) if wrappers else policy, env, is_baseline=bool(self.baseline))

    def fingerprint(self) -> str:
        """What tells this policy from another of the same name."""
        if self.baseline:
            return self.baseline
        policy, wrappers = adapt(self.name, self.source.load()), self._all_wrappers()
        texts = [text for source in (self.source, *wrappers) for text in source.file_digests()]
        if isinstance(policy, Agent):
            acting: Any = policy.network
        elif isinstance(policy, Model):
            acting = policy.predictor, policy.filters
        else:
            acting = policy
        stated = [dict(self.interface)] if self.interface else []
        return fingerprint(texts, acting, [wrapper.load() for wrapper in wrappers], *stated)

    def origin(self, folder: Path) -> dict[str, Any] | None:
        """Where a user's policy is, as seen from a results folder. `None` if it or a wrapper is only in memory."""
        relative = functools.partial(relative_path, start=folder)
        origin, named = self.source.origin(relative), [by_name(wrapper) for wrapper in self.wrappers]
        if not (origin and self.is_users and all(named)):
            return None
        wrappers = [wrapper.origin(relative) for wrapper in named if wrapper]
        return origin | {"wrappers": wrappers, "interface": dict(self.interface)}

    def for_workers(self) -> Self:
        """This entry with its live objects packed, as they are now."""
        source = self.source
        if isinstance(source, InMemory) and not isinstance(source.value, type):
            source = InMemory(adapt(self.name, source.value))  # a model's env stays here, so its filters must travel
        wrappers = tuple(wrapper.packed(f"the wrapper {wrapper.name()}") for wrapper in self.wrappers)
        return dataclasses.replace(self, source=source.packed(f"policy {self.name!r}"), wrappers=wrappers)

    def _interface_of(self, policy: Policy) -> dict[str, str]:
        """What a policy knows of its own training wins over what is stated, which a benchmark may state for several."""
        trained_with = policy.interface if isinstance(policy, Agent | Model) else {}
        simulation = simulation_class(self.env_id)
        needed = simulation.agent_options if isinstance(policy, MultiAgent) else {}
        known = simulation.config_class.model_fields  # not every problem has `control`
        return {name: value for name, value in {**self.interface, **needed, **trained_with}.items() if name in known}

    def _all_wrappers(self) -> tuple[Source, ...]:
        """The kept ones are outermost, since the policy learned on what they give."""
        kept = self.source.kept_wrappers()
        return *self.wrappers, *kept, *([InMemory(learners_spaces)] if kept and self.source.run() else [])


def keeping_identities(entries: Iterable[Entry], options: Mapping[str, Any]) -> AbstractContextManager[None]:
    """Play within this, and folders know the user's policies and functions afterwards as they did before."""
    of_policies = [entry.fingerprint for entry in entries if entry.source.is_users or entry.wrappers]
    of_options = [functools.partial(full_fingerprint, value) for value in options.values() if callable(value)]
    return staying_the_same([*of_policies, *of_options])
