"""Released names that the project itself no longer uses, made from what replaced them. `ev_envs.moved` leads here."""

from types import MappingProxyType
from typing import Any

import pandas as pd

from ev_envs import ENV_IDS
from ev_envs.core.config import Config
from ev_envs.core.observation import Layout
from training.evaluation.across_tasks import score_tasks
from training.problems import all_problems, problem_of
from training.problems.common.record import Problem
from training.problems.common.rewards import Extra
from training.report.comparisons import split_of
from training.report.tables import Table

_ALL_INPUTS = {name: inputs for problem in all_problems() for name, inputs in problem.inputs.items()}

# These are read-only, since a change to a copy would be ignored.
RULES = MappingProxyType({name: rule for problem in all_problems() for name, rule in problem.rules.items()})
INPUTS = MappingProxyType({name: inputs.make for name, inputs in _ALL_INPUTS.items()})
SHAPING = MappingProxyType(
    {
        (env_id, name): inputs.shaping
        for env_id in ENV_IDS
        for name, inputs in problem_of(env_id).inputs.items()
        if inputs.shaping
    }
)
ONE_SAMPLE_A_UNIT = tuple(name for name, inputs in _ALL_INPUTS.items() if inputs.has_sample_a_unit)


def choose_inputs(layout: Layout, discrete: bool) -> str:
    """`Problem.choose_inputs`, for a problem that is not named."""
    return "per-station" if discrete else Problem().choose_inputs(layout, is_discrete=False)


def choose_extra(recipe: Any) -> Extra | None:
    """`Problem.extra_reward`, for a problem that is not named."""
    extras = (problem.extra_reward(recipe.model_dump()) for problem in all_problems())
    return next(filter(None, extras), None)


def file_options(config: Config) -> tuple[str, ...]:
    """`Config.file_options`."""
    return config.file_options()


def table_across(tasks: pd.DataFrame) -> Table:
    """Of what `whole_tasks` gives."""
    return Table.across_tasks(score_tasks(tasks), list(tasks.env.unique()), split_of(tasks))
