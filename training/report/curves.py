"""The learning curves of a report's trained agents."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter

from ev_envs import cost_budget
from training.evaluation.statistics import method_of
from training.policies.run_folder import BASELINE
from training.report.panels import FONT_SIZE, Looks, add_legend, legend_columns, scale_costs, task_panels

_DASHES = (":", "--", "-.")
_LABELS = {"return": "Return on validation", "cost_kwh": "Safety cost on validation (kWh)"}
_ROOM_BELOW, _ROOM_ABOVE = 0.45, 0.1  # as shares of the range of the baselines and the curves' ends

Curves = Mapping[str, Mapping[str, Any]]
"""By id and run, the columns of its `curve.csv`."""


def plot_curves(curves: Curves, looks: Looks, column: str = "return") -> Figure:
    """A panel for each id, from its runs' `steps` and a column: `return`, or `cost_kwh` of `cost_curves`.

    Level lines are the baselines that the runs note, or the budget. The steps are on a logarithmic axis, so that a
    short run shows beside a long one.
    """
    methods = {method_of(name) for by_run in curves.values() for name in by_run}
    figure, panels = task_panels(list(curves), len(methods), xlabel="Env steps", ylabel=_LABELS[column])
    lines = {}
    for axes, (env_id, by_run) in zip(panels, curves.items(), strict=True):
        for method, look in looks.items():
            if runs := [curve for name, curve in by_run.items() if method_of(name) == method]:
                lines[method] = _draw_method(axes, runs, column, look)
        _scale_steps(axes, by_run)
        if column == "return":
            _finish_returns(axes, by_run)
        else:
            _name_levels(axes, {"budget": cost_budget(env_id)})
            scale_costs(axes, "y", cost_budget(env_id))
    add_legend(figure, {method: lines[method] for method in looks if method in lines}, legend_columns(len(panels)))
    return figure


def cost_curves(curves: Curves) -> Curves:
    """Those that have measured the safety cost, on tasks with a budget for it."""
    with_costs = {
        env_id: {name: curve for name, curve in by_run.items() if "cost_kwh" in curve}
        for env_id, by_run in curves.items()
    }
    return {env_id: by_run for env_id, by_run in with_costs.items() if by_run and cost_budget(env_id)}


def _draw_method(axes: Axes, runs: list[Mapping[str, Any]], column: str, look: Mapping[str, Any]) -> Line2D:
    """The runs' mean, in a band from the worst to the best, where all were measured. The untrained is a dot apart."""
    by_run = [pd.Series(run[column], run["steps"], float).groupby(level=0).last() for run in runs]
    values = pd.concat(by_run, axis=1).sort_index()
    untrained = values[values.index == 0].mean(axis=1)
    trained = values[values.index > 0].interpolate("index", limit_area="inside").dropna()
    axes.plot(untrained.index, untrained, markersize=4, **look)
    axes.fill_between(trained.index, trained.min(axis=1), trained.max(axis=1), color=look["color"], alpha=0.15, lw=0)
    marks: dict[str, Any] = {"markevery": max(len(trained) // 5, 1), "markersize": 4}
    return axes.plot(trained.index, trained.mean(axis=1), linewidth=1.1, **marks, **look)[0]


def _scale_steps(axes: Axes, curves: Mapping[str, Any]) -> None:
    first_steps = min((steps for curve in curves.values() for steps in curve["steps"] if steps > 0), default=1)
    first_tick = 10 ** math.floor(math.log10(first_steps))
    axes.set_xscale("symlog", linthresh=first_tick, linscale=0.6)
    last_steps = max((steps for curve in curves.values() for steps in curve["steps"]), default=0)
    axes.set_xticks([0, *(tick for power in range(12) if (tick := first_tick * 10**power) <= last_steps)])
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlim(left=-first_tick / 5)


def _finish_returns(axes: Axes, curves: Mapping[str, Any]) -> None:
    means = _noted_means(curves)
    _name_levels(axes, means)
    # An untrained agent can be so bad that all else would be one line.
    shown = [*means.values(), *(list(curve["return"])[-1] for curve in curves.values())]
    if means and np.isfinite(shown).all() and np.ptp(shown) > 0:
        axes.set_ylim(bottom=min(shown) - _ROOM_BELOW * np.ptp(shown), top=max(shown) + _ROOM_ABOVE * np.ptp(shown))


def _name_levels(axes: Axes, levels: Mapping[str, float]) -> None:
    if lines := draw_baselines(axes, levels):
        style: dict[str, Any] = {"framealpha": 0.7, "edgecolor": "none", "borderpad": 0.2, "labelspacing": 0.2}
        axes.legend(handles=lines, fontsize=FONT_SIZE - 2, loc="lower right", **style)


def draw_baselines(axes: Axes, means: Mapping[str, float]) -> list[Line2D]:
    """A level line for each."""
    return [
        axes.axhline(mean, color="0.3", linestyle=dashes, linewidth=1, label=name)
        for (name, mean), dashes in zip(means.items(), itertools.cycle(_DASHES))
    ]


def _noted_means(curves: Mapping[str, Mapping[str, Any]]) -> dict[str, float]:
    """A curve without them was made on other episodes, and then no line holds for the whole panel."""
    noted = [
        {name.removeprefix(BASELINE): list(values)[-1] for name, values in curve.items() if name.startswith(BASELINE)}
        for curve in curves.values()
    ]
    return noted[0] if all(noted) else {}
