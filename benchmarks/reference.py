"""Play the baselines on the tasks' tests, and store their rows in the package and their tables in the manual.

`python -m benchmarks.reference [TASK or group ...]` keeps its episodes in `results/reference`, and goes on from there.
"""

import json
import sys
from pathlib import Path

import pandas as pd

import baselines
import training
from benchmarks.coverage import measure_coverage
from benchmarks.pages import ROOT, fill_marks, with_interval
from ev_envs.tasks import TASKS, find_tasks
from training.evaluation.reference_rows import FOLDER, reference_notes, reference_rows
from training.evaluation.statistics import best_baseline, find_blocks, summarise
from training.policies.entries import BOUND, SHIPPED_AGENT

PAGE = ROOT / "docs" / "benchmark.md"
_WORK = Path("results/reference")


def store(task_id: str, jobs: int) -> None:
    """Play all of a task's rows."""
    _write(task_id, training.benchmark(task_id, recompute=True, out=_WORK / task_id, jobs=jobs, progress=True))


def replace_rows(task_id: str, rows: pd.DataFrame) -> None:
    """Store these policies' rows, and keep those of the others."""
    kept = reference_rows(task_id)
    assert kept is not None
    every = pd.concat([kept[~kept.policy.isin(rows.policy)], rows[kept.columns]], ignore_index=True)
    order = [*baselines.suite(task_id).benchmark_policies, SHIPPED_AGENT, BOUND]
    _write(task_id, every.sort_values("policy", key=lambda names: names.map(order.index), kind="stable"))


def write_rows(path: Path, rows: pd.DataFrame) -> None:
    """A stored table, the same on every system."""
    path.parent.mkdir(exist_ok=True)
    rows.to_csv(path, index=False, float_format="%.8g", lineterminator="\n")


def update_rows(path: Path, rows: pd.DataFrame, key: str) -> None:
    """Put these rows in place of the stored ones that have their values in the column `key`."""
    if path.exists():
        stored = pd.read_csv(path)
        rows = pd.concat([stored[~stored[key].isin(rows[key])], rows])
    write_rows(path, rows.sort_values(key, kind="stable"))


def _write(task_id: str, rows: pd.DataFrame) -> None:
    """The rows, and the notes beside them."""
    notes = {"n_corrections": len(baselines.suite(task_id).corrections), "n_episodes": rows.seed.nunique()}
    if "day" in rows:
        notes["coverage"] = measure_coverage(rows)
    write_rows(FOLDER / f"{task_id}.csv", rows.drop(columns=["env", "decision_ms", "stored"], errors="ignore"))
    (FOLDER / f"{task_id}.json").write_text(json.dumps(notes, indent=2) + "\n", encoding="utf-8")


def with_tables(page: str) -> str:
    """The manual's page, with the tables between its marks made from the stored rows."""
    stored = {task_id: rows for task_id in TASKS if (rows := reference_rows(task_id)) is not None}
    tables = {
        "results": [_results(task_id, rows) for task_id, rows in stored.items()],
        "coverage": [_coverage(task_id, rows) for task_id, rows in stored.items() if "day" in rows],
    }
    return fill_marks(page, tables)


def write_page() -> None:
    """Bring the page's tables up to date."""
    PAGE.write_text(with_tables(PAGE.read_text(encoding="utf-8")), encoding="utf-8")


def _results(task_id: str, rows: pd.DataFrame) -> dict[str, str]:
    suite, summary = baselines.suite(task_id), summarise(rows)
    best = best_baseline(rows[rows.policy != suite.reference])
    scores = [
        f"{summary.score[name]:z.2f}" if name in summary.index else "none" for name in (suite.reference, best, "rl")
    ]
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


def _coverage(task_id: str, rows: pd.DataFrame) -> dict[str, str]:
    measured = reference_notes(task_id)["coverage"]
    return {
        "Task": f"`{task_id}`",
        "Weeks": str(find_blocks(rows)[0].nunique()),
        "Coverage": "; ".join(f"{name} {share:.0%}" for name, share in measured.items()),
    }


if __name__ == "__main__":
    for one_id in find_tasks(sys.argv[1:]):
        store(one_id, jobs=2)
    write_page()
