"""The papers' experiments, a module each, with a function `run(figure, quick)` that gives its comparisons."""

import importlib
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from rich import box
from rich.table import Table

PROBLEMS = ("iet", "guangdong", "stations", "parking")


def reproduce(problem: str, out: Path, quick: bool = False) -> Table:
    """Run a problem's experiments, save `PROBLEM.png` and `PROBLEM.csv` in `out`, and return the table."""
    if problem not in PROBLEMS:
        raise ValueError(f"unknown problem {problem!r}: choose from {', '.join(PROBLEMS)}")
    out.mkdir(parents=True, exist_ok=True)
    module = importlib.import_module(f"training.reproductions.{problem}")
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    rows = pd.DataFrame(module.run(figure, quick))
    stem = f"{problem}-quick" if quick else problem
    figure.savefig(out / f"{stem}.png", dpi=110)
    rows.to_csv(out / f"{stem}.csv", index=False)
    title = module.PAPER + (" (smaller cases than the paper's)" if quick else "")
    table = Table("", "paper", "ours", "verdict", "test", title=title, box=box.SIMPLE_HEAD)
    for row in rows.itertuples():
        table.add_row(row.what, row.paper, row.ours, "agrees" if row.agrees else "DIFFERS", row.test)
    return table
