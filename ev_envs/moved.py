"""Keep released import paths working, for users' programs and for the pickles in their stored models."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

MOVED = {
    "ev_envs.core.profiles": ("ev_envs.sources.profiles",),
    "ev_envs.core.simulation": ("ev_envs.sources.sessions",),
    "ev_envs.data.clocks": ("ev_envs.data.times.clocks",),
    "ev_envs.data.columns": ("ev_envs.data.cells.columns", "ev_envs.data.times.clocks"),
    "ev_envs.data.delimited": ("ev_envs.data.formats.delimited",),
    "ev_envs.data.files": ("ev_envs.data.formats.archives", "ev_envs.data.formats.encodings"),
    "ev_envs.data.fleets": ("ev_envs.sources.fleets",),
    "ev_envs.data.headers": ("ev_envs.data.formats.headers",),
    "ev_envs.data.intervals": ("ev_envs.data.times.intervals",),
    "ev_envs.data.numbers": ("ev_envs.data.cells.numbers",),
    "ev_envs.data.records": ("ev_envs.data.formats.json_documents",),
    "ev_envs.data.session_times": ("ev_envs.data.times.session_times",),
    "ev_envs.data.shapes": ("ev_envs.data.cells.shapes",),
    "ev_envs.data.tables": ("ev_envs.data.formats.tables",),
    "ev_envs.data.units": ("ev_envs.data.cells.units",),
    "ev_envs.data.windows": ("ev_envs.sources.windows", "ev_envs.sources.tables"),
    "ev_envs.data.workbooks": ("ev_envs.data.formats.workbooks",),
    "ev_envs.data.zones": ("ev_envs.data.times.zones",),
    "training.agent": ("training.policies.agent",),
    "training.cli.agents": (
        "training.cli.evaluate",
        "training.cli.train",
        "training.cli.replay",
        "training.cli.common",
    ),
    "training.episodes": ("training.evaluation.episode_task",),
    "training.files": ("training.runtime.files", "training.runtime.settings"),
    "training.inputs": ("training.policies.inputs",),
    "training.inspection": ("training.cli.inspection",),
    "training.network": ("training.policies.network",),
    "training.progress": ("training.runtime.progress",),
    "training.recording": ("training.replay.recording",),
    "training.rendering": ("training.replay.rendering",),
    "training.results": ("training.evaluation.results_folder",),
    "training.runs": ("training.policies.run_folder",),
    "training.sb3": ("training.learning.vec_env",),
    "training.seeds": ("training.runtime.seeds",),
    "training.summary": ("training.evaluation.statistics",),
    "training.workers": ("training.runtime.workers",),
}
"""Where the names of a released module are now. If it still exists, it sets its `__getattr__` by `moved_names`."""


def moved_names(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which finds the names that have left it."""

    def find(name: str) -> Any:
        if not name.startswith("_"):
            for home in map(importlib.import_module, MOVED[module]):
                if hasattr(home, name):
                    return getattr(home, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class OldPaths:
    """Imports a module of `MOVED`. It belongs last in `sys.meta_path`, so that a real file always wins.

    It is a finder and a loader without their base classes, which take longer to import than all of `ev_envs`.
    """

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, cast(Any, self)) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's plain module will do."""

    def exec_module(self, module: ModuleType) -> None:
        homes = [importlib.import_module(home) for home in MOVED[module.__name__]]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]
            return
        for home in reversed(homes):
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("_")})
