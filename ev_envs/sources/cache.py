"""Read a file once in a process, however many envs open it."""

import hashlib
import threading
import warnings
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, Generic, TypeVar

import pandas as pd

from ev_envs.data.findings import DataWarning, name_of
from ev_envs.data.formats import archives
from ev_envs.sources.files import files_of

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """The values that were last asked for, up to a count, so that a sweep over many files does not keep them all."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._values: dict[Hashable, Value] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Value]) -> tuple[Value, bool]:
        """The key's value, and whether it was there already."""
        with self._lock:
            was_there = key in self._values
            self._values[key] = self._values.pop(key) if was_there else make()
            if len(self._values) > self._count:
                del self._values[next(iter(self._values))]
            return self._values[key], was_there


_TABLES: Recent[pd.DataFrame] = Recent(8)


def read_once(reader: Callable[..., pd.DataFrame], source: Any, **arguments: Any) -> pd.DataFrame:
    """`reader(source, **arguments)`, for a reader of `ev_envs.data`, parsing the same bytes only once.

    Each call gets its own copy of the result, and the reader's warning. A file that has changed is read again.
    """
    entries = source if isinstance(source, list | tuple) else [source]
    files = [files_of(entry) for entry in entries]
    paths = [path for entry_files in files for path in entry_files]
    if not all(files) or sum(path.stat().st_size for path in paths) > archives.MAX_BYTES:
        return reader(source, **arguments)  # a DataFrame, or an error that the reader words best
    key = (reader, tuple(map(_identity, paths)), repr(sorted(arguments.items())))
    table, was_read = _TABLES.get(key, lambda: reader(source, **arguments))
    if was_read and table.attrs.get("warning"):
        warnings.warn(f"{name_of(source)}: {table.attrs['warning']}", DataWarning, stacklevel=2)
    return table.copy()


def _identity(path: Path) -> tuple[Path, bytes]:
    """By content, because a file can be rewritten within one tick of its time stamp."""
    with path.open("rb") as file:
        return path.resolve(), hashlib.file_digest(file, "sha256").digest()
