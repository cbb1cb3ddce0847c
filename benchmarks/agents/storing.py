"""Play finished runs on a task's test, store their rows and curves, and ship the first seed of each recipe."""

import shutil
from pathlib import Path

import pandas as pd

import training
from benchmarks.agents.methods import training_task
from benchmarks.agents.runs import run_folders
from benchmarks.reference import replace_rows, stored_splits, update_rows, write_notes
from ev_envs.core.cost import HARMS
from training.evaluation.episode_task import DRAWN
from training.evaluation.reference_rows import CURVES, RIVALS, runs_file
from training.policies.run_folder import CURVE, NETWORK, OFF_POLICY, RUN, SHIPPED_AGENT, SHIPPED_FOLDERS, trained_on

_NEW = "new "  # a run may not play under the name of a shipped agent
_DROPPED = ["env", "decision_ms", DRAWN]
_KEPT = ["policy", "seed", "return", "clairvoyant", "local", "cost_kwh", *HARMS, "day", "split", "n_days"]


def store(task_id: str, method: str) -> None:
    """The rows of other methods are kept. The short runs of SAC and TD3 have only their curves."""
    folders = run_folders(task_id, method)
    if training_task(task_id, method) == task_id:
        curves = pd.concat(pd.read_csv(folder / CURVE).assign(policy=name) for name, folder in folders.items())
        curves = curves.filter(["policy", "steps", "seconds", "return", "cost_kwh"]).assign(env=task_id)
        update_rows(CURVES, curves, ["env", "policy"])
    if method in OFF_POLICY:
        return
    rows = training.evaluate(task_id, {_NEW + name: folder for name, folder in folders.items()}, progress=True)
    rows = rows.assign(policy=rows.policy.str.removeprefix(_NEW)).drop(columns=_DROPPED, errors="ignore")
    if method in SHIPPED_FOLDERS:
        _ship(task_id, method, folders[method], rows[rows.policy == method])
        rows = rows[rows.policy != method]
    update_rows(runs_file(task_id), rows if method in RIVALS else rows.filter(_KEPT), "policy")


def _ship(task_id: str, name: str, folder: Path, rows: pd.DataFrame) -> None:
    shipped = SHIPPED_FOLDERS[name] / trained_on(task_id)
    shipped.mkdir(parents=True, exist_ok=True)
    for file in (RUN, NETWORK, CURVE):
        shutil.copyfile(folder / file, shipped / file)
    replace_rows(task_id, rows)
    if "shift" in stored_splits(task_id):
        replace_rows(task_id, training.evaluate(task_id, [name], split="shift"), "shift")
    if name == SHIPPED_AGENT:  # the coverage of the intervals is measured with it
        write_notes(task_id)
