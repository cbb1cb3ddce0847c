"""Play the baselines on the tasks' tests, and store their rows in the package.

`python -m benchmarks.reference [TASK or group ...]` keeps its episodes in `results/reference`, and goes on from there.
`python -m benchmarks.agents.page` then writes the manual's tables.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import pandas as pd

import baselines
import training
from benchmarks.coverage import SCORE_MARGIN, episodes_needed, measure_coverage, score_margin
from benchmarks.pages import DOCS, Pages, Rows, with_interval
from ev_envs.tasks import TASKS, find_tasks
from training.evaluation.episode_task import DRAWN
from training.evaluation.lineup import resolve
from training.evaluation.reference_rows import FOLDER, reference_file, reference_notes, reference_rows
from training.evaluation.statistics import best_baseline, find_blocks, score_intervals, summarise
from training.policies.entries import BOUND, CEILING
from training.policies.run_folder import SHIPPED_AGENT, SHIPPED_FOLDERS
from training.report.tables import interval_cells

_WORK = Path("results/reference")


def stored_splits(task_id: str) -> list[str]:
    """The tests that a task has."""
    return ["test", "shift"] if "shift" in TASKS[task_id].splits else ["test"]


def store(task_id: str, split: str, jobs: int, policies: list[str] | None = None) -> None:
    """Play all of a split's rows, or only those of some policies."""
    where: dict[str, Any] = {"split": split, "out": _WORK / split / task_id, "jobs": jobs, "progress": True}
    if policies:
        replace_rows(task_id, training.evaluate(task_id, policies, **where), split)
        return
    write_played(reference_file(task_id, split), training.benchmark(task_id, recompute=True, **where))
    if split == "test":
        write_notes(task_id)


def extend(task_id: str, jobs: int) -> None:
    """For a test that has grown, play only the baselines' further episodes. The agents are then stored anew."""
    kept = reference_rows(task_id)
    assert kept is not None
    kept = kept[~kept.policy.isin(SHIPPED_FOLDERS)]
    first, n_episodes = kept.seed.nunique(), len(resolve(task_id, {}, "test", 0, None).seeds)
    where: dict[str, Any] = {"out": _WORK / "further" / task_id, "jobs": jobs, "progress": True}
    further = training.evaluate(task_id, list(kept.policy.unique()), seed=first, episodes=n_episodes - first, **where)
    replace_rows(task_id, pd.concat([kept, further]))


def replace_rows(task_id: str, rows: pd.DataFrame, split: str = "test") -> None:
    """Store these policies' rows, and keep those of the others."""
    kept = reference_rows(task_id, split)
    every = rows if kept is None else pd.concat([kept[~kept.policy.isin(rows.policy)], rows], ignore_index=True)
    order = [*baselines.suite(task_id).benchmark_policies, *SHIPPED_FOLDERS, CEILING, BOUND]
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
    write_rows(path, rows.drop(columns=["env", "decision_ms", "stored", DRAWN], errors="ignore"))


def tables_by_page() -> Pages:
    """From the stored rows."""
    stored = {task_id: rows for task_id in TASKS if (rows := reference_rows(task_id)) is not None}
    shifted = {task_id: rows for task_id in TASKS if (rows := reference_rows(task_id, "shift")) is not None}
    return {
        DOCS / "results.md": {
            "results": [_results(task_id, rows) for task_id, rows in stored.items()],
            "shift": [_shift(task_id, rows, agent) for task_id, rows in shifted.items() for agent in SHIPPED_FOLDERS],
            "left": [_left(task_id, rows) for task_id, rows in stored.items() if CEILING in rows.policy.to_numpy()],
        },
        DOCS / "statistics.md": {"coverage": [_coverage(task_id, rows) for task_id, rows in stored.items()]},
        DOCS / "feeder.md": {
            "limits": [row for task_id in find_tasks("feeder") for row in _limits(task_id, stored[task_id])],
            "looseness": [_looseness(task_id, stored[task_id]) for task_id in find_tasks("feeder")],
        },
    }


def _limits(task_id: str, rows: pd.DataFrame) -> Rows:
    means, scores = rows.groupby("policy").mean(numeric_only=True), summarise(rows).score
    return [
        {
            "Task": f"`{task_id}`" if name == "greedy" else "",
            "Policy": f"`{name}`",
            "Score": f"{scores[name]:z.2f}",
            "Beyond limits, kWh": f"{means.limit_excess_kwh[name]:.1f}",
            "Hours": f"{means.violation_hours[name]:.1f}",
            "Lowest voltage": f"{means.lowest_voltage_pu[name]:.3f}",
            "Unserved, kWh": f"{means.unserved_kwh[name]:.1f}",
        }
        for name in ("greedy", "cheapest", "droop", "mpc")
    ]


def _looseness(task_id: str, rows: pd.DataFrame) -> dict[str, str]:
    naive, played, bound = rows.groupby("policy")["return"].mean()[["greedy", "mpc", BOUND]]
    return {
        "Task": f"`{task_id}`",
        "In score": f"{(bound - played) / (bound - naive):.2f}",
        "As a share of `mpc`'s cost": f"{1 - bound / played:.1%}",
    }


def _results(task_id: str, rows: pd.DataFrame) -> dict[str, str]:
    suite, summary = baselines.suite(task_id), summarise(rows)
    best = best_baseline(rows[rows.policy != suite.reference])
    return {
        "Task": f"`{task_id}`",
        "Naive": f"`{suite.naive}` {with_interval(summary, suite.naive)}",
        "Reference method": f"`{suite.reference}` {with_interval(summary, suite.reference)}",
        "Best other baseline": f"`{best}` {with_interval(summary, best)}",
        "Its lead": f"{with_interval(summary, best, 'difference')}, {summary.verdict[best]}",
        "Bound": with_interval(summary, "bound"),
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


def _left(task_id: str, rows: pd.DataFrame) -> dict[str, str]:
    summary = summarise(rows)
    best = summary.score[~summary.clairvoyant.astype(bool)].idxmax()
    span = summary["return"][BOUND] - summary["return"][baselines.suite(task_id).naive]
    scores = score_intervals(rows, [CEILING])
    leads = summarise(rows, rival=best)[["lead", "lead_low", "lead_high"]] / span
    return {
        "Task": f"`{task_id}`",
        "The ceiling's score": interval_cells(scores, "score", ".2f")[0],
        "Best shipped policy": f"`{best}` {summary.score[best]:.2f}",
        "Left to win, at most": interval_cells(leads.loc[[CEILING]], "lead", ".2f")[0],
    }


def _coverage(task_id: str, rows: pd.DataFrame) -> dict[str, str]:
    measured, (blocks, unit) = reference_notes(task_id).get("coverage", {}), find_blocks(rows)
    n_needed = episodes_needed(rows) if unit == "episodes" else 0
    return {
        "Task": f"`{task_id}`",
        "Its test has": f"{blocks.nunique():,} {unit}",
        "Coverage": f"{min(measured.values()):.0%} to {max(measured.values()):.0%}",
        "Margin of a score": f"{score_margin(rows):.3f}",
        f"Episodes for {SCORE_MARGIN}": str(n_needed) if n_needed > len(blocks) else "",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reference", description=__doc__)
    parser.add_argument("tasks", nargs="*", help="ids and groups; by default every task")
    parser.add_argument("--split", choices=("test", "shift"), help="only this one")
    parser.add_argument("--notes", action="store_true", help="keep the rows, and only measure the coverage again")
    parser.add_argument("--extend", action="store_true", help="keep the rows, and play the test's further episodes")
    parser.add_argument("--policy", action="append", help="only these; the others keep their rows")
    parser.add_argument("--jobs", type=int, default=2, help="how many processes play")
    arguments = parser.parse_args()
    for one_id in find_tasks(arguments.tasks):
        if arguments.notes:
            write_notes(one_id)
            continue
        if arguments.extend:
            extend(one_id, arguments.jobs)
            continue
        for one_split in stored_splits(one_id):
            if arguments.split in (None, one_split):
                store(one_id, one_split, arguments.jobs, arguments.policy)
