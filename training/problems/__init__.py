"""What the other rooms know of each problem, as one record: its description, its rules and its shaped rewards.

The package `NAME` has the record `PROBLEM` of the envs in `ev_envs.NAME`, and their hyperparameters. A problem without
one gets plainer reports and trains on the defaults.
"""

import functools
import importlib
import importlib.util
from pathlib import Path
from types import ModuleType

from ev_envs import ENV_IDS, problem_name
from training.problems.common.record import Problem


def problem_of(env_id: str) -> Problem:
    """The record of an id's or a task's problem."""
    package = _package(problem_name(env_id))
    return package.PROBLEM if package else Problem()


def hyperparameters_file(env_id: str) -> Path:
    """Where an id or a task has its own hyperparameters, if it has any."""
    return Path(__file__).with_name(problem_name(env_id)) / "hyperparameters" / f"{env_id}.toml"


def all_problems() -> list[Problem]:
    """Each record once."""
    return list(dict.fromkeys(map(problem_of, ENV_IDS)))


@functools.cache
def _package(name: str) -> ModuleType | None:
    path = f"{__name__}.{name}"
    return importlib.import_module(path) if importlib.util.find_spec(path) else None


def references_file(env_id: str) -> Path:
    """The BibTeX of the papers behind an id, which need not exist."""
    return Path(__file__).parent / problem_name(env_id) / "references.bib"
