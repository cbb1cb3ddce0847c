"""Evaluate the same policies under several values of one option."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from training.commands.playing import play
from training.evaluation.lineup import Lineup, describe_changes
from training.evaluation.playing import Workers
from training.evaluation.results_folder import Results
from training.evaluation.sweeps import Label, Sweep, admit_sweep
from training.report.comparisons import Comparisons
from training.report.sweep_table import Point, sweep_table, with_value
from training.report.tables import Table
from training.runtime.files import own_folder


def play_sweep(
    sweep: Sweep,
    lineups: Mapping[Label, Lineup],
    out: str | os.PathLike[str] | None,
    crew: Workers,
    show: Callable[[Table], Any] | None,
) -> tuple[pd.DataFrame, list[str]]:
    """The rows of all values, and a message for each policy that failed under one."""
    setting = next(iter(lineups.values())).setting
    shared = describe_changes({name: value for name, value in setting.options.items() if name != sweep.option})
    changes = ", ".join(filter(None, [shared, f"{sweep.option} swept"]))
    folder = None if out is None else Path(out)
    with own_folder(folder) if folder else contextlib.nullcontext():
        places = admit_sweep(folder, sweep, lineups) if folder else {}
        played = {
            label: play([lineup], places.get(label), dataclasses.replace(crew, heading=f"{sweep.option}={label}: "))
            for label, lineup in lineups.items()
        }
        if folder:
            from training.report.sweep_page import write_sweep_reports  # matplotlib is slow to import

            known = {label: outcome.comparisons for label, outcome in played.items()}
            comparisons = {label: known.get(label) or Comparisons(Results(place)) for label, place in places.items()}
            write_sweep_reports(folder, setting.env_id, sweep.option, changes, comparisons)

    points = [Point(label, outcome.rows, outcome.comparisons) for label, outcome in played.items() if len(outcome.rows)]
    if show and points:
        show(sweep_table(sweep.option, changes, points))
    rows = [with_value(point.rows, sweep.option, point.label) for point in points]
    failures = [
        f"with {sweep.option}={label}, {line}" for label, outcome in played.items() for line in outcome.failures
    ]
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame(), failures
