"""What the results page compares, and where its rows are stored."""

from pathlib import Path

import pandas as pd

from ev_envs import base_id
from ev_envs.tasks import TASKS
from training.evaluation.reference_rows import STANDARD_PPO, STANDARD_PPO_CURVES, benchmark_rows
from training.evaluation.statistics import pool_seeds
from training.policies.run_folder import OFF_POLICY, SHIPPED_AGENT, SHIPPED_DIRECT, SHIPPED_FOLDERS

RECIPE_OF = {SHIPPED_AGENT: "default", SHIPPED_DIRECT: "direct"}
"""The agent that ships under each name is its recipe's first seed."""

SEEDS = (0, 1, 2)
SEEDED_METHODS = (*RECIPE_OF, STANDARD_PPO)
METHODS = (*SEEDED_METHODS, *OFF_POLICY)
OFF_POLICY_IDS = tuple(task_id for task_id in TASKS if base_id(task_id) != "EVStationSelect-v0")  # that one is discrete
STORED = Path(__file__).with_name("stored")
"""The rows of `standard-ppo` are in the package instead, since users' tables show them."""


def run_name(method: str, seed: int = SEEDS[0]) -> str:
    """A method with a single run is stored under its own name."""
    return f"{method}/seed-{seed}"


def stored_episodes(task_id: str) -> pd.DataFrame:
    """A row for each run and test episode."""
    return pd.read_csv(STORED / f"{task_id}.csv").assign(env=task_id)


def stored_curves(task_id: str) -> pd.DataFrame:
    """A row for each run and checkpoint."""
    standard = pd.read_csv(STANDARD_PPO_CURVES)
    return pd.concat(
        [pd.read_csv(STORED / f"{task_id}.curves.csv"), standard[standard.env == task_id]], ignore_index=True
    )


def compared_episodes(task_id: str) -> pd.DataFrame:
    """The baselines' rows and the runs', with each method's seeds as one policy."""
    rows = benchmark_rows(task_id)
    assert rows is not None
    return pool_seeds(
        pd.concat([rows[~rows.policy.isin(SHIPPED_FOLDERS)], stored_episodes(task_id)], ignore_index=True)
    )
