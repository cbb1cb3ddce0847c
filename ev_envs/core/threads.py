"""Share the rows of a batch among threads."""

import functools
import operator
import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

import numpy as np


def n_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(n_threads: int, job: Callable[[Any, np.ndarray], None], shared: Any, rows: np.ndarray) -> None:
    """Call `job(shared, part)` for even parts of `rows` at once. Every part has ended when this returns or raises."""
    if n_threads == 1 or rows.size < 2:
        job(shared, rows)
        return
    length = -(-rows.size // n_threads)
    others = range(length, rows.size, length)
    waiting = _work_queue(os.getpid(), n_threads - 1)
    outcomes: SimpleQueue[BaseException | None] = SimpleQueue()
    for first in others:
        waiting.put((_run, job, shared, rows[first : first + length], outcomes))
    try:
        job(shared, rows[:length])
    finally:
        errors = [outcomes.get() for _ in others]
    for error in filter(None, errors):
        raise error


def in_background(n_workers: int, job: Callable[..., None], *arguments: Any) -> None:
    """Have one of so many standing threads call a job that raises nothing."""
    _work_queue(os.getpid(), n_workers).put((job, *arguments))


@functools.cache
def _work_queue(process_id: int, n_workers: int) -> SimpleQueue:
    """A queue that standing threads serve. A `ThreadPoolExecutor` takes twice as long to hand a job over.

    It is kept by process, because a forked child inherits a queue but not its threads.
    """
    waiting: SimpleQueue = SimpleQueue()
    for _ in range(n_workers):
        threading.Thread(target=_serve, args=(waiting,), name=f"ev-envs-{process_id}", daemon=True).start()
    return waiting


def _serve(waiting: SimpleQueue) -> None:
    while True:
        operator.call(*waiting.get())  # in a call of its own, so that an idle thread keeps no env alive


def _run(job: Callable[[Any, np.ndarray], None], shared: Any, rows: np.ndarray, outcomes: SimpleQueue) -> None:
    try:
        job(shared, rows)
    except BaseException as error:
        outcomes.put(error)
    else:
        outcomes.put(None)
