"""Write files so that a kill leaves the old one or the new one, and keep two commands out of one folder."""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock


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
