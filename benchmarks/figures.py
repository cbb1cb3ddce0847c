"""A measured figure, and the instruments."""

import importlib
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple


class Figure(NamedTuple):
    """One row of the report."""

    name: str
    value: float
    unit: str

    def __str__(self) -> str:
        return f"| {self.name} | {self.value:{',.0f' if self.value >= 100 else '.3g'}} {self.unit} |"


def seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The best wall time of a few runs, so that compiling and other programs do not count."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return min(times)


def peak_memory_mb() -> float:
    """Of this process so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def in_own_process(job: Callable[..., Any], *arguments: Any) -> Any:
    """Run a job in a new process, so that its memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def measure_part(part: str) -> list[Figure]:
    """The figures of one module of this package."""
    return list(importlib.import_module(f"benchmarks.{part}").measure())
