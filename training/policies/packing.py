"""Turn a user's live object into bytes that another process, or a later day, can open without the user's files."""

import contextlib
import dataclasses
import io
import pickle
import sys
import warnings
from collections.abc import Iterator
from typing import Any, Self

import cloudpickle

from training.runtime.fingerprints import is_a
from training.runtime.user_files import is_users, place_of

_ONLY_FOR_TRAINING = ("env", "_logger", "replay_buffer", "rollout_buffer")


@dataclasses.dataclass(frozen=True)
class Packed:
    """It holds the user's functions and classes as they are now, not the names of modules that may change."""

    content: bytes

    @classmethod
    def of(cls, what: str, found: Any) -> Self:
        """`what` names the object in a message."""
        try:
            with _users_code_by_value():
                return cls(_dumps(found))
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
        try:
            content = _dumps(found)
        except Exception:
            raise ValueError(f"{what} cannot be pickled ({cause}): name it as file.py:object instead") from None
        warnings.warn(f"{what} is pickled without its code ({cause}), which is read from its files", stacklevel=2)
        return cls(content)

    def load(self) -> Any:
        """The object itself."""
        return pickle.loads(self.content)


class _Pickler(cloudpickle.Pickler):
    """Leaves out the envs and buffers that Stable-Baselines3's objects hold on to."""

    def reducer_override(self, found: Any) -> Any:
        if is_a(found, "stable_baselines3.VecNormalize"):
            return _rebuild, (type(found), vars(found) | {"venv": None, "class_attributes": {}})
        if is_a(found, "stable_baselines3.BaseAlgorithm"):
            return _rebuild, (type(found), vars(found) | dict.fromkeys(_ONLY_FOR_TRAINING))
        return super().reducer_override(found)


def _rebuild(cls: type, state: dict[str, Any]) -> Any:
    rebuilt: Any = object.__new__(cls)
    vars(rebuilt).update(state)
    return rebuilt


def _dumps(found: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(found)
    return file.getvalue()


@contextlib.contextmanager
def _users_code_by_value() -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if (place := place_of(module)) and is_users(place) and module.__name__ == name and name not in registered
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
