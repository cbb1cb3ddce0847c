"""Play finished runs on a task's test, store their rows and curves, and ship the first of ours."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

import training
from benchmarks.agents.methods import SHIPPED_RUN, STORED
from benchmarks.reference import replace_rows, stored_splits, update_rows
from training.policies.entries import SHIPPED_AGENT
from training.policies.run_folder import CURVE, NETWORK, RUN, SHIPPED

_KEPT = ["policy", "seed", "return", "unserved_kwh", "early_shortfall_kwh"]


def store(task_id: str, folders: Mapping[str, Path]) -> None:
    """`folders` are some of `run_folders`. The rows of other runs are kept."""
    rows = training.benchmark(task_id, folders, progress=True).query("policy in @folders")
    curves = pd.concat(pd.read_csv(folder / CURVE).assign(policy=name) for name, folder in folders.items())
    update_rows(STORED / f"{task_id}.csv", rows.filter(_KEPT), "policy")
    update_rows(STORED / f"{task_id}.curves.csv", curves[["policy", "steps", "seconds", "return"]], "policy")
    if SHIPPED_RUN in folders:
        _ship(task_id, folders[SHIPPED_RUN], rows[rows.policy == SHIPPED_RUN])


def _ship(task_id: str, folder: Path, rows: pd.DataFrame) -> None:
    (SHIPPED / task_id).mkdir(exist_ok=True)
    for name in (RUN, NETWORK, CURVE):
        shutil.copyfile(folder / name, SHIPPED / task_id / name)
    replace_rows(task_id, rows.assign(policy=SHIPPED_AGENT))
    if "shift" in stored_splits(task_id):
        replace_rows(task_id, training.evaluate(task_id, [SHIPPED_AGENT], split="shift"), "shift")
