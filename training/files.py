"""Write files so that a kill leaves the old one or the new one, and describe settings so that they can be compared."""

import contextlib
import hashlib
import json
import os
import pickle
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pandas as pd


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace a file in one step."""
    part = path.with_name(f".{path.name}.part")
    with part.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    part.replace(path)


def write_json(path: Path, fields: Mapping[str, Any]) -> None:
    write_atomically(path, json.dumps(fields, indent=2, ensure_ascii=False) + "\n")


def visible_files(folder: Path) -> list[str]:
    """The names in a folder, but for hidden ones; none if it does not exist."""
    _refuse_file(folder)
    return sorted(path.name for path in folder.glob("[!.]*"))


@contextlib.contextmanager
def own_folder(folder: Path) -> Iterator[None]:
    """Make a folder, and keep other commands out of it meanwhile. A kill frees it."""
    _refuse_file(folder)
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(f"another command is writing to {folder}: wait for it, or choose another --out") from None
    try:
        yield
    finally:
        lock.release()


def _refuse_file(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: give --out a folder")


def digest(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()[:32]


def plain(value: Any) -> Any:
    """A value as JSON gives it back. What JSON cannot hold, such as a DataFrame, becomes a digest."""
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
    if hasattr(value, "__code__"):
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        return digest(value.__code__.co_code + repr((value.__qualname__, plain(held))).encode())
    return digest(pickle.dumps(value)) if callable(value) else str(value)


def first_difference(stored: Mapping[str, Any], given: Mapping[str, Any]) -> str | None:
    """Where two sets of plain settings differ, in words."""
    for name in {**stored, **given}:
        old, new = stored.get(name), given.get(name)
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            if inner := first_difference(old, new):
                return inner
        elif old != new:
            return f"{name} is {old!r} there and {new!r} here"
    return None
