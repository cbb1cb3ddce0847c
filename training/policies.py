"""From what a user names as a policy to a `Policy`."""

import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import baselines
from baselines.policy import Policy
from ev_envs.core.view import View
from training.runs import Agent

BOUND = "bound"


class _Function(Policy):
    needs_view = False

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def act(self, view: View) -> Any:
        return self._function(view.observation.copy())


def find_policy(env_id: str, name: str) -> Policy:
    """A baseline's name, a run folder, or `module:object`."""
    known = baselines.suite(env_id).policies
    if name in known:
        return known[name]()
    if Path(name).is_dir():
        return Agent(Path(name))
    module, _, attribute = name.partition(":")
    if not (attribute.isidentifier() and all(part.isidentifier() for part in module.split("."))):
        choices = ", ".join([*known, BOUND])
        raise ValueError(f"unknown policy {name!r} for {env_id}: give one of {choices}, a run folder or module:object")
    if "" not in sys.path:
        sys.path.insert(0, "")  # as `python -m` has it, so that the user's own files are found
    try:
        found = getattr(importlib.import_module(module), attribute)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"policy {name!r} cannot be loaded: {error}") from error
    return _adapt(name, found)


def _adapt(name: str, found: Any) -> Policy:
    found = found() if isinstance(found, type) else found
    if isinstance(found, Policy):
        return found
    if hasattr(found, "predict"):
        return _Function(lambda observation: found.predict(observation, deterministic=True)[0])
    if callable(found):
        return _Function(found)
    raise ValueError(f"policy {name!r} must be a baselines.Policy, have `predict`, or be a function of the observation")
