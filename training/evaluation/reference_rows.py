"""The package's rows of every baseline, shipped agent and bound on each task's test episodes."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from training.policies.cards import Statement
from training.policies.run_folder import BASELINE

FOLDER = Path(__file__).with_name("reference")
TUNING, UNTRAINED = FOLDER / "tuning.csv", FOLDER / "untrained.csv"
STANDARD_PPO = "standard-ppo"  # only its rows and curves ship, so it cannot play
STANDARD_PPO_MADE_BY = "Stable-Baselines3's PPO for a million steps, normalised and masked, on the default interface"
STANDARD_PPO_STATEMENT = Statement(track="direct", steps=1_003_520)  # the first whole rollout past a million
STANDARD_PPO_CURVES = FOLDER / f"{STANDARD_PPO}.curves.csv"


def reference_file(task_id: str, split: str = "test") -> Path:
    """Where a split's rows are, if they are stored."""
    return FOLDER / (f"{task_id}.csv" if split == "test" else f"{task_id}.{split}.csv")


def reference_rows(task_id: str, split: str = "test") -> pd.DataFrame | None:
    """They are as in `episodes.csv`, but without times. `make reference` writes them, for `test` and `shift`."""
    path = reference_file(task_id, split)
    return pd.read_csv(path).assign(env=task_id) if path.exists() else None


def standard_ppo_file(task_id: str) -> Path:
    """Where the test rows of its three training seeds are."""
    return FOLDER / f"{task_id}.{STANDARD_PPO}.csv"


def benchmark_rows(task_id: str, split: str = "test") -> pd.DataFrame | None:
    """`reference_rows`, and in the test those of `standard-ppo` too."""
    rows, path = reference_rows(task_id, split), standard_ppo_file(task_id)
    if split != "test" or not path.exists():
        return rows
    return pd.concat([rows, pd.read_csv(path).assign(env=task_id)], ignore_index=True)


def standard_ppo_curve(task_id: str, run: str) -> pd.DataFrame:
    """As a run folder's `curve.csv`."""
    curves = pd.read_csv(STANDARD_PPO_CURVES)
    curve = curves[(curves.env == task_id) & (curves.policy == run)].drop(columns=["env", "policy"])
    return curve.assign(**baseline_columns(task_id))


def untrained_scores(task_id: str) -> dict[str, float]:
    """What `rl`, `rl-direct` and `standard-ppo` score on a task's test before training, as three seeds' mean."""
    rows = pd.read_csv(UNTRAINED)
    return rows[rows.env == task_id].set_index("policy").score.to_dict()


def baseline_columns(task_id: str) -> dict[str, float]:
    """`tuning_means`, as further columns of a curve."""
    return {BASELINE + name: mean for name, mean in tuning_means(task_id).items()}


def tuning_means(task_id: str) -> dict[str, float]:
    """The main baselines' mean returns on the episodes of a task's learning curves."""
    rows = pd.read_csv(TUNING)
    return rows[rows.env == task_id].groupby("policy", sort=False)["return"].mean().to_dict()


def reference_notes(task_id: str) -> dict[str, Any]:
    """What was noted with a task's rows: `n_corrections`, `n_episodes`, and the `coverage` of its intervals."""
    path = FOLDER / f"{task_id}.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
