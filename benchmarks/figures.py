"""A measured figure, and the stopwatch."""

import dataclasses
import time
from collections.abc import Callable


@dataclasses.dataclass(frozen=True)
class Figure:
    """One line of the report."""

    name: str
    value: float
    unit: str
    target: str = ""


def seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The best wall time of a few runs, so that compiling and other programs do not count."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return min(times)
