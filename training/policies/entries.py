"""A named policy in a form that travels to a worker, and opens there with an env that fits it."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Self

import pandas as pd

import baselines
from baselines.episode import make_env
from baselines.policy import Policy, Random
from ev_envs import simulation_class
from ev_envs.core.env import Env
from training.policies.adapters import adapt
from training.policies.agent import Agent, learners_spaces
from training.policies.cards import Statement
from training.policies.models import Model
from training.policies.packing import Packed
from training.policies.randomness import RandomStreams
from training.policies.run_folder import SHIPPED_AGENT as SHIPPED_AGENT
from training.policies.saved_models import SavedModel
from training.policies.stand_in import StandIn
from training.policies.stored_wrappers import name_of
from training.policies.user_code import UserObject
from training.policies.wrapping import Wrapped, wrap
from training.runtime.fingerprints import fingerprint, full_fingerprint
from training.runtime.identity import staying_the_same

BOUND = "bound"


@dataclasses.dataclass(frozen=True)
class Entry:
    """A policy under its name."""

    env_id: str
    name: str
    source: Any  # a baseline's name, `bound`, something with a `load()`, or the object itself
    curve: pd.DataFrame | None = dataclasses.field(default=None, compare=False)
    wrappers: tuple[Any, ...] = ()  # besides those that the source remembers
    is_shipped: bool = False
    caveat: str = ""  # ends the sentence of `made_by`
    description: str = ""  # goes on after that sentence, or stands alone
    interface: Mapping[str, str] = dataclasses.field(default_factory=dict)  # as its author states it
    statement: Statement = dataclasses.field(default_factory=Statement)
    folder: Path | None = None  # of an agent

    @property
    def is_baseline(self) -> bool:
        """The bound counts as one."""
        return isinstance(self.source, str) and ":" not in self.source

    @property
    def made_by(self) -> str:
        """How an agent of `ev-envs train` was made, and under what a user's policy plays."""
        of_agent = self.source.run.made_by + self.caveat if isinstance(self.source, Agent) else ""
        return ". ".join(filter(None, [of_agent, self.description]))

    @property
    def wrapper_names(self) -> list[str]:
        """Of all that it plays under, from the innermost on."""
        names = list(map(name_of, self.wrappers))
        if isinstance(self.source, Agent):
            names += [record["name"] for record in self.source.run.wrappers]
        elif isinstance(self.source, SavedModel):
            names += [name_of(configured.wrapper) for configured in self.source.wrappers]
        return names

    @property
    def has_users_objects(self) -> bool:
        """Whether playing may change something that outlasts the command."""
        is_ours = self.is_baseline or isinstance(self.source, Agent | SavedModel)
        return bool(self.wrappers) or not is_ours

    def open(self, options: Mapping[str, Any]) -> tuple[Policy, Env]:
        """The policy, and the env as it needs it: a trained one under the interface that it was trained with.

        The bound needs only the env.
        """
        policy = self.policy()
        env = make_env(self.env_id, policy, {**options, **self._interface_of(policy)})
        wrappers = [load(wrapper) for wrapper in self._all_wrappers(policy)]
        try:
            wrapped = wrap(StandIn(env), wrappers)
            if isinstance(policy, Agent):
                policy.fit(self.env_id, env.simulation, wrapped)
            elif isinstance(policy, Model):
                policy.check(wrapped)
        except ValueError as error:
            raise ValueError(f"policy {self.name!r}: {error}") from error
        return Wrapped(policy, wrappers) if wrappers else policy, env

    def random_streams(self, policy: Policy, env: Env) -> RandomStreams:
        """Of what `open` gave. Our baselines draw only from their `rng`, so they need not be searched."""
        return RandomStreams(None if self.is_baseline else policy, env.action_space)

    def policy(self) -> Policy:
        """The policy alone, without its wrappers."""
        if self.is_baseline:
            known: dict[str, Callable[[], Policy]] = {**baselines.suite(self.env_id).policies, BOUND: Random}
            return known[self.source]()
        return adapt(self.name, load(self.source))

    def fingerprint(self) -> str:
        """What tells this policy from another of the same name."""
        if self.is_baseline:
            return self.source
        policy = self.policy()
        wrappers = self._all_wrappers(policy)
        texts = [source.code for source in (self.source, *wrappers) if isinstance(source, UserObject)]
        if isinstance(policy, Agent):
            acting: Any = policy.network
        elif isinstance(policy, Model):
            acting = policy.predictor, policy.filters
        else:
            acting = policy
        stated = [dict(self.interface)] if self.interface else []
        return fingerprint(texts, acting, [load(wrapper) for wrapper in wrappers], *stated)

    def for_workers(self) -> Self:
        """This entry with its live objects packed, as they are now."""
        source = self.source
        if not isinstance(source, str | UserObject | SavedModel | Agent):
            source = Packed.of(f"policy {self.name!r}", source if isinstance(source, type) else self.policy())
        wrappers = tuple(
            wrapper if isinstance(wrapper, UserObject) else Packed.of(f"the wrapper {name_of(wrapper)}", wrapper)
            for wrapper in self.wrappers
        )
        return dataclasses.replace(self, source=source, wrappers=wrappers)

    def _interface_of(self, policy: Policy) -> dict[str, str]:
        """What a policy knows of its own training wins over what is stated, which a benchmark may state for several."""
        trained_with = policy.interface if isinstance(policy, Agent | Model) else {}
        known = simulation_class(self.env_id).config_class.model_fields  # not every problem has `control`
        return {name: value for name, value in {**self.interface, **trained_with}.items() if name in known}

    def _all_wrappers(self, policy: Policy) -> tuple[Any, ...]:
        """The remembered ones are outermost, since the policy learned on what they give."""
        if isinstance(policy, Agent) and policy.wrappers:
            return *self.wrappers, *policy.wrappers, learners_spaces
        return *self.wrappers, *(self.source.wrappers if isinstance(self.source, SavedModel) else ())


def load(source: Any) -> Any:
    """The object that a source stands for."""
    if isinstance(source, str):
        source = UserObject.named(source)
    return source.load() if isinstance(source, UserObject | SavedModel | Packed) else source


def keeping_identities(entries: Iterable[Entry], options: Mapping[str, Any]) -> AbstractContextManager[None]:
    """Play within this, and folders know the user's policies and functions afterwards as they did before."""
    of_policies = [entry.fingerprint for entry in entries if entry.has_users_objects]
    of_options = [functools.partial(full_fingerprint, value) for value in options.values() if callable(value)]
    return staying_the_same([*of_policies, *of_options])
