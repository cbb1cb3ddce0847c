"""The courses of a results folder's episodes, from which the report draws them without playing them again.

Each is a line of JSON. A series is float32, compressed by zlib and written in base64.
"""

import base64
import json
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from training.problems.common.record import EpisodeSeries
from training.runtime.files import naming

COURSES = "courses.jsonl"
_STAMP = ("env", "policy", "seed", "return")  # the return tells a course from that of a replaced policy
_FLOAT = np.dtype("<f4")


def write_course(folder: Path, row: Mapping[str, Any], course: EpisodeSeries) -> None:
    """Add the course of an episode's row. No result depends on it, so this does not wait for the disk."""
    line = {name: row[name] for name in _STAMP} | {"series": {name: _pack(values) for name, values in course.items()}}
    with naming(folder / COURSES), (folder / COURSES).open("a", encoding="utf-8") as file:
        file.write("\n" + json.dumps(line))


def read_courses(folder: Path, rows: Iterable[Mapping[str, Any]]) -> dict[tuple[str, int], EpisodeSeries]:
    """By policy and seed, the courses that the folder has of these rows of one id."""
    wanted = {_stamp(row) for row in rows}
    if not wanted or not (folder / COURSES).exists():
        return {}
    courses = {}
    with (folder / COURSES).open(encoding="utf-8", errors="replace") as file:
        for text in file:
            try:
                line = json.loads(text)
                if _stamp(line) in wanted:
                    courses[line["policy"], line["seed"]] = {
                        name: _unpack(packed) for name, packed in line["series"].items()
                    }
            except (ValueError, zlib.error):  # a kill has cut the line short; the report names what it lacks
                continue
    return courses


def _stamp(row: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(row[name] for name in _STAMP)


def _pack(values: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(np.asarray(values, _FLOAT).tobytes())).decode()


def _unpack(text: str) -> np.ndarray:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), _FLOAT).astype(np.float64)
