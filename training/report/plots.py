"""The plots of many episodes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from rich.cells import cell_len

import baselines
from training.evaluation.statistics import method_of
from training.report.panels import (
    FONT_SIZE,
    LETTER_INCHES,
    WIDTH_INCHES,
    Looks,
    add_legend,
    dressed,
    legend_columns,
    scale_costs,
    short_label,
    stacked_panels,
    task_panels,
)

_COLOURS = {"better": "tab:green", "worse": "tab:red", "unclear": "0.35"}
THRESHOLDS = np.linspace(-0.25, 1, 251)
_ROW_INCHES, _AXIS_INCHES, _COLUMN_INCHES = 0.3, 0.55, 3.8


def plot_returns(
    episodes: pd.DataFrame, summary: pd.DataFrame, unit: str = "", columns: Sequence[str] = ("return", "difference")
) -> Figure:
    """Each episode as a dot and each mean with its interval, in a panel for each of `columns` that the summary has."""
    reference = baselines.suite(episodes.env.iloc[0]).reference
    returns = episodes.pivot_table("return", "seed", "policy")[summary.index]
    columns = [column for column in columns if column in summary]
    labels = [short_label(name) + (" *" if seen else "") for name, seen in summary.clairvoyant.items()]
    width, height = WIDTH_INCHES * len(columns), _AXIS_INCHES + _ROW_INCHES * len(summary)
    left_inches = 0.2 + LETTER_INCHES * max(map(cell_len, labels))
    margins = {"left": min(left_inches / width, 0.7), "right": 0.97, "bottom": _AXIS_INCHES / height, "top": 1}
    figure = Figure(figsize=(width, height))
    panels = figure.subplots(1, len(columns), sharey=True, squeeze=False, gridspec_kw=margins)[0]
    for column, axes in zip(columns, map(dressed, panels), strict=True):
        ends = summary[[f"{column}_low", f"{column}_high"]]
        if column == "return":
            _dots(axes, returns, ends, ["tab:blue"] * len(summary))
            label = "Return"
        else:
            colours = [_COLOURS.get(verdict, "black") for verdict in summary.verdict]
            _dots(axes, returns.sub(returns[reference], axis=0), ends, colours)
            axes.axvline(0, color="black", linewidth=0.8)
            label = f"Lead over {reference}"
        axes.set_xlabel(f"{label} ({unit})" if unit else label)
    panels[0].set_yticks(range(len(labels)), labels, parse_math=False)
    panels[0].set_ylim(len(labels) - 0.5, -0.5)
    return figure


def plot_leads_by_day(leads: pd.DataFrame, colours: Mapping[str, str], label: str, *, joined: bool) -> Figure:
    """A column of `leads` for each policy, against the dates of its index."""
    figure = stacked_panels(1, 2.6, colours)
    (axes,) = figure.axes
    axes.axhline(0, color="black", linewidth=0.8)
    for name, colour in reversed(list(colours.items())):
        axes.plot(leads.index, leads[name], "-" if joined else ".", color=colour, markersize=5, markeredgewidth=0)
    days = AutoDateLocator(minticks=2, maxticks=7)
    axes.xaxis.set(major_locator=days, major_formatter=ConciseDateFormatter(days))
    axes.set(xlabel="First day of the episode", ylabel=label)
    return figure


def plot_profiles(profiles: Mapping[str, np.ndarray], looks: Looks) -> Figure:
    """Of what `performance_profiles` gives for `THRESHOLDS`, those methods that have a look, with their 95% bands."""
    methods = [name for method in looks for name in profiles if method_of(name) == method]
    figure = Figure(figsize=(_COLUMN_INCHES, 2.6 + 0.1 * len(methods)), layout="constrained")
    axes, lines = dressed(figure.add_subplot()), {}
    for place, name in enumerate(methods):
        share, low, high = profiles[name]
        look = looks[method_of(name)]
        marks: dict[str, Any] = {"markevery": (place * 4 % 40, 40), "markersize": 4}
        (lines[name],) = axes.step(THRESHOLDS, share, where="post", linewidth=1.1, **marks, **look)
        axes.fill_between(THRESHOLDS, low, high, step="post", color=look["color"], alpha=0.1, linewidth=0)
    add_legend(figure, lines, 2)
    axes.set(xlabel="Score (naive policy 0, bound 1)", ylabel="Share of tasks and runs above it", xlim=(-0.25, 1))
    return figure


def plot_costs(scores: pd.DataFrame, looks: Looks) -> Figure:
    """Each method's score against its safety cost, with both intervals, from rows of `find_scores` with a budget."""
    by_task = dict(list(scores.groupby("task", sort=False)))
    figure, panels = task_panels(list(by_task), scores.method.nunique(), xlabel="Safety cost (kWh)", ylabel="Score")
    lines = {}
    for axes, rows in zip(panels, by_task.values(), strict=True):
        for row in rows.itertuples():
            look = {**looks[method_of(row.method)], "linestyle": "none"}
            thin: dict[str, Any] = {"color": look["color"], "linewidth": 0.7}
            axes.plot([row.cost_kwh_low, row.cost_kwh_high], [row.score] * 2, **thin)
            axes.plot([row.cost_kwh] * 2, [row.score_low, row.score_high], **thin)
            (lines[row.method],) = axes.plot(row.cost_kwh, row.score, markersize=6, **look)
        budget_kwh = rows.cost_budget_kwh.iloc[0]
        axes.axvline(budget_kwh, color="0.3", linestyle=":", linewidth=1)
        axes.text(budget_kwh, 0.02, " budget", transform=axes.get_xaxis_transform(), fontsize=FONT_SIZE - 2)
        scale_costs(axes, "x", budget_kwh)
    add_legend(figure, lines, legend_columns(len(panels)))
    return figure


def _dots(axes: Axes, values: pd.DataFrame, ends: pd.DataFrame, colours: list[str]) -> None:
    for place, (name, colour) in enumerate(zip(values, colours, strict=True)):
        spread = place + np.linspace(-0.22, 0.22, len(values))
        axes.plot(values[name], spread, ".", color=colour, alpha=0.4, markersize=5, markeredgewidth=0)
        axes.plot(ends.loc[name], [place, place], "|-", color=colour)
        axes.plot(values[name].mean(), place, "o", color=colour, markersize=4)
    axes.grid(visible=False, axis="y")
