"""Where kernels, grids and parsed data are kept between runs, and whether the code that made them is the same."""

import functools
import hashlib
import os
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import filelock
import platformdirs

Value = TypeVar("Value")

_ROOT = Path(__file__).parents[2]
_OUR_IMPORT = re.compile(r"^from ((?:ev_envs|baselines|training)(?:\.\w+)+) import ([\w, ]*)", re.MULTILINE)


@functools.cache
def cache_dir() -> Path:
    """Return the folder that `EV_ENVS_CACHE_DIR` names, or else the user's cache folder."""
    folder = Path(os.environ.get("EV_ENVS_CACHE_DIR") or platformdirs.user_cache_path("ev-envs", appauthor=False))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(f"the cache in {folder} cannot be written to: name another in EV_ENVS_CACHE_DIR") from error
    return folder


def code_digest(*sources: Path, facts: object = None) -> str:
    """For the name of what some code makes: a hash of these files or folders, and of all of ours that they import.

    `facts` are what else the result depends on, such as a library's version.
    """
    files = [file for source in sources for file in (source.rglob("*.py") if source.is_dir() else [source])]
    for file in files:  # the list grows meanwhile
        files += [imported for imported in _imports_of(file) if imported not in files]
    texts = [*map(_text, sorted(files)), repr(facts)]
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:16]


def read_kept(path: Path, read: Callable[[Path], Value], write: Callable[[Path], object]) -> Value:
    """Read a file of the cache. One that is missing or damaged is written first."""
    with lock_of(path):
        if path.exists():
            try:
                return read(path)
            except Exception as error:  # each format has its own errors for a file that is cut short
                warn_of_damage(path, error)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            part = Path(folder, path.name)
            write(part)
            part.replace(path)  # in one step, so that a crash leaves no half of it
        return read(path)


def lock_of(path: Path) -> filelock.BaseFileLock:
    """Processes take turns at a file of the cache: Windows cannot replace one that another has open."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return filelock.FileLock(f"{path}.lock")


def warn_of_damage(place: Path, error: Exception) -> None:
    """Say why something is made again that had been kept."""
    warnings.warn(f"the cache in {place} is damaged ({type(error).__name__}), so it is made again", stacklevel=3)


@functools.cache
def _imports_of(source: Path) -> tuple[Path, ...]:
    """Those at the top of the file."""
    stems = []
    for module, names in _OUR_IMPORT.findall(_text(source)):
        stem = _ROOT.joinpath(*module.split("."))
        stems += [stem / name for name in re.findall(r"\w+", names)] if stem.is_dir() else [stem]
    return tuple(file for stem in dict.fromkeys(stems) if (file := stem.with_suffix(".py")).exists())


@functools.cache
def _text(source: Path) -> str:
    return source.read_text(encoding="utf-8")
