"""Decorators that compile a function with numba and cache it on disk."""

import functools
import importlib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from ev_envs.core.cache import cache_dir, code_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_NEWEST_KNOWN_NUMBA = (0, 68)  # run the tests before you raise it: `compiler` and `team` use numba's private parts
_IS_KNOWN = numba.version_info.short <= _NEWEST_KNOWN_NUMBA

HAS_MACHINE_CODE = _IS_KNOWN and not numba.config.DISABLE_JIT
"""Whether we know where a compiled kernel's machine code is, and how to call it."""

_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
}


def kernel(function: Function) -> Function:
    """Compile a function that makes no arrays. Without reference counting, slicing a row costs nothing."""
    return _compile(function, allocates=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that makes arrays. A plain `kernel` cannot call it."""
    return _compile(function, allocates=True)


def exact_kernel(function: Function) -> Function:
    """An `allocating_kernel` whose arithmetic is neither reordered nor fused, so that it rounds as numpy does."""
    return _compile(function, allocates=True, is_exact=True)


class Pinned:
    """A kernel whose arguments always have the types of its first call.

    Working out the types of tuples of arrays takes numba longer than a small env's whole step.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function: Any = function
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            types = tuple(map(numba.typeof, arguments))
            self._compiled = self._function if numba.config.DISABLE_JIT else self._function.compile(types)
        return self._compiled(*arguments)

    def run_through(self, runner: Callable[[Any], Callable[..., Any]]) -> None:
        """From now on, call what `runner` makes of the kernel. A copy does not."""
        self._compiled = runner(self._function)

    def __reduce__(self) -> tuple[Any, ...]:
        return _pin, (self._function.__module__, self._function.__name__)


def _pin(module: str, name: str) -> Pinned:
    return Pinned(getattr(importlib.import_module(module), name))


def _compile(function: Function, *, allocates: bool, is_exact: bool = False) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    fastmath = False if is_exact else {"reassoc", "contract", "nsz"}
    options = _OPTIONS | {"_nrt": allocates, "fastmath": fastmath}
    if _IS_KNOWN:
        from ev_envs.core.compiler import Kernel

        compiled = Kernel(function, targetoptions=options)
    else:
        _warn_of_unknown_numba()
        compiled = numba.jit(function, **options)
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(function.__code__.co_filename)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_choice
    return cast(Function, compiled)


@functools.cache
def _warn_of_unknown_numba() -> None:
    newest = ".".join(map(str, _NEWEST_KNOWN_NUMBA))
    warnings.warn(
        f"ev-envs knows numba up to {newest}, and this is {numba.__version__}. So it compiles in the plain way: the "
        "first use takes longer, batches are slower, and results may differ in their last digits",
        stacklevel=2,
    )


@functools.cache
def _cache_folder(source: str) -> str:
    """numba alone looks only at a kernel's own file, and would keep running an old copy of what it calls."""
    return str(cache_dir() / "kernels" / code_digest(Path(source), facts=(numba.config.BOUNDSCHECK, _IS_KNOWN)))
