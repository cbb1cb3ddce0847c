"""Keep released import paths working, for users' programs and for the pickles in their stored models."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

MOVED = {
    "ev_envs.core.prefetch": ("ev_envs.core.instructions",),
    "ev_envs.core.profiles": ("ev_envs.sources.profiles",),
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
    "ev_envs.site.clock": ("ev_envs.core.clock",),
    "ev_envs.site.tariff": ("ev_envs.sources.tariff",),
    "ev_envs.sources.diary": ("ev_envs.sources.shared_days",),
    "ev_envs.sources.meters": ("ev_envs.site.meters",),
    "training.agent": ("training.policies.agent",),
    "training.cli.agents": (
        "training.cli.evaluate",
        "training.cli.train",
        "training.cli.replay",
        "training.cli.common",
    ),
    "training.episodes": ("training.evaluation.episode_task",),
    "training.evaluation.first_readers": ("training.evaluation.old_rows",),
    "training.evaluation.highlights": ("training.report.highlights",),
    "training.evaluation.problems": ("training.problems",),
    "training.evaluation.problems.base": ("training.problems.common.record",),
    "training.evaluation.problems.fleets": ("training.problems.common.fleets",),
    "training.evaluation.problems.guangdong": ("training.problems.guangdong",),
    "training.evaluation.problems.iet": ("training.problems.iet",),
    "training.evaluation.problems.parking": ("training.problems.parking",),
    "training.evaluation.problems.site": ("training.problems.site",),
    "training.evaluation.problems.stations": ("training.problems.stations",),
    "training.evaluation.runner": ("training.commands.evaluate", "training.commands.playing"),
    "training.evaluation.seen_days": ("training.evaluation.fairness",),
    "training.evaluation.task_runner": ("training.commands.benchmark",),
    "training.files": ("training.runtime.files", "training.runtime.identity"),
    "training.inputs": ("training.policies.inputs",),
    "training.inspection": ("training.cli.inspection",),
    "training.learning.extras": ("training.problems.common.rewards",),
    "training.learning.shaping": ("training.problems.common.rewards",),
    "training.network": ("training.policies.network",),
    "training.policies.fingerprints": ("training.runtime.fingerprints",),
    "training.policies.inputs": ("training.problems.common.inputs",),
    "training.policies.rules": (
        "training.problems.common.rule",
        "training.problems.guangdong",
        "training.problems.parking",
        "training.problems.site",
        "training.problems.stations",
    ),
    "training.policies.rules.base": ("training.problems.common.rule",),
    "training.policies.rules.bidding": ("training.problems.guangdong.bidding",),
    "training.policies.rules.lots": ("training.problems.parking.rules",),
    "training.policies.rules.peaks": ("training.problems.common.peaks",),
    "training.policies.rules.planning": ("training.problems.guangdong.planning",),
    "training.policies.rules.site": ("training.problems.site.rules",),
    "training.policies.rules.stations": ("training.problems.stations.rules",),
    "training.policies.rules.stays": ("training.problems.common.stays",),
    "training.policies.rules.vehicles": ("training.problems.common.vehicles",),
    "training.policies.user_files": ("training.runtime.user_files",),
    "training.progress": ("training.runtime.progress",),
    "training.recording": ("training.replay.recording",),
    "training.rendering": ("training.replay.rendering",),
    "training.replay": ("training.commands.record", "training.commands.render", "training.commands.trace"),
    "training.replay.recording": ("training.commands.record",),
    "training.replay.rendering": ("training.commands.render",),
    "training.replay.tracing": ("training.commands.trace", "training.evaluation.tracing"),
    "training.results": ("training.evaluation.results_folder",),
    "training.runs": ("training.policies.run_folder",),
    "training.runtime.settings": ("training.runtime.identity",),
    "training.sb3": ("training.learning.vec_env",),
    "training.seeds": ("training.runtime.seeds",),
    "training.summary": ("training.evaluation.statistics",),
    "training.workers": ("training.runtime.workers",),
}
"""Where the names of a released module that is gone are now."""

MOVED_NAMES = {
    "ev_envs.core.simulation": {"ev_envs.sources.sessions": "FleetOptions open_sessions"},
    "ev_envs.iet.nets": {"ev_envs.iet.nets.case": "MAX_BUSES"},
    "ev_envs.site.tariff": {"ev_envs.sources.files": "has_periods", "ev_envs.site.scenario": "DEFAULT_TARIFF"},
    "ev_envs.sources.diary": {"ev_envs.sources.shared_days": "Diary=SharedDays"},
    "training.evaluation": {
        "training.commands.benchmark": "benchmark",
        "training.commands.evaluate": "evaluate",
        "training.commands.playing": "PolicyError",
        "training.evaluation.across_tasks": "performance_profiles score_tasks",
        "training.evaluation.statistics": "interval pool_seeds summarise",
    },
    "training.evaluation.highlights": {"training.report.highlights": "Cast=PolicyRoles"},
    "training.evaluation.playing": {
        "training.commands.playing": "Played play",
        "training.evaluation.playing": "Crew=Workers",
    },
    "training.evaluation.problems.base": {"training.problems.common.record": "Course=EpisodeSeries"},
    "training.evaluation.provenance": {"training.retired": "file_options"},
    "training.evaluation.sweeps": {"training.commands.sweep": "play_sweep"},
    "training.learning.extras": {"training.retired": "choose_extra"},
    "training.learning.shaping": {"training.retired": "SHAPING"},
    "training.policies": {
        "training.policies.agent": "Agent",
        "training.policies.entries": "BOUND Entry SHIPPED_AGENT",
        "training.policies.names": "find_policies find_policy",
    },
    "training.policies.inputs": {"training.retired": "INPUTS ONE_SAMPLE_A_UNIT choose_inputs"},
    "training.policies.rules": {"training.retired": "RULES"},
    "training.replay.rendering": {"training.report.captions": "name_episode"},
    "training.report": {"training.report.page": "write_reports"},
    "training.report.comparisons": {"training.retired": "table_across"},
    "training.report.savings": {"training.commands.savings": "find_savings"},
}
"""Single names that have left a released module, by where they are now. `Old=New` has been renamed.

If that module still exists, it sets its `__getattr__` by `moved_names`.
"""


def moved_names(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which finds the names that have left it."""

    def find(name: str) -> Any:
        places = _places_of_names(module)
        if name == "__all__":  # `import *` asks for it
            return [*_public_names(sys.modules[module]), *places]
        if name not in places:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, new_name = places[name]
        return getattr(importlib.import_module(home), new_name)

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
        name = module.__name__
        homes = [importlib.import_module(home) for home in MOVED[name]]
        is_package = any(old.startswith(f"{name}.") for old in MOVED)
        if len(homes) == 1 and not is_package and name not in MOVED_NAMES:
            sys.modules[name] = homes[0]
            return
        if is_package:
            module.__path__ = []  # so that its modules are found here, and no file is loaded under a second name
        for home in reversed(homes):
            vars(module).update({public: getattr(home, public) for public in _public_names(home)})
        find = moved_names(name)
        vars(module).update({old_name: find(old_name) for old_name in _places_of_names(name)})


def _places_of_names(module: str) -> dict[str, tuple[str, str]]:
    """By its old name, the module and the name that each has now."""
    places = {}
    for home, names in MOVED_NAMES.get(module, {}).items():
        for name in names.split():
            old_name, _, new_name = name.partition("=")
            places[old_name] = home, new_name or old_name
    return places


def _public_names(module: ModuleType) -> list[str]:
    return [name for name in vars(module) if not name.startswith("_")]
