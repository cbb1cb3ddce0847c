"""Run tasks here, in local processes, or on a Dask cluster. A task whose worker dies runs again."""

import collections
import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from ev_envs.extras import require

Task = TypeVar("Task", bound=Callable[[], Any])

_TRIES = 3
_CONNECT_SECONDS = 10
_WAIT_FOR_WORKERS_SECONDS = 120
_ONE_AT_A_TIME = threading.Lock()


def work(
    tasks: collections.deque[Task], jobs: int = 1, scheduler: str | None = None
) -> Iterator[tuple[Task, Any | Exception]]:
    """Yield each task with its result or its exception. The caller may change `tasks` between them."""
    if jobs < 1:
        raise ValueError(f"--jobs must be at least 1, not {jobs}")
    if scheduler and jobs > 1:
        raise ValueError("give --jobs or --scheduler, not both")
    return _on_cluster(tasks, scheduler) if scheduler else _in_processes(tasks, jobs) if jobs > 1 else _here(tasks)


def _here(tasks: collections.deque[Task]) -> Iterator[tuple[Task, Any]]:
    while tasks:
        task = tasks.popleft()
        try:
            result = task()
        except Exception as error:
            result = error
        yield task, result


def _in_processes(tasks: collections.deque[Task], jobs: int) -> Iterator[tuple[Task, Any]]:
    """A pool for each worker, so that a death is the fault of one task."""
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future, tuple[Task, int, ProcessPoolExecutor]] = {}

    def start(task: Task, tries: int) -> None:
        pool = idle.pop() if idle else ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)
        try:
            running[pool.submit(task)] = task, tries + 1, pool
        except BrokenProcessPool:  # it died while idle
            start(task, tries)

    try:
        while tasks or running:
            while tasks and len(running) < jobs:
                start(tasks.popleft(), 0)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, tries, pool = running.pop(future)
                if not isinstance(future.exception(), BrokenProcessPool):
                    idle.append(pool)
                    yield task, future.exception() or future.result()
                elif tries < _TRIES:
                    start(task, tries)
                else:
                    yield task, RuntimeError(f"its worker process died {_TRIES} times")
    finally:
        for _, _, pool in running.values():
            for process in list((pool._processes or {}).values()):
                process.terminate()
        for pool in idle:
            pool.shutdown()


def _follow_parent() -> None:
    """End with the command, even if that is killed; Ctrl-C is the command's to handle."""

    def watch() -> None:
        parent: Any = multiprocessing.parent_process()
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(tasks: collections.deque[Task], address: str) -> Iterator[tuple[Task, Any]]:
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address} ({error}): check --scheduler") from None
    running: dict[Any, Task] = {}
    with client:
        while tasks or running:
            try:
                client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_SECONDS)
            except TimeoutError:
                raise ValueError(f"the cluster at {address} has no workers: start some with `dask worker`") from None
            for _ in range(min(len(tasks), 2 * len(client.nthreads()) - len(running))):
                task = tasks.popleft()
                running[client.submit(_alone, task, pure=False)] = task
            with contextlib.suppress(TimeoutError), client.as_current():
                distributed.wait(list(running), timeout=5, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                yield running.pop(future), future.exception() or future.result()


def _alone(task: Callable[[], Any]) -> Any:
    # A worker's threads would share torch's random state and the cached envs.
    with _ONE_AT_A_TIME:
        return task()
