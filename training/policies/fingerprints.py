"""What tells one version of a user's policy from another."""

import contextlib
import inspect
import pickle
from collections.abc import Iterable
from types import ModuleType
from typing import Any

import numpy as np

from training.policies.agent import Agent
from training.runtime.settings import digest


def of_agent(agent: Agent) -> str:
    """By its weights."""
    return digest(b"".join(array.tobytes() for layer in agent.network.layers for array in layer))


def of_object(found: Any) -> str:
    """By its weights, or by its code and what it holds."""
    return digest(_state(found))


def of_module_object(source: str, module: ModuleType, found: Any) -> str:
    """By the text of its module, and the weights in that."""
    return digest(source.encode() + _source_text(module) + _weights([found, *vars(module).values()]))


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
