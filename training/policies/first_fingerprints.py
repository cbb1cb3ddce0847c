"""What earlier versions missed of a policy: in the fingerprints of format 1, and in how they played it."""

import contextlib
import inspect
import pickle
from collections.abc import Iterable
from typing import Any

import numpy as np

from ev_envs.core.config import Config
from training.policies.adapters import Function, TorchModule, owner_of
from training.policies.agent import Agent
from training.policies.entries import Entry
from training.policies.models import Model, has_reset
from training.policies.network import Network
from training.policies.saved_models import SavedModel
from training.policies.user_code import UserObject
from training.runtime.fingerprints import is_a, reachable
from training.runtime.identity import digest


def first_fingerprint(entry: Entry) -> str | None:
    """`None` if such a folder cannot hold the policy."""
    source = UserObject.named(entry.source) if isinstance(entry.source, str) else entry.source
    if entry.wrappers or isinstance(source, SavedModel):
        return None
    if isinstance(source, Agent):
        if not isinstance(source.network, Network):
            return None
        return digest(b"".join(array.tobytes() for layer in source.network.layers for array in layer))
    try:
        if not isinstance(source, UserObject):
            return digest(_state(source))
        module = source.module()
        return digest(source.text.encode() + _source_text(module) + _weights([source.load(), *vars(module).values()]))
    except (RecursionError, KeyError):  # an unpickled VecNormalize
        return None


def doubt_about(entry: Entry) -> str | None:
    """Why the rows that such a folder has of this policy cannot be trusted."""
    policy = entry.policy()
    held = list(reachable(policy))
    if any(is_a(value, "stable_baselines3.VecNormalize") for value in held):
        return "the statistics of its VecNormalize now count"
    if isinstance(policy, Model) and policy.filters:
        return "it now gets its observations as it did in training"
    if isinstance(policy, Model):
        is_recurrent = any(is_a(value, "torch.RNNBase") for value in held)
        is_foreign = not is_a(policy.predictor, "stable_baselines3.BaseAlgorithm")
        has_memory = is_foreign and ("state" in inspect.signature(policy.predictor.predict).parameters)
        if is_recurrent or has_memory or has_reset(policy.predictor):
            return "its memory is now kept within an episode and cleared between them"
    if isinstance(policy, TorchModule):
        return "its weights now count, and it plays in evaluation mode"
    if isinstance(policy, Function) and has_reset(policy.function):
        return "it is now told when an episode starts"
    return None


def how_misplayed(entry: Entry, config: Config) -> str | None:
    """What is different now from how versions before 0.3.0 played this policy."""
    policy = entry.policy() if entry.has_users_objects else None
    has_mask = not hasattr(config, "control")  # an action either sets power, or is a choice among those allowed
    if isinstance(policy, TorchModule) and has_mask:
        return "its scores now heed the mask of allowed actions"
    if isinstance(policy, Function) and not has_reset(policy.function) and has_reset(owner_of(policy.function)):
        return "its object is now told when an episode starts"
    return None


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
        attributes = {name: value for name, value in vars(found).items() if name not in ("rng", "action_space")}
        state += pickle.dumps(attributes)
    return state


def _source_text(found: Any) -> bytes:
    try:
        return inspect.getsource(found).encode()
    except (OSError, TypeError):
        return getattr(getattr(found, "__code__", None), "co_code", b"") + found.__name__.encode()
