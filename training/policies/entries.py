"""A named policy in a form that travels to a worker, and opens there with an env that fits it."""

import dataclasses
import importlib
import sys
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

import baselines
from baselines.episode import make_env
from baselines.policy import Policy, Random
from ev_envs.core.env import Env
from training.policies import fingerprints
from training.policies.adapters import adapt
from training.policies.agent import Agent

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
        policy = known[self.source]() if is_known else adapt(self.name, self._object())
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
            return fingerprints.of_agent(self.source)
        if not isinstance(self.source, str):
            return fingerprints.of_object(self.source)
        if ":" not in self.source:
            return self.source
        found = self._object()
        module = sys.modules[self.source.partition(":")[0]]
        return fingerprints.of_module_object(self.source, module, found)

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
