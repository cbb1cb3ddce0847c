"""Play the baselines on the tasks' tests, and store their rows in the package and their tables in the manual.

`python -m benchmarks.reference [TASK or group ...]` keeps its episodes in `results/reference`, and goes on from there.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import pandas as pd

import baselines
import training
from benchmarks.coverage import measure_coverage
from benchmarks.pages import ROOT, fill_marks, with_interval
from ev_envs.tasks import TASKS, find_tasks
from training.evaluation.reference_rows import FOLDER, reference_file, reference_notes, reference_rows
from training.evaluation.statistics import best_baseline, find_blocks, summarise
from training.policies.entries import BOUND
from training.policies.run_folder import SHIPPED_AGENT, SHIPPED_FOLDERS

PAGE = ROOT / "docs" / "benchmark.md"
_WORK = Path("results/reference")


def stored_splits(task_id: str) -> list[str]:
    """The tests that a task has."""
    return ["test", "shift"] if "shift" in TASKS[task_id].periods else ["test"]


def store(task_id: str, split: str, jobs: int) -> None:
    """Play all of a split's rows."""
    out = _WORK / split / task_id
    rows = training.benchmark(task_id, split=split, recompute=True, out=out, jobs=jobs, progress=True)
    write_played(reference_file(task_id, split), rows)
    if split == "test":
        write_notes(task_id)


def replace_rows(task_id: str, rows: pd.DataFrame, split: str = "test") -> None:
    """Store these policies' rows, and keep those of the others."""
    kept = reference_rows(task_id, split)
    assert kept is not None
    every = pd.concat([kept[~kept.policy.isin(rows.policy)], rows[kept.columns]], ignore_index=True)
    order = [*baselines.suite(task_id).benchmark_policies, *SHIPPED_FOLDERS, BOUND]
    write_played(
        reference_file(task_id, split),
        every.sort_values("policy", key=lambda names: names.map(order.index), kind="stable"),
    )


def write_rows(path: Path, rows: pd.DataFrame) -> None:
    """A stored table, the same on every system."""
    path.parent.mkdir(exist_ok=True)
    rows.to_csv(path, index=False, float_format="%.8g", lineterminator="\n")


def update_rows(path: Path, rows: pd.DataFrame, key: str | list[str]) -> None:
    """Put these rows in place of the stored ones that have their values in the column or columns `key`."""
    if path.exists():
        stored = pd.read_csv(path)
        rows = pd.concat([stored[~stored.set_index(key).index.isin(rows.set_index(key).index)], rows])
    write_rows(path, rows.sort_values(key, kind="stable"))


def write_notes(task_id: str) -> None:
    """From the stored test rows."""
    rows = reference_rows(task_id)
    assert rows is not None
    notes: dict[str, Any] = {
        "n_corrections": len(baselines.suite(task_id).corrections),
        "n_episodes": rows.seed.nunique(),
    }
    if SHIPPED_AGENT in rows.policy.to_numpy():  # a new task has no agent yet
        notes["coverage"] = measure_coverage(rows)
    (FOLDER / f"{task_id}.json").write_text(json.dumps(notes, indent=2) + "\n", encoding="utf-8")


def write_played(path: Path, rows: pd.DataFrame) -> None:
    """`write_rows`, for one task's episodes."""
    write_rows(path, rows.drop(columns=["env", "decision_ms", "stored"], errors="ignore"))


def with_tables(page: str) -> str:
    """The manual's page, with the tables between its marks made from the stored rows."""
    stored = {task_id: rows for task_id in TASKS if (rows := reference_rows(task_id)) is not None}
    shifted = {task_id: rows for task_id in TASKS if (rows := reference_rows(task_id, "shift")) is not None}
    tables = {
        "results": [_results(task_id, rows) for task_id, rows in stored.items()],
        "shift": [_shift(task_id, rows, agent) for task_id, rows in shifted.items() for agent in SHIPPED_FOLDERS],
        "coverage": [_coverage(task_id, rows) for task_id, rows in stored.items()],
    }
    return fill_marks(page, tables)


def write_page() -> None:
    """Bring the page's tables up to date."""
    PAGE.write_text(with_tables(PAGE.read_text(encoding="utf-8")), encoding="utf-8")


def _results(task_id: str, rows: pd.DataFrame) -> dict[str, str]:
    suite, summary = baselines.suite(task_id), summarise(rows)
    best = best_baseline(rows[rows.policy != suite.reference])
    scores = [f"{summary.score[name]:z.2f}" for name in (suite.reference, best)]
    return {
        "Task": f"`{task_id}`",
        "Episodes": str(rows.seed.nunique()),
        "Naive": f"`{suite.naive}` {with_interval(summary, suite.naive)}",
        "Reference method": f"`{suite.reference}` {with_interval(summary, suite.reference)}",
        "Best other baseline": f"`{best}` {with_interval(summary, best)}",
        "Its lead": f"{with_interval(summary, best, 'difference')}, {summary.verdict[best]}",
        "Bound": with_interval(summary, "bound"),
        "Scores": " / ".join(scores),
    }


def _shift(task_id: str, rows: pd.DataFrame, agent: str) -> dict[str, str]:
    reference, best = baselines.suite(task_id).reference, best_baseline(rows)
    summary = summarise(rows, rival=best)
    return {
        "Task": f"`{task_id}`",
        "Episodes": str(rows.seed.nunique()),
        "Reference method": f"`{reference}` {summary.score[reference]:z.2f}",
        "Best baseline": f"`{best}` {summary.score[best]:z.2f}",
        "Agent": f"`{agent}` {summary.score[agent]:z.2f}",
        "Its lead over the reference": f"{with_interval(summary, agent, 'difference')}, {summary.verdict[agent]}",
        "Over the best": f"{with_interval(summary, agent, 'lead')}, {summary.lead_verdict[agent]}",
    }


def _coverage(task_id: str, rows: pd.DataFrame) -> dict[str, str]:
    measured, (blocks, unit) = reference_notes(task_id).get("coverage", {}), find_blocks(rows)
    return {
        "Task": f"`{task_id}`",
        "A test has": f"{blocks.nunique()} {unit}",
        "Coverage": "; ".join(f"{name} {share:.0%}" for name, share in measured.items()),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reference", description=__doc__)
    parser.add_argument("tasks", nargs="*", help="ids and groups; by default every task")
    parser.add_argument("--split", choices=("test", "shift"), help="only this one")
    parser.add_argument("--notes", action="store_true", help="keep the rows, and only measure the coverage again")
    arguments = parser.parse_args()
    for one_id in find_tasks(arguments.tasks):
        if arguments.notes:
            write_notes(one_id)
            continue
        for one_split in stored_splits(one_id):
            if arguments.split in (None, one_split):
                store(one_id, one_split, jobs=2)
    write_page()
