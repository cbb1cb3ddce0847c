"""Make a `Policy` of a user's function, model or class."""

import inspect
from collections.abc import Callable
from typing import Any

from baselines.policy import Policy
from ev_envs.core.view import View


class _Function(Policy):
    def __init__(self, function: Callable[[Any], Any], *, needs_view: bool = False) -> None:
        self._function, self.needs_view = function, needs_view

    def act(self, view: View) -> Any:
        return self._function(view)


def adapt(name: str, found: Any) -> Policy:
    """A class is made without arguments; a model's `predict` acts deterministically."""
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
