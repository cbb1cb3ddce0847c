"""Make a `Policy` of a user's function, network, model or class."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.policy import Policy
from ev_envs.core.view import View
from training.policies.models import Model, start_episode
from training.runtime.fingerprints import is_a


def adapt(name: str, found: Any) -> Policy:
    """A class is made without arguments first."""
    try:
        found = found() if isinstance(found, type) else found
    except Exception as error:
        raise ValueError(f"policy {name!r} cannot be made without arguments: {error}") from error
    if is_a(found, "stable_baselines3.VecNormalize"):
        raise ValueError(f"policy {name!r} is a VecNormalize: name the model that was trained under it")
    if isinstance(found, Policy):
        return found
    if isinstance(getattr(found, "steered_agent", None), Policy):  # a model of `training.train` that needs its rule
        return found.steered_agent
    if hasattr(found, "predict"):
        return Model.of(found)
    if is_a(found, "torch.Module"):
        return TorchModule(found)
    if callable(found):
        return Function(found)
    raise ValueError(f"policy {name!r} must be a baselines.Policy, have `predict`, or be a function of the observation")


class Function(Policy):
    """Anything that is called with an observation and returns an action."""

    needs_view = False

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        start_episode(owner_of(self.function))

    def act(self, view: View) -> Any:
        return _as_array(self.function(view.observation.copy()))


class TorchModule(Function):
    """It gets a tensor, in evaluation mode. For discrete actions it may return a score for each."""

    function: Any

    def __init__(self, module: Any) -> None:
        super().__init__(module)
        layers = [type(layer).__name__ for layer in module.modules()]
        self._needs_batch = any(name.startswith(("BatchNorm", "Flatten")) for name in layers)

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        self.needs_view = isinstance(action_space, spaces.Discrete)  # for the mask

    def act(self, view: View) -> Any:
        import torch

        learning = [layer for layer in self.function.modules() if layer.training]
        self.function.eval()
        try:
            with torch.no_grad():
                action = np.asarray(_as_array(self._forward(view.observation.copy())))
        finally:
            for layer in learning:
                layer.training = True
        if isinstance(self.action_space, spaces.Discrete) and action.size == self.action_space.n > 1:
            return _best_allowed(action.ravel(), getattr(view, "action_mask", None))
        shape = self.action_space.shape or ()
        return action.reshape(shape) if action.shape == (1, *shape) else action

    def _forward(self, observation: np.ndarray) -> Any:
        import torch

        weights = next(self.function.parameters(), torch.zeros(0))
        tensor = torch.as_tensor(observation, dtype=weights.dtype, device=weights.device)
        try:
            return self.function(tensor[None] if self._needs_batch else tensor)
        except TypeError as error:
            if "ndarray" not in str(error):
                raise
            return self.function(observation)  # it makes its own tensor, with `from_numpy`


def owner_of(function: Any) -> Any:
    """The object that keeps a function's memory: that of a method, or else the function itself."""
    while isinstance(function, functools.partial):
        function = function.func
    return function.__self__ if inspect.ismethod(function) else function


def _best_allowed(scores: np.ndarray, mask: np.ndarray | None) -> Any:
    """Under a wrapper with choices of its own, the env's mask may not be about these scores."""
    allowed = np.flatnonzero(mask) if mask is not None and mask.size == scores.size else ()
    return allowed[scores[allowed].argmax()] if len(allowed) else scores.argmax()


def _as_array(action: Any) -> Any:
    return action.detach().cpu().numpy() if is_a(action, "torch.Tensor") else action
