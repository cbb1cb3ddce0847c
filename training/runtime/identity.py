"""Is this the same as before? Every folder asks here, of options, policies and wrappers.

Each is described in plain values, which can be stored and compared. Data counts by its content, and code by all that
can be reached from it. What `ev_envs` caches is judged by `ev_envs.core.cache`, since it cannot import this.
"""

import contextlib
import hashlib
import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ev_envs.core.config import Config
from ev_envs.core.vary import cases_of
from ev_envs.sources.files import files_of
from training.runtime.fingerprints import full_fingerprint

_DIGEST = "sha256:"
UNKNOWN = _DIGEST + "unknown"
"""In place of a digest that a folder lacks. It matches any other."""

_NOT_SET = object()  # `None` is a value like any other
_before_playing: dict[str, str] = {}  # by the fingerprint that an object had after it played


def digest(content: bytes) -> str:
    return _DIGEST + hashlib.sha256(content).hexdigest()[:32]


def is_digest(value: Any) -> bool:
    """Whether a plain value only stands for one that JSON cannot hold."""
    return isinstance(value, str) and value.startswith(_DIGEST)


def plain(value: Any) -> Any:
    """A value as JSON gives it back. What JSON cannot hold, such as a DataFrame or a function, becomes a digest."""
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, pd.DataFrame):
        return digest(value.to_csv().encode())
    if type(value).__name__ == "pandapowerNet":
        tables = (f"{name}\n{table.to_csv()}" for name, table in value.items() if isinstance(table, pd.DataFrame))
        return digest("".join(text for text in tables if not text.startswith("res_")).encode())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return before_playing(full_fingerprint(value)) if callable(value) else str(value)


def describe_options(config: Config, names: Collection[str] | None = None) -> Mapping[str, Any]:
    """Of all options or of some, those that are not at their defaults. A data file counts by its content."""
    described = {}
    for name, field in type(config).model_fields.items():
        if names is not None and name not in names:
            continue
        value = getattr(config, name)
        if (as_plain := _describe(config, name, value)) != plain(field.default):
            described[name] = as_plain
    return described


def _describe(config: Config, name: str, value: Any) -> Any:
    if name == "vary" and value:  # it may be long, and may name files
        choices = [
            {
                key: [_describe(config, key, one) for one in (own if isinstance(own, list) else [own])]
                for key, own in case.items()
            }
            for case in cases_of(value)
        ]
        return digest(json.dumps(choices, sort_keys=True).encode())
    if name in config.file_options() and (paths := files_of(value)):
        return digest(b"".join(path.read_bytes() for path in paths))
    return plain(value)


def first_difference(stored: Mapping[str, Any], given: Mapping[str, Any]) -> str | None:
    """Where two sets of plain settings differ, in words."""
    for name in {**stored, **given}:
        old, new = stored.get(name, _NOT_SET), given.get(name, _NOT_SET)
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            if inner := first_difference(old, new):
                return inner
        elif is_digest(old) and is_digest(new):
            if old not in (new, UNKNOWN):
                return f"{name} has other content there than here"
        elif old != new:
            return f"{name} is {_spell(old)} there and {_spell(new)} here"
    return None


def is_same_code(one: Any, other: Any) -> bool:
    """Whether two functions, classes or other objects have the same code and hold the same values."""
    return one is other or full_fingerprint(one) == full_fingerprint(other)


def before_playing(fingerprint: str) -> str:
    """The fingerprint that an object had before it first played in this process."""
    return _before_playing.get(fingerprint, fingerprint)


@contextlib.contextmanager
def staying_the_same(fingerprinters: Iterable[Callable[[], str]]) -> Iterator[None]:
    """What objects note while they play, such as a plan or a count of steps, makes no other version of them."""
    firsts = {take: before_playing(fingerprint) for take in fingerprinters if (fingerprint := _if_possible(take))}
    try:
        yield
    finally:
        for take, first in firsts.items():
            if (now := _if_possible(take)) and now != first:
                _before_playing[now] = first


def _if_possible(take_digest: Callable[[], str]) -> str | None:
    """A user's object may refuse to be looked into. It then matches nothing, which is the safe answer."""
    try:
        return take_digest()
    except Exception:
        return None


def _spell(value: Any) -> str:
    return "not set" if value is _NOT_SET else repr(value)
