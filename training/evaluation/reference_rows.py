"""The package's rows of every baseline, shipped agent and bound on each task's test episodes."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

FOLDER = Path(__file__).with_name("reference")


def reference_rows(task_id: str) -> pd.DataFrame | None:
    """They are as in `episodes.csv`, but without times. `make reference` writes them."""
    path = FOLDER / f"{task_id}.csv"
    return pd.read_csv(path).assign(env=task_id) if path.exists() else None


def reference_notes(task_id: str) -> dict[str, Any]:
    """What was noted with a task's rows: `n_corrections`, `n_episodes`, and on real days `coverage`."""
    path = FOLDER / f"{task_id}.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
