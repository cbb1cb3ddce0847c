"""Decorators that compile a function with numba and cache it on disk."""

import functools
import operator
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from ev_envs.core.cache import cache_dir, code_digest, lock_of, warn_of_damage
from ev_envs.core.threads import interrupts_put_off

Function = TypeVar("Function", bound=Callable[..., Any])

_ANY_ORDER = {"reassoc", "contract", "nsz"}  # of arithmetic, so that sums run as vector instructions


def kernel(function: Function) -> Function:
    """Compile a function that makes no arrays. Counting references to its slices would take 40 % of a step."""
    return _compile(function, allocates=False, fastmath=_ANY_ORDER)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes arrays. A plain `kernel` cannot call it."""
    return _compile(function, allocates=True, fastmath=_ANY_ORDER)


def exact_kernel(function: Function) -> Function:
    """An `allocating_kernel` whose arithmetic is neither reordered nor fused, so that it rounds as numpy does."""
    return _compile(function, allocates=True, fastmath=False)


class Pinned:
    """A kernel whose arguments always have the types of its first call.

    Working out the types of tuples of arrays takes numba longer than a small env's whole step.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function: Any = function
        self._call: Callable[..., Any] = function if numba.config.DISABLE_JIT else self._first_call

    __call__: Any = property(operator.attrgetter("_call"))  # a method would add a frame of Python to each call

    def _first_call(self, *arguments: Any) -> Any:
        self._call = self._function.compile(tuple(map(numba.typeof, arguments)))
        return self._call(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pinned, (self._function,)


def _compile(function: Function, *, allocates: bool, fastmath: set[str] | bool) -> Function:
    """Python calls cached machine code. Another kernel takes in an overload, which is far quicker to compile."""
    if numba.config.DISABLE_JIT:
        return function
    options = {"_nrt": allocates, "fastmath": fastmath, "error_model": "numpy"}
    folder = _cache_folder(function.__code__.co_filename)
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = numba.jit(function, cache=True, nogil=True, **options)
    finally:
        numba.config.CACHE_DIR = users_choice

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        return compiled(*arguments, **keywords)

    vars(call)["compile"] = compiled.compile = functools.partial(_load_or_compile, compiled, folder)
    overload(call, options | {"forceinline": not allocates}, strict=False)(lambda *_, **__: function)
    return cast(Function, call)


def _load_or_compile(compiled: Any, folder: Path, types: tuple[Any, ...]) -> Any:
    """One process at a time: two that saved at once could each file their code under the other's types."""
    if types in compiled.overloads:
        return compiled.overloads[types].entry_point
    files = f"*/*.{compiled.__name__}-*"
    with lock_of(folder / compiled.__name__), interrupts_put_off():  # Ctrl-C inside LLVM can free memory twice
        if not any(folder.glob(files)):
            _announce()
        try:
            return type(compiled).compile(compiled, types)
        except (EOFError, pickle.UnpicklingError) as error:  # a full disk or a crash has cut a file short
            warn_of_damage(folder, error)
            for file in folder.glob(files):
                file.unlink()
            return type(compiled).compile(compiled, types)


@functools.cache
def _announce() -> None:
    if sys.stderr is not None:  # as it is without a console
        line = f"ev-envs: compiling for the first use, which takes some seconds. The result is kept in {cache_dir()}"
        print(line, file=sys.stderr, flush=True)


@functools.cache
def _cache_folder(source: str) -> Path:
    """numba alone looks only at a kernel's own file, and would keep running an old copy of what it calls."""
    facts = numba.config.BOUNDSCHECK, numba.__version__, sys.version_info[:2]
    return cache_dir() / "kernels" / code_digest(Path(source), facts=facts)
