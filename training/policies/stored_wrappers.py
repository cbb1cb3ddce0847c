"""Wrappers as a user names them, and the copies of them that a run folder keeps."""

import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from training.policies.packing import Packed
from training.policies.user_code import UserObject
from training.runtime.files import write_atomically
from training.runtime.identity import is_same_code
from training.runtime.user_files import is_users

WRAPPERS = "wrappers"


def find_wrappers(given: Any, folder: Path | None = None) -> tuple[Any, ...]:
    """From `None`, one wrapper or several, each a `file.py:object`, a `module:object` or the callable itself."""
    if given is None:
        return ()
    return tuple(_find(wrapper, folder) for wrapper in (given if isinstance(given, list | tuple) else [given]))


def name_of(wrapper: Any) -> str:
    """The object's own name."""
    if isinstance(wrapper, UserObject):
        return wrapper.attribute
    return getattr(wrapper, "__name__", type(wrapper).__name__)


def make_copies(wrappers: Sequence[Any]) -> tuple[list[dict[str, str]], dict[str, bytes]]:
    """What `run.json` says of each wrapper, and the files of `WRAPPERS`: the user's source files, or else a pickle."""
    records, files = [], {}
    for number, wrapper in enumerate(wrappers, 1):
        named = by_name(wrapper)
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
    """Whether these are the wrappers that a run folder keeps."""
    copies = read_copies(run_folder, records)
    return len(wrappers) == len(copies) and all(map(_is_same, wrappers, copies))


def further_wrappers(policy: str, given: Sequence[Any], remembered: Sequence[Any]) -> tuple[Any, ...]:
    """Those of the given wrappers that a policy's folder does not apply already."""
    further = []
    for wrapper in given:
        if any(_is_same(wrapper, copy) for copy in remembered):
            continue
        name = name_of(wrapper)
        if any(_is_edited_since(wrapper, copy) for copy in remembered):
            message = f"the wrapper {name} has been edited since {policy!r} was trained under it"
            warnings.warn(f"{message}, so that policy plays under its own copy instead", stacklevel=2)
            continue
        if any(name == name_of(_opened(copy)) for copy in remembered):
            message = f"the wrapper {name} is not the one of that name that {policy!r} was trained under"
            warnings.warn(f"{message}, so both are applied", stacklevel=2)
        further.append(wrapper)
    return tuple(further)


def read_copies(run_folder: Path, records: Sequence[Mapping[str, str]]) -> tuple[Any, ...]:
    """The wrappers of a run, each with a `load()`."""
    folder = run_folder / WRAPPERS
    return tuple(
        Packed((folder / record["pickle"]).read_bytes())
        if "pickle" in record
        else UserObject.named(record["object"], folder / str(number))
        for number, record in enumerate(records, 1)
    )


def _is_same(wrapper: Any, copy: Any) -> bool:
    """Equal source files settle it, even if what they make holds its own path or a random stream."""
    named = by_name(wrapper)
    if named and isinstance(copy, UserObject) and (named.attribute, named.code) == (copy.attribute, copy.code):
        return True
    return is_same_code(_opened(wrapper), _opened(copy))


def _is_edited_since(wrapper: Any, copy: Any) -> bool:
    """Whether both are the object of one name in a file or module of one name."""
    named = by_name(wrapper)
    if not (named and isinstance(copy, UserObject)):
        return False
    stems = {Path(source.place.removesuffix(".py").replace(".", "/")).name for source in (named, copy)}
    return named.attribute == copy.attribute and len(stems) == 1


def _opened(wrapper: Any) -> Any:
    return wrapper.load() if isinstance(wrapper, UserObject | Packed) else wrapper


def _find(wrapper: Any, folder: Path | None) -> Any:
    if isinstance(wrapper, str | os.PathLike) and UserObject.is_one(str(wrapper)):
        return UserObject.named(str(wrapper), folder)
    if not (callable(wrapper) or isinstance(wrapper, UserObject)):
        raise ValueError(f"a wrapper is file.py:object, module:object, or a function of the env, not {wrapper!r}")
    return wrapper


def by_name(wrapper: Any) -> UserObject | None:
    """A class or function by its module, if importing that gives it. Source files outlast a version of Python."""
    if isinstance(wrapper, UserObject):
        return wrapper
    module, name = getattr(wrapper, "__module__", "__main__"), getattr(wrapper, "__qualname__", "")
    if module == "__main__" or getattr(sys.modules.get(module), name, None) is not wrapper:
        return None
    named = UserObject.named(f"{module}:{name}")
    return named if named.files()[1] else None
