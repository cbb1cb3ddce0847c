"""The files that an env's option stands for. Nothing here needs pandas."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ev_envs.data.formats.paths import find_files

UNDERSTOOD = logging.getLogger("ev_envs.files")
"""Gets a line at the level INFO for each file that an env reads, which says what was understood of it."""

_TARIFF_KEYS = (b'"energyratestructure"', b'"energyRateStrux"', b'"dow_mask"')  # OpenEI's two spellings, and ACN-Sim's
_MOST_TARIFF_BYTES = 20_000_000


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
    """Whether an option's value is a mapping or a tariff's file, which has periods in place of a series of prices."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Mapping)
    path = Path(source).expanduser()
    if path.suffix.lower() == ".json" and path.is_file():
        with path.open("rb") as file:
            head = file.read(_MOST_TARIFF_BYTES).replace(b"\0", b"")  # UTF-16 has a zero in each letter
        return any(key in head for key in _TARIFF_KEYS)
    return path.suffix.lower() == ".toml"
