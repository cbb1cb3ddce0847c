"""What the results page compares, and where its rows are stored."""

from pathlib import Path

import pandas as pd

from ev_envs import base_id
from ev_envs.tasks import TASKS
from training.evaluation.reference_rows import reference_rows
from training.evaluation.statistics import pool_seeds
from training.policies.entries import SHIPPED_AGENT
from training.policies.run_folder import OFF_POLICY

OURS, PLAIN_PPO = "ours", "plain-ppo"
SEEDS = (0, 1, 2)
SHIPPED_RUN = f"{OURS}/seed-{SEEDS[0]}"
METHODS = (OURS, PLAIN_PPO, *OFF_POLICY)
OFF_POLICY_IDS = tuple(task_id for task_id in TASKS if base_id(task_id) != "EVStationSelect-v0")  # that one is discrete
STORED = Path(__file__).with_name("stored")


def method_of(run_name: str) -> str:
    """A run is stored as `METHOD/seed-N`, or as `METHOD` if that has only one."""
    return run_name.partition("/")[0]


def stored_episodes(task_id: str) -> pd.DataFrame:
    """A row for each run and test episode."""
    return pd.read_csv(STORED / f"{task_id}.csv").assign(env=task_id)


def stored_curves(task_id: str) -> pd.DataFrame:
    """A row for each run and checkpoint."""
    return pd.read_csv(STORED / f"{task_id}.curves.csv")


def compared_episodes(task_id: str) -> pd.DataFrame:
    """The baselines' rows and the runs', with each method's seeds as one policy."""
    rows = reference_rows(task_id)
    assert rows is not None
    return pool_seeds(pd.concat([rows[rows.policy != SHIPPED_AGENT], stored_episodes(task_id)], ignore_index=True))
