"""Make a `Policy` of a user's function, network, model or class."""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.policy import Policy
from ev_envs.core.view import View
from training.policies.models import Model, as_array, start_episode
from training.runtime.fingerprints import is_a

_NAME_THE_ACTOR = (
    "name a function that scales the observation as in training and returns the action, such as `agent.actor_mean(x)`"
)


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
    if is_a(found, "d3rlpy.QLearningAlgoBase"):
        return _OnBatches(found)
    if hasattr(found, "predict"):
        return Model.of(found)
    if is_a(found, "torch.Module"):
        return _adapt_module(name, found)
    if callable(found):
        return Function(found)
    raise ValueError(f"policy {name!r} must be a baselines.Policy, have `predict`, or be a function of the observation")


def _adapt_module(name: str, module: Any) -> Policy:
    if is_a(module, "tianshou.Algorithm"):
        module = module.policy
    if is_a(module, "tianshou.Policy") or is_a(module, "tianshou.BasePolicy"):
        return _OfTianshou(module)
    if is_a(module, "tensordict.TensorDictModuleBase"):
        return _OfTorchRL(module)
    if module.forward.__name__ == "_forward_unimplemented":
        raise ValueError(
            f"policy {name!r} is a torch module without `forward`, as CleanRL's agents are: {_NAME_THE_ACTOR}"
        )
    return TorchModule(module)


class Function(Policy):
    """Anything that is called with an observation and returns an action."""

    needs_view = False

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        start_episode(owner_of(self.function))

    def act(self, view: View) -> Any:
        action = self.function(copy.deepcopy(view.observation))
        if isinstance(action, Mapping) and not isinstance(self.action_space, spaces.Dict):
            raise ValueError("it returns a dict: for a PettingZoo policy, name training.AllAgents(function) instead")
        return as_array(action)


class _OnBatches(Function):
    """An algorithm of d3rlpy, whose `predict` takes only batches."""

    def __init__(self, algorithm: Any) -> None:
        super().__init__(algorithm.predict)

    def act(self, view: View) -> Any:
        return self.function(view.observation[None].copy())[0]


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
                action = self._output(view)
        finally:
            for layer in learning:
                layer.training = True
        if isinstance(self.action_space, spaces.Discrete) and action.size == self.action_space.n > 1:
            return _best_allowed(action.ravel(), getattr(view, "action_mask", None))
        shape = self.action_space.shape or ()
        return action.reshape(shape) if action.shape == (1, *shape) else action

    def _output(self, view: View) -> np.ndarray:
        output = self._forward(copy.deepcopy(view.observation))
        if isinstance(output, tuple) and any(np.ndim(as_array(part)) for part in output):
            raise ValueError(f"its `forward` returns {len(output)} values, and not only the action: {_NAME_THE_ACTOR}")
        return np.asarray(as_array(output))

    def _forward(self, observation: Any) -> Any:
        import torch

        if not isinstance(observation, np.ndarray):  # a graph, a tuple or a dict keeps its form
            return self.function(torch.utils.data.default_convert(observation))
        weights = next(self.function.parameters(), torch.zeros(0))
        tensor = torch.as_tensor(observation, dtype=weights.dtype, device=weights.device)
        try:
            return self.function(tensor[None] if self._needs_batch else tensor)
        except TypeError:
            return self.function(observation)  # it makes its own tensor, with `from_numpy`


class _OfTianshou(TorchModule):
    """Whether it samples is the policy's own setting."""

    def _output(self, view: View) -> np.ndarray:
        return np.asarray(self.function.compute_action(copy.deepcopy(view.observation)))


class _OfTorchRL(TorchModule):
    """A module that reads `observation`, and perhaps `action_mask`, and writes `action`. It does not explore."""

    def _output(self, view: Any) -> np.ndarray:
        import torch
        from tensordict import TensorDict
        from tensordict.nn import InteractionType, set_interaction_type

        inputs = {"observation": torch.as_tensor(view.observation.copy())}
        if "action_mask" in self.function.in_keys:
            inputs["action_mask"] = torch.as_tensor(view.action_mask.copy())
        with set_interaction_type(InteractionType.DETERMINISTIC):
            return as_array(self.function(TensorDict(inputs, []))["action"])


def owner_of(function: Any) -> Any:
    """The object that keeps a function's memory: that of a method, or else the function itself."""
    while isinstance(function, functools.partial):
        function = function.func
    return function.__self__ if inspect.ismethod(function) else function


def _best_allowed(scores: np.ndarray, mask: np.ndarray | None) -> Any:
    """Under a wrapper with choices of its own, the env's mask may not be about these scores."""
    allowed = np.flatnonzero(mask) if mask is not None and mask.size == scores.size else ()
    return allowed[scores[allowed].argmax()] if len(allowed) else scores.argmax()
