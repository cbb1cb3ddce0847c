"""The results page's learning curves."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.agents.methods import SEEDED_METHODS, stored_curves
from ev_envs.tasks import TASKS
from training.evaluation.reference_rows import tuning_means
from training.evaluation.statistics import method_of

_COLOURS = dict(zip(SEEDED_METHODS, ("tab:blue", "tab:green", "tab:orange"), strict=True))
_DASHES: dict[str, Any] = {"Naive policy": ":", "Reference method": "--", "Best baseline, if another": "-."}
_N_COLUMNS = 3
_BELOW, _ABOVE = 0.25, 0.1  # how much a panel shows beyond the baselines and the runs' ends, as shares of their range


def plot_all_curves() -> Figure:
    """A panel for each task, with a line for each training seed. The legend takes the place after the last."""
    n_rows = len(TASKS) // _N_COLUMNS + 1
    figure = Figure(figsize=(4 * _N_COLUMNS, 2.6 * n_rows), layout="constrained")
    for place, task_id in enumerate(TASKS, 1):
        axes = figure.add_subplot(n_rows, _N_COLUMNS, place, xlabel="Seconds of training", ylabel="Return")
        axes.set_title(task_id, fontsize=11)
        curves, means = stored_curves(task_id), tuning_means(task_id)
        curves = curves[curves.policy.map(method_of).isin(_COLOURS)]
        for name, curve in curves.groupby("policy"):
            seconds = curve.seconds - curve.seconds.iloc[0]
            axes.plot(seconds, curve["return"], ".-", color=_COLOURS[method_of(name)], linewidth=1, markersize=3)
        for mean, dashes in zip(means.values(), _DASHES.values(), strict=False):
            axes.axhline(mean, color="0.3", linestyle=dashes, linewidth=1)
        shown = [*means.values(), *curves.groupby("policy")["return"].last()]
        span = max(shown) - min(shown)
        axes.set_ylim(min(shown) - _BELOW * span, max(shown) + _ABOVE * span)
        axes.set_xscale("symlog", linthresh=4, linscale=0.4)
        axes.set_xticks([0, 4, 10, 30, 100, 300], ["0", "4", "10", "30", "100", "300"])
        axes.set_xlim(0, 600)
    lines = [Line2D([], [], color=colour, marker=".", label=name) for name, colour in _COLOURS.items()]
    lines += [Line2D([], [], color="0.3", linestyle=dashes, label=title) for title, dashes in _DASHES.items()]
    last = figure.add_subplot(n_rows, _N_COLUMNS, len(TASKS) + 1)
    last.set_axis_off()
    last.legend(handles=lines, loc="center", frameon=False, fontsize=12)
    return figure
