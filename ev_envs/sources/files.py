"""The files that an env's option stands for. Nothing here needs pandas."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ev_envs.data.formats.paths import find_files


def files_of(source: Any) -> list[Path]:
    """The files that an option's value stands for: a path, a folder, a pattern such as `2024-*.csv`, or a list of them.

    A list keeps its order, and the files of a folder or a pattern come by name. DataFrames, numbers and names of
    nothing on the disk have no files.
    """
    if isinstance(source, str | os.PathLike):
        return find_files(source)
    if isinstance(source, list | tuple):
        return [path for entry in source for path in files_of(entry)]
    return []


def has_periods(source: Any) -> bool:
    """Whether an option's value is a mapping or a TOML file, which states periods in place of a series of prices."""
    is_path = isinstance(source, str | os.PathLike)
    return isinstance(source, Mapping) or (is_path and Path(source).suffix.lower() == ".toml")
