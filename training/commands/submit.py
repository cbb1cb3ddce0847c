"""Make a submission to the leaderboard from a results folder."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from training.evaluation.journal import VERSION
from training.evaluation.results_folder import Results, open_finished
from training.evaluation.statistics import find_costs, method_of
from training.evaluation.submissions import FORMAT, Submission
from training.policies.cards import Statement
from training.report.comparisons import is_whole_task
from training.runtime.files import write_atomically


def submit(folder: str | os.PathLike[str], policy: str, out: str | os.PathLike[str]) -> None:
    """Write one policy's test results as a file for the leaderboard. Nothing is sent anywhere.

    Args:
        folder: Of `benchmark`. The policy's track, steps, authors, address and command must have been stated there.
        policy: Its name in the tables.
        out: A new file that ends in `.json`.
    """
    path, results = Path(out), open_finished(Path(folder))
    if path.suffix != ".json" or path.exists():
        raise ValueError(f"cannot write {path}: give --out a new file whose name ends in .json")
    tasks, statements = {}, []
    for task_id, rows in _own_rows(results, policy).items():
        stated = [results.records[task_id].policies[run].statement for run in rows.policy.unique()]
        if missing := [key for key in Statement.model_fields if not all(key in statement for statement in stated)]:
            raise ValueError(
                f"{policy} has not stated its {', '.join(missing)}: put that in its policy.toml, "
                f"and run the benchmark on {folder} again"
            )
        tasks[task_id] = {"steps": max(statement["steps"] for statement in stated), **task_result(rows)}
        statements += stated
    shared: dict[str, Any] = {key: value for key, value in statements[0].items() if key != "steps"}
    if differing := [key for key in shared if any(statement[key] != shared[key] for statement in statements)]:
        raise ValueError(f"the runs of {policy} differ in their {differing[0]}, of which a submission has one")
    submission = Submission.of({"format": FORMAT, "name": policy, "version": VERSION, "tasks": tasks, **shared}, policy)
    write_atomically(path, submission.text())


def task_result(rows: pd.DataFrame) -> dict[str, Any]:
    """From one method's rows of one task, the fields of a `TaskResult` but for its steps."""
    runs = rows.policy.str.extract(r"/(seed-\d+)$")[0].fillna("seed-0")
    by_run = rows.assign(run=runs).sort_values(["run", "seed"]).groupby("run")
    return {
        "returns": {run: [float(f"{value:.7g}") for value in values] for run, values in by_run["return"]},
        "costs": {run: costs.round(4).tolist() for run, costs in by_run.cost_kwh if costs.notna().all()},
        "local": "local" in rows and bool(rows.local.eq(True).all()),
    }


def _own_rows(results: Results, policy: str) -> dict[str, pd.DataFrame]:
    """By task, if the policy has played its whole test."""
    found: dict[str, pd.DataFrame] = {}
    for env_id, record in results.records.items():
        episodes, left_out = results.comparable(env_id)
        runs = {run for run in record.policies if method_of(run) == policy}
        if runs - set(episodes.get("policy", ())):  # leaving out a seed or a task that failed would flatter it
            raise ValueError(f"not all runs of {policy} have played {env_id}. {'. '.join(left_out)}")
        if len(episodes) and record.split == "test" and is_whole_task(episodes, record):
            rows = episodes.assign(cost_kwh=find_costs(episodes))[episodes.policy.map(method_of) == policy]
            if rows.clairvoyant.any():
                raise ValueError(f"{policy} sees the future in {env_id}, so it is on neither track")
            if len(rows):
                found[env_id] = rows
    if not found:
        raise ValueError(f"{results.folder} has no whole test of a task that a policy named {policy!r} has played")
    return found
