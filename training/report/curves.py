"""The learning curves of a report's trained agents."""

import itertools
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter

from training.policies.run_folder import BASELINE
from training.report.legends import short_label

_DASHES = (":", "--", "-.")


def plot_curves(curves: Mapping[str, Mapping[str, Any]]) -> Figure:
    """A panel for each id, from its policies' `steps` and `return`, and a line for each baseline that they note."""
    n_columns = min(len(curves), 3)
    n_rows = -(-len(curves) // n_columns)
    figure = Figure(figsize=(max(3.6 * n_columns, 6), 2.9 * n_rows), layout="constrained")
    for i, (env_id, by_policy) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(n_rows, n_columns, i, title=env_id, xlabel="Env steps", ylabel="Return, tuning seeds")
        lines = [
            axes.plot(curve["steps"], curve["return"], ".-", linewidth=1, markersize=3)[0]
            for curve in by_policy.values()
        ]
        means = _noted_means(by_policy)
        lines += draw_baselines(axes, means)
        labels = [f" {short_label(name)}" for name in (*by_policy, *means)]
        for text in axes.legend(lines, labels, fontsize=8, frameon=False).get_texts():
            text.set_parse_math(False)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set_xlim(left=0)
        axes.grid(color="0.92")
    return figure


def draw_baselines(axes: Axes, means: Mapping[str, float]) -> list[Line2D]:
    """A level line for each."""
    return [
        axes.axhline(mean, color="0.3", linestyle=dashes, linewidth=1, label=name)
        for (name, mean), dashes in zip(means.items(), itertools.cycle(_DASHES))
    ]


def _noted_means(curves: Mapping[str, Mapping[str, Any]]) -> dict[str, float]:
    """A curve without them was made under other options, and then no line holds for the whole panel."""
    noted = [
        {name.removeprefix(BASELINE): list(values)[-1] for name, values in curve.items() if name.startswith(BASELINE)}
        for curve in curves.values()
    ]
    return noted[0] if all(noted) else {}
