"""The pictures of a report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

import baselines
from training.evaluation.across_tasks import performance_profiles

_COLOURS = {"better": "tab:green", "worse": "tab:red", "unclear": "0.35"}
_LONGEST_LABEL = 36


def plot_returns(episodes: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    """Each episode as a dot and each mean with its interval: the returns, then the paired differences."""
    reference = baselines.suite(episodes.env.iloc[0]).reference
    returns = episodes.pivot_table("return", "seed", "policy")[summary.index]
    figure = Figure(figsize=(11, 0.9 + 0.34 * len(summary)), layout="constrained")
    panels = figure.subplots(1, 1 + ("difference" in summary), sharey=True, squeeze=False)[0]
    _dots(panels[0], returns, summary[["return_low", "return_high"]], ["tab:blue"] * len(summary))
    labels = [_label(name) + (" *" if seen else "") for name, seen in summary.clairvoyant.items()]
    panels[0].set_yticks(range(len(labels)), labels, parse_math=False)
    panels[0].set(xlabel="Return", ylim=(len(labels) - 0.5, -0.5))
    if "difference" in summary:
        colours = [_COLOURS.get(verdict, "black") for verdict in summary.verdict]
        _dots(
            panels[1], returns.sub(returns[reference], axis=0), summary[["difference_low", "difference_high"]], colours
        )
        panels[1].axvline(0, color="black", linewidth=0.8)
        panels[1].set(xlabel=f"Return less that of {reference} in the same episode")
    return figure


def plot_curves(curves: Mapping[str, Mapping[str, Any]]) -> Figure:
    """A panel for each id, from its policies' `steps` and `return`."""
    n_columns = min(len(curves), 3)
    n_rows = -(-len(curves) // n_columns)
    figure = Figure(figsize=(max(3.6 * n_columns, 6), 2.9 * n_rows), layout="constrained")
    for i, (env_id, own) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(n_rows, n_columns, i, title=env_id, xlabel="Env steps", ylabel="Return, tuning seeds")
        lines = [
            axes.plot(curve["steps"], curve["return"], ".-", linewidth=1, markersize=3)[0] for curve in own.values()
        ]
        for text in axes.legend(lines, [f" {_label(name)}" for name in own], fontsize=8, frameon=False).get_texts():
            text.set_parse_math(False)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set_xlim(left=0)
        axes.grid(color="0.92")
    return figure


def plot_profiles(tasks: pd.DataFrame) -> Figure:
    """For each policy, the share of its scores across tasks that lies above each score, with a 95% band."""
    thresholds = np.linspace(-0.25, 1, 251)
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    axes = figure.subplots()
    profiles, lines = performance_profiles(tasks, thresholds), []
    for share, low, high in profiles.values():
        lines += axes.step(thresholds, share, where="post")
        axes.fill_between(thresholds, low, high, step="post", color=lines[-1].get_color(), alpha=0.12, linewidth=0)
    for text in axes.legend(lines, [f" {_label(name)}" for name in profiles], frameon=False).get_texts():
        text.set_parse_math(False)
    axes.set(xlabel="Score (naive policy 0, bound 1)", ylabel="Share of tasks and runs above it", xlim=(-0.25, 1))
    axes.grid(color="0.92")
    return figure


def _dots(axes: Axes, values: pd.DataFrame, ends: pd.DataFrame, colours: list[str]) -> None:
    for place, (name, colour) in enumerate(zip(values, colours, strict=True)):
        spread = place + np.linspace(-0.22, 0.22, len(values))
        axes.plot(values[name], spread, ".", color=colour, alpha=0.4, markersize=5, markeredgewidth=0)
        axes.plot(ends.loc[name], [place, place], "|-", color=colour)
        axes.plot(values[name].mean(), place, "o", color=colour, markersize=4)
    axes.grid(axis="x", color="0.92")


def _label(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"…{name[1 - _LONGEST_LABEL :]}"
