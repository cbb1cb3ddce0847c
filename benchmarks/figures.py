"""A measured figure, and the instruments."""

import importlib
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

Name = TypeVar("Name")

ROUNDS = 7


class Figure(NamedTuple):
    """One row of the report."""

    name: str
    value: float
    unit: str

    def row(self) -> dict[str, str]:
        return {"Case": self.name, "Measured": f"{_number(self.value)} {self.unit}"}


class Timing(NamedTuple):
    """Of one run, in seconds. The CPU time counts all threads, and the child processes that have ended."""

    wall: float
    cpu: float


def timed(job: Callable[[], object]) -> Timing:
    wall, cpu = time.perf_counter(), _cpu_seconds()
    job()
    return Timing(time.perf_counter() - wall, _cpu_seconds() - cpu)


def in_turns(jobs: Mapping[Name, Callable[[], object]], n_rounds: int = ROUNDS) -> dict[Name, np.ndarray]:
    """By job, [wall or cpu, round]. The jobs alternate, so that all meet the same machine. A first round warms up."""
    _, *rounds = ([timed(job) for job in jobs.values()] for _ in range(1 + n_rounds))
    return dict(zip(jobs, np.transpose(rounds, (1, 2, 0)), strict=True))


def seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The median wall time of a few runs."""
    return float(np.median([timed(job).wall for _ in range(repeats)]))


def with_range(values: np.ndarray) -> str:
    """The median, and the least and the most."""
    return f"{_number(float(np.median(values)))} ({_number(values.min())} to {_number(values.max())})"


def cores_used(timings: np.ndarray) -> str:
    """The median CPU time over wall time of what `in_turns` gives for a job."""
    wall, cpu = timings
    return f"{np.median(cpu / wall):.2f}"


def _number(value: float) -> str:
    return format(value, ",.0f" if value >= 100 else ".3g")


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def peak_memory_mb() -> float:
    """Of this process so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def in_own_process(job: Callable[..., Any], *arguments: Any) -> Any:
    """Run a job in a new process, so that its memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def measure_part(part: str) -> list[dict[str, str]]:
    """The table of one module of this package."""
    rows = importlib.import_module(f"benchmarks.{part}").measure()
    return [row.row() if isinstance(row, Figure) else row for row in rows]
