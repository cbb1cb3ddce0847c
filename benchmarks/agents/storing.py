"""Play finished runs on a task's test, store their rows and curves, and ship the first seed of each recipe."""

import shutil
from pathlib import Path

import pandas as pd

import training
from benchmarks.agents.methods import STORED, run_name
from benchmarks.agents.runs import run_folders
from benchmarks.reference import replace_rows, stored_splits, update_rows, write_notes, write_played
from training.evaluation.reference_rows import STANDARD_PPO, STANDARD_PPO_CURVES, reference_notes, standard_ppo_file
from training.policies.run_folder import CURVE, NETWORK, RUN, SHIPPED_AGENT, SHIPPED_FOLDERS

_KEPT = ["policy", "seed", "return", "unserved_kwh", "early_shortfall_kwh"]


def store(task_id: str, method: str) -> None:
    """The rows of other methods are kept."""
    folders = run_folders(task_id, method)
    rows = training.evaluate(task_id, folders, episodes=reference_notes(task_id)["n_episodes"], progress=True)
    curves = pd.concat(pd.read_csv(folder / CURVE).assign(policy=name) for name, folder in folders.items())
    curves = curves[["policy", "steps", "seconds", "return"]]
    if method == STANDARD_PPO:
        write_played(standard_ppo_file(task_id), rows)
        update_rows(STANDARD_PPO_CURVES, curves.assign(env=task_id), "env")
        return
    update_rows(STORED / f"{task_id}.csv", rows.filter(_KEPT), "policy")
    update_rows(STORED / f"{task_id}.curves.csv", curves, "policy")
    if method in SHIPPED_FOLDERS:
        _ship(task_id, method, folders[run_name(method)], rows[rows.policy == run_name(method)])


def _ship(task_id: str, name: str, folder: Path, rows: pd.DataFrame) -> None:
    shipped = SHIPPED_FOLDERS[name] / task_id
    shipped.mkdir(parents=True, exist_ok=True)
    for file in (RUN, NETWORK, CURVE):
        shutil.copyfile(folder / file, shipped / file)
    replace_rows(task_id, rows.assign(policy=name))
    if "shift" in stored_splits(task_id):
        replace_rows(task_id, training.evaluate(task_id, [name], split="shift"), "shift")
    if name == SHIPPED_AGENT:  # the coverage of the intervals is measured with it
        write_notes(task_id)
