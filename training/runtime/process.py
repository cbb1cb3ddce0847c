"""One worker process, which is replaced if it dies or runs out of time."""

import concurrent.futures
import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import loky
import psutil
from loky.process_executor import TerminatedWorkerError

_TRIES = 3
_IDLE_SECONDS = 300
_STARTING = threading.Lock()


class Worker:
    """Its process starts with the first task, in `folder` if that exists, and imports the user's code afresh.

    It has the environment's `variables`, unless its machine sets them itself.
    """

    def __init__(self, folder: str, variables: Mapping[str, str] | None = None) -> None:
        self._folder, self._variables = folder, variables or {}
        self._executor: Any = None
        self._is_closed = False

    def run(self, task: Callable[[], Any], time_limit: float | None = None) -> Any:
        """The task's result. Its `prepare()`, if it has one, does not count against the limit in seconds."""
        for _ in range(_TRIES):
            try:
                if time_limit and hasattr(task, "prepare"):
                    self._submit(task.prepare).result()
                future = self._submit(task)
                if concurrent.futures.wait([future], time_limit).done:
                    return future.result()
            except TerminatedWorkerError:
                self._kill()
                continue
            except loky.BrokenProcessPool:  # the task could not be unpickled there
                self._kill()
                raise
            self._kill()
            raise TimeoutError(f"it took more than the time limit of {time_limit:g} s")
        raise RuntimeError(f"its worker process died {_TRIES} times")

    def close(self) -> None:
        """End the process now, even in the middle of a task."""
        with _STARTING:
            self._is_closed = True
        self._kill()

    def _submit(self, call: Callable[[], Any]) -> concurrent.futures.Future:
        with _STARTING, _safe_path():
            if self._is_closed:
                raise RuntimeError("the worker was closed")
            if self._executor is None:
                # Each worker has one core, and loky would take a large env for a leak.
                variables = {
                    "OMP_NUM_THREADS": "1",
                    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
                    **self._variables,
                    **os.environ,
                }
                start = {"initializer": _start, "initargs": (os.getpid(), self._folder), "env": variables}
                self._executor = loky.ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, **start)
            return self._executor.submit(call)

    def _kill(self) -> None:
        executor, self._executor = self._executor, None
        if executor is not None:
            executor.shutdown(kill_workers=True)


@contextlib.contextmanager
def _safe_path() -> Iterator[None]:
    """Python would start a process with the current folder first on its path, and run the user's `queue.py`."""
    was_set = "PYTHONSAFEPATH" in os.environ
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    try:
        yield
    finally:
        if not was_set:
            del os.environ["PYTHONSAFEPATH"]


def _start(parent_id: int, folder: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the command's to handle
    threading.Thread(target=_end_with, args=(psutil.Process(parent_id),), daemon=True).start()
    with contextlib.suppress(OSError):  # on another machine, paths are relative to the worker's own folder
        os.chdir(folder)


def _end_with(parent: psutil.Process) -> None:
    """Also if the command is killed."""
    with contextlib.suppress(psutil.NoSuchProcess):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
