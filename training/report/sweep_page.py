"""The reports over all values of a sweep."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import baselines
from training.evaluation.results_folder import TABLE, write_csv
from training.problems import problem_of
from training.problems.common.record import in_currency
from training.report.captions import facts_of
from training.report.comparisons import Comparisons
from training.report.context import Context
from training.report.legends import short_label
from training.report.page import summary_rows
from training.report.panels import colours_of, stacked_panels
from training.report.pictures import embed, picture_bytes
from training.report.sections import Part, Picture, Section, write_sections
from training.report.sweep_table import Point, shared_currency, sweep_table, with_value
from training.runtime.files import write_for_people

_LOG_SCALE_FROM = 20  # the largest value over the least
_AXIS_LETTERS, _LEAST_LABEL_LETTERS = 56, 8
_MEANS: dict[str, Any] = {"markersize": 3, "capsize": 2, "linewidth": 1.1}


def write_sweep_reports(
    folder: Path, env_id: str, option: str, changes: str, comparisons: Mapping[Any, Comparisons]
) -> None:
    """Write `episodes.csv`, `summary.csv`, the page, its tables, `sweep.png` and `sweep.pdf`."""
    points, missing, links = [], [], {}
    for label in sorted(comparisons) if _are_numbers(list(comparisons)) else comparisons:
        results = comparisons[label].results
        episodes, left_out = (
            results.comparable(env_id) if env_id in results.records else ([], ["Nothing is played yet."])
        )
        missing += [f"With {option}={label}: {line}" for line in left_out]
        if len(episodes) and results.folder:
            points.append(Point(label, episodes, comparisons[label]))
            links[f"{option}={label}"] = f"{results.folder.name}/report.html"
    if not points:
        write_sections(folder, [Section(env_id, [], missing)])
        return

    rows = [with_value(point.comparisons.results.table(), option, point.label) for point in points]
    write_csv(folder / TABLE, pd.concat(rows))
    summaries = [with_value(summary_rows(point.comparisons, point.rows), option, point.label) for point in points]
    write_csv(folder / "summary.csv", pd.concat(summaries))
    table = sweep_table(option, changes, points)
    figure = plot_sweep(env_id, option, points, table.title)
    write_for_people(folder / "sweep.png", picture_bytes(figure, "png", dpi=150))
    write_for_people(folder / "sweep.pdf", picture_bytes(figure, "pdf"))

    shared_data = {name: files for name, files in points[0].context.data.items() if name != option}
    facts = facts_of(env_id, Context(changes, data=shared_data))
    picture = Picture(embed(figure), f"Mean returns against {option}, with their intervals")
    each = Part("Each value", notes=["Its own report has all columns, the accounts and single episodes."], links=links)
    write_sections(folder, [Section(env_id, facts, missing, table, [picture], [each])])


def plot_sweep(env_id: str, option: str, points: Sequence[Point], title: str) -> Figure:
    """Each policy's mean return against the option's value, and below it the paired differences, with intervals."""
    suite = baselines.suite(env_id)
    labels = [point.label for point in points]
    is_scale = _are_numbers(labels)
    places = labels if is_scale else list(range(len(labels)))
    summaries = pd.concat([point.comparison.summary for point in points], keys=places, names=["place"]).reset_index()
    summaries["policy"] += np.where(summaries.clairvoyant, " *", "")
    colours = colours_of(summaries.policy.unique(), suite.reference, suite.naive)
    # Values that are only names have nothing between them, so their policies stand side by side.
    style, spread = ("o-", 0) if is_scale else ("o", 0.3)
    shifts = dict(zip(colours, np.linspace(-spread, spread, len(colours) + 2)[1:-1], strict=True))
    axis_labels = {"return": "Return", "difference": f"Lead over {suite.reference}"}
    columns = [column for column in axis_labels if column in summaries]
    figure = stacked_panels(len(columns), 2.6, colours, title)
    unit = in_currency(problem_of(env_id).return_unit, shared_currency(points))
    for axes, column in zip(figure.axes, columns, strict=True):
        for name, means in summaries.groupby("policy", sort=False):
            margins = means[[f"{column}_low", f"{column}_high"]].sub(means[column], axis=0).abs().to_numpy().T
            axes.errorbar(means.place + shifts[name], means[column], margins, fmt=style, color=colours[name], **_MEANS)
        if column == "difference":
            axes.axhline(0, color="black", linewidth=_MEANS["linewidth"])
        axes.set_ylabel(f"{axis_labels[column]}\n({unit})" if unit else axis_labels[column])
        _mark_values(axes, places, labels)
    figure.axes[-1].set_xlabel(option)
    return figure


def _mark_values(axes: Axes, places: Sequence[float], labels: Sequence[Any]) -> None:
    if not _are_numbers(labels):
        axes.set_xlim(-0.5, len(labels) - 0.5)
    elif 0 < _LOG_SCALE_FROM * min(labels) <= max(labels):
        axes.set_xscale("log")
        axes.minorticks_off()
    room = max(_AXIS_LETTERS // len(labels), _LEAST_LABEL_LETTERS)
    axes.set_xticks(places, [short_label(str(label), room) for label in labels], parse_math=False)


def _are_numbers(labels: Sequence[Any]) -> bool:
    return all(isinstance(label, int | float) and not isinstance(label, bool) for label in labels)
