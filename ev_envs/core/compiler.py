"""Make numba compile a kernel sooner, and tell the user why there is a wait.

Left alone, numba gives every kernel an entry from Python and machine code of its own, once for each constant that it is
called with. Most kernels are only ever inlined into others, and need none of that.
"""

import contextlib
import functools
import gc
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numba.core import caching, codegen, compiler, event, types
from numba.core.registry import CPUDispatcher

from ev_envs.core.cache import cache_dir, warn_of_damage


class Kernel(CPUDispatcher):
    """A compiled function. Python calls its cached machine code, and another kernel takes in its `_Part`."""

    @functools.cached_property
    def _part(self) -> "_Part":
        allocates = self.targetoptions["_nrt"]
        options = self.targetoptions | {"no_cpython_wrapper": True, "forceinline": not allocates}
        return _Part(self.py_func, targetoptions=options, pipeline_class=_PartCompiler)

    @property
    def _numba_type_(self) -> Any:
        return self._part._numba_type_

    def enable_caching(self) -> None:
        self._cache = _MendingCache(self.py_func)

    def compile(self, sig: Any) -> Any:
        with event.install_listener("numba:compile", _Announcer()), _without_garbage_collection():
            return super().compile(sig)


class _MendingCache(caching.FunctionCache):
    """numba would raise at every use of a file that a full disk or a crash has cut short."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            loaded = super().load_overload(sig, target_context)
        except Exception as error:
            warn_of_damage(Path(self.cache_path), error)
            self.flush()
            return None
        is_mixed_up = loaded and loaded.signature.args != tuple(sig)  # by two processes that saved at the same moment
        return None if is_mixed_up else loaded


class _Part(CPUDispatcher):
    """A kernel as other kernels call it. A constant argument is left for the optimiser to fold after inlining."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _PartLibrary(codegen.JITCodeLibrary):
    """Optimised code for callers to link in, from which no machine code is made."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout  # the passes over the whole module do the rest

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps a copy
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class _Announcer(event.Listener):
    """numba sends the event only if its cache lacks the function."""

    def on_start(self, _: event.Event) -> None:
        _announce()

    def on_end(self, _: event.Event) -> None:
        pass


@functools.cache
def _announce() -> None:
    if sys.stderr is not None:  # as it is without a console
        line = f"ev-envs: compiling for the first use, which takes some seconds. The result is kept in {cache_dir()}"
        print(line, file=sys.stderr, flush=True)


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Compiling makes millions of objects, which the collector would search again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
