"""Threads that step one batch together, without waking one another and without Python's lock.

Waking a thread takes about as long as a small batch's whole step. So a helper stays in compiled code between steps and
watches a board, on which the caller posts each step's rows. All take chunks of them until none is left, so the caller
never waits for a helper that has not come. A helper that sees no work for a moment goes to sleep.
"""

import inspect
import operator
import os
import time
from typing import Any

import numba
import numpy as np

from ev_envs.core.instructions import add_shared, call_at, load_shared, swap_shared
from ev_envs.core.kernels import HAS_MACHINE_CODE, Pinned, kernel
from ev_envs.core.threads import in_background

# The board's entries. Those that different threads write to are a line of the processor's cache apart.
_UNTAKEN, _N_ROWS, _CHUNK, _FRONT, _BACK, _UNFINISHED, _RESULT = 0, 1, 2, 8, 16, 24, 25
_CHUNKS_A_THREAD = 8
_PATIENCE = 1000  # looks at the board, which take about half a millisecond

IS_POSSIBLE = HAS_MACHINE_CODE and hasattr(os, "sched_yield")  # Windows has no such call
_give_way = numba.types.ExternalFunction("sched_yield", numba.types.int32())


class Team:
    """Runs a kernel that has the arguments `actions` and `rows`, and returns the sum of what its calls return."""

    def __init__(self, function: Any, n_threads: int) -> None:
        self._function, self._n_threads = function, n_threads
        self._actions_at = list(inspect.signature(function.py_func).parameters).index("actions")
        self._work, self._post = Pinned(_work), Pinned(_post)
        self._others: tuple[Any, ...] = ()
        self._process_id = 0

    def __call__(self, *arguments: Any) -> int:
        at = self._actions_at
        actions, rows = arguments[at : at + 2]
        others = arguments[:at] + arguments[at + 2 :]
        if self._process_id != os.getpid() or not all(map(operator.is_, others, self._others)):
            self._open_board(arguments)
            self._others, self._process_id = others, os.getpid()  # a forked child has none of its parent's threads
        board, errors = self._board, self._errors
        self._actions[:] = actions
        try:
            self._post(board, self._rows, rows, self._n_threads * _CHUNKS_A_THREAD)
            while self._asleep:
                self._asleep.pop()
                in_background(self._n_threads - 1, _help, self._work, self._job, self._asleep, errors)
            while not self._work(*self._job, False) and not errors:
                pass  # a helper still holds a chunk. Coming back to Python lets an interrupt through
            if errors:
                raise errors[0]
        except BaseException:
            self._stop()
            raise
        return board[_RESULT]

    def _open_board(self, arguments: tuple[Any, ...]) -> None:
        """For these arrays. The helpers of the last board see no more work there."""
        at, types = self._actions_at, tuple(map(numba.typeof, arguments))
        self._function.compile(types)
        compiled = self._function.overloads[types]
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        self._actions = np.empty_like(arguments[at])
        self._rows = np.empty(len(self._actions), np.int64)
        self._board = np.zeros(_RESULT + 1, np.int64)
        self._job = (address, (*arguments[:at], self._actions), self._rows, arguments[at + 2 :], self._board)
        self._asleep = [None] * (self._n_threads - 1)
        self._errors: list[BaseException] = []
        self._work(*self._job, False)  # it compiles here, and not in a helper

    def _stop(self) -> None:
        """Return once no helper writes to the arrays any more. The next call opens a new board."""
        self._process_id = 0
        while len(self._asleep) < self._n_threads - 1:
            time.sleep(0.001)


def _help(work: Pinned, job: tuple[Any, ...], asleep: list[None], errors: list[BaseException]) -> None:
    try:
        work(*job, True)
    except BaseException as error:
        errors.append(error)
    finally:
        asleep.append(None)


@kernel
def _post(board: np.ndarray, posted: np.ndarray, rows: np.ndarray, most_chunks: int) -> None:
    for place in range(rows.size):
        posted[place] = rows[place]
    chunk = max(-(-rows.size // most_chunks), 1)
    n_chunks = -(-rows.size // chunk)
    board[_N_ROWS], board[_CHUNK], board[_FRONT], board[_RESULT] = rows.size, chunk, 0, 0
    board[_BACK] = board[_UNFINISHED] = n_chunks
    add_shared(board, _UNTAKEN, n_chunks)


@kernel
def _work(address: int, before: Any, rows: np.ndarray, after: Any, board: np.ndarray, is_helper: bool) -> bool:
    """Step chunks until patience runs out, or until all are finished if this is the caller, and say which it was.

    The caller takes them from the front and helpers from the back, so a row mostly stays in one core's cache.
    """
    n_looks = 0
    while n_looks < _PATIENCE:
        n_looks += 1
        n_untaken = load_shared(board, _UNTAKEN)
        if n_untaken and swap_shared(board, _UNTAKEN, n_untaken, n_untaken - 1):
            number = add_shared(board, _BACK, -1) - 1 if is_helper else add_shared(board, _FRONT, 1)
            first = number * board[_CHUNK]
            chunk = rows[first : min(first + board[_CHUNK], board[_N_ROWS])]
            add_shared(board, _RESULT, call_at(address, before + (chunk,) + after))  # noqa: RUF005
            add_shared(board, _UNFINISHED, -1)
            n_looks = 0
        elif not is_helper and load_shared(board, _UNFINISHED) == 0:
            return True
        else:
            _give_way()  # the thread that has the work may be waiting for this core
    return False
