"""Wrappers as a user names them, and the copies of them that a run folder keeps."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from training.policies.packing import Packed
from training.policies.user_code import UserObject
from training.policies.user_files import is_users
from training.runtime.files import write_atomically

WRAPPERS = "wrappers"


def find_wrappers(given: Any) -> tuple[Any, ...]:
    """From `None`, one wrapper or several, each a `file.py:object`, a `module:object` or the callable itself."""
    if given is None:
        return ()
    return tuple(map(_find, given if isinstance(given, list | tuple) else [given]))


def name_of(wrapper: Any) -> str:
    """The object's own name."""
    if isinstance(wrapper, UserObject):
        return wrapper.attribute
    return getattr(wrapper, "__name__", type(wrapper).__name__)


def make_copies(wrappers: Sequence[Any]) -> tuple[list[dict[str, str]], dict[str, bytes]]:
    """What `run.json` says of each wrapper, and the files of `WRAPPERS`: the user's source files, or else a pickle."""
    records, files = [], {}
    for number, wrapper in enumerate(wrappers, 1):
        named = wrapper if isinstance(wrapper, UserObject) else _importable(wrapper)
        if named is None:
            records.append({"name": name_of(wrapper), "pickle": f"{number}.pkl"})
            files[f"{number}.pkl"] = Packed.of(f"the wrapper {name_of(wrapper)}", wrapper).content
            continue
        root, sources = named.files()
        place = Path(named.place).name if named.place.endswith(".py") else named.place
        records.append({"name": name_of(wrapper), "object": f"{place}:{named.attribute}"})
        for source in filter(is_users, sources):
            relative = source.relative_to(root if source.is_relative_to(root) else named.folder)
            files[f"{number}/{relative.as_posix()}"] = source.read_bytes()
    return records, files


def write_copies(run_folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        path = run_folder / WRAPPERS / name
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)


def are_copied(wrappers: Sequence[Any], run_folder: Path, records: Sequence[Mapping[str, str]]) -> bool:
    """Whether these are the wrappers that a run folder keeps. Pickles differ by chance, so their names must do."""
    own_records, files = make_copies(wrappers)
    sources = {run_folder / WRAPPERS / name: content for name, content in files.items() if name.endswith(".py")}
    return own_records == records and all(path.is_file() and path.read_bytes() == own for path, own in sources.items())


def read_copies(run_folder: Path, records: Sequence[Mapping[str, str]]) -> tuple[Any, ...]:
    """The wrappers of a run, each with a `load()`."""
    folder = run_folder / WRAPPERS
    return tuple(
        Packed((folder / record["pickle"]).read_bytes())
        if "pickle" in record
        else UserObject.named(record["object"], folder / str(number))
        for number, record in enumerate(records, 1)
    )


def _find(wrapper: Any) -> Any:
    if isinstance(wrapper, str | os.PathLike) and UserObject.is_one(str(wrapper)):
        return UserObject.named(str(wrapper))
    if not callable(wrapper):
        raise ValueError(f"a wrapper is file.py:object, module:object, or a function of the env, not {wrapper!r}")
    return wrapper


def _importable(wrapper: Any) -> UserObject | None:
    """A class or function by its module, if importing that gives it. Source files outlast a version of Python."""
    module, name = getattr(wrapper, "__module__", "__main__"), getattr(wrapper, "__qualname__", "")
    if module == "__main__" or getattr(sys.modules.get(module), name, None) is not wrapper:
        return None
    named = UserObject.named(f"{module}:{name}")
    return named if named.files()[1] else None
