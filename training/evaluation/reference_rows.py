"""The package's rows of every baseline, shipped agent and bound on each task's test episodes."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

FOLDER = Path(__file__).with_name("reference")
TUNING = FOLDER / "tuning.csv"


def reference_file(task_id: str, split: str = "test") -> Path:
    """Where a split's rows are, if they are stored."""
    return FOLDER / (f"{task_id}.csv" if split == "test" else f"{task_id}.{split}.csv")


def reference_rows(task_id: str, split: str = "test") -> pd.DataFrame | None:
    """They are as in `episodes.csv`, but without times. `make reference` writes them, for `test` and `shift`."""
    path = reference_file(task_id, split)
    return pd.read_csv(path).assign(env=task_id) if path.exists() else None


def tuning_means(task_id: str) -> dict[str, float]:
    """The main baselines' mean returns on the episodes of a task's learning curves."""
    rows = pd.read_csv(TUNING)
    return rows[rows.env == task_id].groupby("policy", sort=False)["return"].mean().to_dict()


def reference_notes(task_id: str) -> dict[str, Any]:
    """What was noted with a task's rows: `n_corrections`, `n_episodes`, and the `coverage` of its intervals."""
    path = FOLDER / f"{task_id}.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
