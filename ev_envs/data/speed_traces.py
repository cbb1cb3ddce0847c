"""Read drive cycles."""

import codecs
import os
import re
from pathlib import Path

import numpy as np

_METRES_PER_SECOND = {"mph": 0.44704, "km/h": 1 / 3.6, "kph": 1 / 3.6, "kmh": 1 / 3.6, "m/s": 1.0, "mps": 1.0}
_LONGEST_SECONDS = 12 * 3600


def read_speed_trace(path: str | os.PathLike[str], *, unit: str | None = None) -> np.ndarray:
    """Speeds in m/s, one a second, from a text file of seconds and speed, such as the EPA's cycles.

    Args:
        path: Two columns under any lines of titles, parted by tabs, semicolons, commas or spaces.
        unit: `mph`, `km/h` or `m/s`. By default the one that the titles name.

    Raises:
        ValueError: If the file cannot be read; the message names the cause.
    """
    if not Path(path).is_file():
        raise ValueError(f"there is no speed trace {path}")
    raw = Path(path).read_bytes()
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    titles, rows = "", []
    for number, line in enumerate(raw.decode("utf-16" if is_utf16 else "utf-8-sig", "replace").splitlines(), 1):
        if row := _numbers(line):
            rows.append(row)
        elif not rows:
            titles += line.lower() + "\n"
        elif line.strip(" \t;,\x1a"):
            raise ValueError(f"{path}, line {number}: {line[:40]!r} is not a time and a speed")
    if len(rows) < 2:
        raise ValueError(f"{path} has fewer than two rows of a time and a speed")
    seconds, speed = np.array(rows).T
    if not (np.diff(seconds) > 0).all() or not seconds[-1] - seconds[0] <= _LONGEST_SECONDS:
        raise ValueError(f"{path}: the first column must be rising seconds, over 12 hours at most")
    if not (np.isfinite(speed) & (speed >= 0)).all():
        raise ValueError(f"{path}: a speed is negative or not finite")
    return np.interp(np.arange(seconds[0], seconds[-1] + 0.5), seconds, speed) * _factor(path, unit, titles)


def _numbers(line: str) -> tuple[float, float] | None:
    line = line.replace('"', "").strip()
    fields = re.split(r"[\t;]+", line.replace(",", ".")) if re.search(r"[\t;]", line) else re.split(r"[ ,]+", line)
    try:
        seconds, speed = map(float, fields)
    except ValueError:
        return None
    return seconds, speed


def _factor(path: str | os.PathLike[str], unit: str | None, titles: str) -> float:
    words = [unit] if unit else re.findall(r"[a-z/]+", titles)
    factors = {_METRES_PER_SECOND[word] for word in words if word in _METRES_PER_SECOND}
    if len(factors) != 1:
        raise ValueError(f"{path}: unclear unit; put mph, km/h or m/s in the header, unit= or the option speed_unit")
    return factors.pop()
