"""Share the rows of a batch among threads.

They are Python's own, over kernels that release its lock. Of numba's threading layers, GNU OpenMP ends a forked child,
the work queue ends a process in which two threads use it, and TBB is not built for every processor.
"""

import contextlib
import functools
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

_HAS_HANDLER = signal.getsignal(signal.SIGINT) is not None  # a program that embeds Python may keep Ctrl-C to itself


def in_threads(n_threads: int, job: Callable[[Any, np.ndarray], None], shared: Any, rows: np.ndarray) -> None:
    """Call `job(shared, part)` for even parts of `rows` at once. Every part has ended when this returns or raises.

    The caller takes the parts that no other thread has begun, so it never waits for one that is busy or cannot start.
    """
    if n_threads == 1 or rows.size < 2:
        job(shared, rows)
        return
    length = -(-rows.size // n_threads)
    firsts = iter(range(0, rows.size, length))

    def take_parts() -> None:
        for first in firsts:
            job(shared, rows[first : first + length])

    futures = []
    with interrupts_put_off():
        with contextlib.suppress(RuntimeError):  # the system has no thread to give, or Python is shutting down
            for number in range(1, n_threads):
                futures.append(_executor(os.getpid(), number).submit(take_parts))
        try:
            take_parts()
        finally:
            errors = [future.exception() for future in futures if not future.cancel()]
    for error in filter(None, errors):
        raise error


@functools.cache
def _executor(process_id: int, number: int) -> ThreadPoolExecutor:
    """Start one thread. It is kept by process, because a forked child has none of its parent's threads."""
    executor = ThreadPoolExecutor(1, f"ev-envs-{number}")
    executor.submit(int)
    return executor


@contextlib.contextmanager
def interrupts_put_off() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends. Inside an executor's code, it could leave a lock taken for ever."""
    if threading.current_thread() is not threading.main_thread() or not _HAS_HANDLER:
        yield
        return
    caught = []
    handler = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            signal.raise_signal(signal.SIGINT)
