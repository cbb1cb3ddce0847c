"""What tells one version of a user's object from another: the code and the values that can be reached from it."""

import collections
import functools
import hashlib
import pickle
import random
import sys
import types
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import gymnasium
import numpy as np

from training.runtime.user_files import is_users, place_of

# These differ from run to run, or from folder to folder, without changing what a policy does.
_INCIDENTAL_TYPES = (np.random.Generator, np.random.RandomState, gymnasium.Env, gymnasium.Space, PurePath)
_INCIDENTAL_CLASSES = ("stable_baselines3.VecEnv", "torch.Optimizer", "logging.Logger", "random.Random")
# The last is a field of `Run` that is younger than the stored fingerprints of policies that hold an agent.
_INCIDENTAL_ATTRIBUTES = ("rng", "action_space", "described_options")
_STATISTICS = ("obs_rms", "norm_obs", "clip_obs", "epsilon")


def fingerprint(*values: Any) -> str:
    """A digest that is the same in every process for the same code, weights and settings.

    Results folders store it for each policy, so what it covers must not change.
    """
    return _digest(reachable(values))


def full_fingerprint(value: Any) -> str:
    """A `fingerprint` that also covers paths, spaces, random generators and a library's functions."""
    return _digest(all_reachable(value))


def reachable(first: Any) -> Iterator[Any]:
    """A value and all that it holds or that its code names, in a fixed order."""
    return _walk(first, _parts)


def all_reachable(first: Any) -> Iterator[Any]:
    """`reachable`, as `full_fingerprint` sees it."""
    return _walk(first, _all_parts)


def is_a(found: Any, class_name: str) -> bool:
    """`isinstance`, for a class of torch or Stable-Baselines3, which may not be installed."""
    module, _, name = class_name.partition(".")
    return any(base.__name__ == name and str(base.__module__).startswith(module) for base in type(found).__mro__)


def _digest(values: Iterable[Any]) -> str:
    hashed = hashlib.sha256()
    for value in values:
        hashed.update(_own_bytes(value) + b"\0")
    return "sha256:" + hashed.hexdigest()[:32]


def _walk(first: Any, parts_of: Callable[[Any], Iterable[Any]]) -> Iterator[Any]:
    waiting = collections.deque([first])
    seen: dict[int, Any] = {}  # it keeps them alive, so that no id is used twice
    while waiting:
        value = waiting.popleft()
        yield value
        if id(value) not in seen or isinstance(value, tuple | frozenset):  # equal ones may or may not be one object
            seen[id(value)] = value
            waiting.extend(parts_of(value))


def _own_bytes(value: Any) -> bytes:
    """What a value is apart from its `_parts`."""
    if is_a(value, "torch.Tensor"):
        value = value.detach().cpu().double().numpy()
    kind = type(value)
    if issubclass(kind, np.ndarray | np.generic) and not value.dtype.hasobject:
        return str(value.shape).encode() + value.tobytes()
    if value is None or issubclass(kind, bool | int | float | complex | str | bytes | range):
        return repr(value).encode(errors="backslashreplace")
    if kind is types.CodeType:
        return value.co_code
    if issubclass(kind, type | types.FunctionType | types.BuiltinFunctionType | np.ufunc):
        return value.__name__.encode()
    if issubclass(kind, list | tuple | dict | collections.deque):
        return f"{kind.__name__} of {len(value)}".encode()
    return kind.__name__.encode()


def _parts(value: Any) -> Iterable[Any]:
    kind = type(value)  # `isinstance` asks for attributes, which an unpickled VecNormalize cannot answer
    if is_a(value, "stable_baselines3.VecNormalize"):
        return [vars(value).get(name) for name in _STATISTICS]
    if is_a(value, "stable_baselines3.BaseAlgorithm"):
        return [kind, value.policy, value.get_vec_normalize_env()]
    if is_a(value, "torch.Module"):
        return _parts_of_network(value)
    if issubclass(kind, _INCIDENTAL_TYPES) or any(is_a(value, name) for name in _INCIDENTAL_CLASSES):
        return []
    if is_a(value, "pandas.NDFrame"):
        return [value.to_csv()]
    if issubclass(kind, np.ndarray):
        return value.ravel().tolist() if value.dtype.hasobject else []
    if issubclass(kind, dict):
        return [part for pair in value.items() for part in pair]
    if issubclass(kind, list | tuple | collections.deque):
        return list(value)
    if issubclass(kind, set | frozenset):
        return sorted(map(fingerprint, value))
    if kind is types.CodeType:
        return [value.co_names, value.co_consts]
    if kind is types.FunctionType:
        return _parts_of_function(value)
    if kind is types.MethodType:
        return [value.__func__, value.__self__]
    if kind is functools.partial:
        return [value.func, value.args, value.keywords]
    if kind in (staticmethod, classmethod, property):
        return [value.fget if kind is property else value.__func__]
    if issubclass(kind, type):
        return [_named_members(base) for base in value.__mro__ if _is_users_code(base)]
    return _parts_of_instance(value)


def _all_parts(value: Any) -> Iterable[Any]:
    """`_parts`, and what that passes over."""
    kind = type(value)
    if issubclass(kind, PurePath | gymnasium.Space):
        return [str(value)]
    if issubclass(kind, np.random.Generator):
        return [value.bit_generator.state]
    if issubclass(kind, np.random.RandomState):
        return [value.get_state()]
    if kind is random.Random:
        return [value.getstate()]
    parts = list(_parts(value))
    if issubclass(kind, type | types.FunctionType):
        return parts if _is_users_code(value) else [*parts, value.__module__, getattr(value, "__code__", None)]
    return [*parts, vars(value).get("rng")] if parts and kind.__dictoffset__ else parts


def _parts_of_network(network: Any) -> list[Any]:
    """A library's layers keep the last outputs among their attributes, so only their settings count."""
    parts = [type(network), dict(network.named_parameters(recurse=False)), dict(network.named_buffers(recurse=False))]
    if _is_users_code(type(network)):
        settings = {name: value for name, value in vars(network).items() if name[0] != "_" and name != "training"}
    else:
        settings = {"settings": network.extra_repr()}
    return [*parts, settings, dict(network.named_children())]


def _parts_of_function(function: types.FunctionType) -> list[Any]:
    held = []
    for cell in function.__closure__ or ():
        if cell != types.CellType():
            held.append(cell.cell_contents)
    if not _is_users_code(function):
        return [held]
    names = _names_in(function.__code__)
    used = _pick(function.__globals__, names)
    modules = [value for value in (*used.values(), *held) if type(value) is types.ModuleType]
    of_modules = [_pick(vars(module), names) for module in modules if _is_users_module(module)]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, held, used, of_modules, vars(function)]


def _parts_of_instance(value: Any) -> list[Any]:
    kind = type(value)
    if value is None or issubclass(kind, types.ModuleType | int | float | str | bytes | np.generic | np.ufunc):
        return []
    if is_a(value, "torch.Tensor") or kind is types.BuiltinFunctionType:
        return []
    if is_a(value, "numba.Dispatcher"):
        return [value.py_func]
    if kind.__dictoffset__:
        return [kind, {name: part for name, part in vars(value).items() if name not in _INCIDENTAL_ATTRIBUTES}]
    try:
        return [kind, pickle.dumps(value, protocol=4)]
    except Exception:  # a lock, a file or a solver's handle
        return [kind]


def _named_members(cls: type) -> dict[str, Any]:
    """A class's methods and settings, without what Python and pickle note on it."""
    return {
        name: member
        for name, member in vars(cls).items()
        if not name.startswith(("__", "_abc_")) or type(member) is types.FunctionType
    }


def _names_in(code: types.CodeType) -> list[str]:
    inner = [name for part in code.co_consts if isinstance(part, types.CodeType) for name in _names_in(part)]
    return [*code.co_names, *inner]


def _pick(values: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: values[name] for name in names if name in values and not name.startswith("__")}


def _is_users_code(found: Any) -> bool:
    """Code whose module has no file was typed in, as in a notebook."""
    module = sys.modules.get(found.__module__)
    return module is None or found.__module__ == "__main__" or _is_users_module(module)


def _is_users_module(module: types.ModuleType) -> bool:
    place = place_of(module)
    return place is not None and is_users(place)
