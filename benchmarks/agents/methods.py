"""What the results page compares, and where its rows are stored."""

from pathlib import Path

import pandas as pd

from benchmarks.agents.rivals import EXAMPLES
from ev_envs import base_id
from ev_envs.tasks import TASKS
from training.evaluation.reference_rows import STANDARD_PPO, reference_rows, runs_file, stored_curves
from training.evaluation.statistics import method_of, pool_seeds
from training.policies.run_folder import OFF_POLICY, SHIPPED_AGENT, SHIPPED_DIRECT, trained_on

RECIPE_OF = {SHIPPED_AGENT: "default", SHIPPED_DIRECT: "direct"}
"""The agent that ships under each name is its recipe's first seed."""

SEEDS = (0, 1, 2)
SEEDED_METHODS = (*RECIPE_OF, STANDARD_PPO)
METHODS = (*SEEDED_METHODS, *OFF_POLICY, *EXAMPLES)
OFF_POLICY_IDS = tuple(
    task_id for task_id in TASKS if base_id(task_id) != "EVStationSelect-v0" and not TASKS[task_id].variety
)
STORED = Path(__file__).with_name("stored")


def run_name(method: str, seed: int = SEEDS[0]) -> str:
    """The name under which a run is stored. A shipped agent has its method's."""
    return method if method in RECIPE_OF and seed == SEEDS[0] else f"{method}/seed-{seed}"


def training_task(task_id: str, method: str) -> str:
    """On which task a method is trained to play this one."""
    return trained_on(task_id) if method in RECIPE_OF else task_id


def curves_of(task_id: str, method: str) -> pd.DataFrame:
    """Those of the method's runs that play a task."""
    curves = stored_curves(training_task(task_id, method))
    return curves[curves.policy.map(method_of) == method]


def compared_episodes(task_id: str) -> pd.DataFrame:
    """The baselines' rows and those of all stored runs, with each method's seeds as one policy."""
    runs = pd.read_csv(runs_file(task_id)).assign(env=task_id)
    return pool_seeds(pd.concat([reference_rows(task_id), runs], ignore_index=True))
