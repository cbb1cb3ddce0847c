"""The results page's learning curves."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.agents.methods import SEEDED_METHODS
from ev_envs.tasks import TASKS
from training.evaluation.reference_rows import stored_curves, tuning_means
from training.evaluation.statistics import method_of

_COLOURS = dict(zip(SEEDED_METHODS, ("tab:blue", "tab:green", "tab:orange"), strict=True))
_LEVELS: dict[str, Any] = {"Naive policy": (0, ":"), "Best baseline": (1, "--")}
_N_COLUMNS = 4
_SECONDS = (0, 10, 60, 400)
_GAINS = (-10, -1, 0, 0.5, 1)


def plot_all_curves() -> Figure:
    """A panel for each task, with a line for each training seed."""
    n_rows = -(-len(TASKS) // _N_COLUMNS)
    figure = Figure(figsize=(3 * _N_COLUMNS, 2.5 * n_rows), layout="constrained")
    for place, task_id in enumerate(TASKS, 1):
        _plot_task(figure.add_subplot(n_rows, _N_COLUMNS, place), task_id)
    figure.supxlabel("Seconds of training")
    figure.supylabel("Share of the best baseline's gain over the naive policy (logarithmic below -1)")
    lines = [Line2D([], [], color=colour, marker=".", label=name) for name, colour in _COLOURS.items()]
    lines += [Line2D([], [], color="0.3", linestyle=dashes, label=title) for title, (_, dashes) in _LEVELS.items()]
    figure.legend(handles=lines, loc="outside upper center", ncols=len(lines), frameon=False, fontsize=12)
    return figure


def _plot_task(axes: Axes, task_id: str) -> None:
    naive, *others = tuning_means(task_id).values()
    for name, curve in stored_curves(task_id).groupby("policy"):
        if colour := _COLOURS.get(method_of(name)):
            gain = (curve["return"] - naive) / (max(others) - naive)
            axes.plot(curve.seconds - curve.seconds.iloc[0], gain, ".-", color=colour, linewidth=1, markersize=3)
    for level, dashes in _LEVELS.values():
        axes.axhline(level, color="0.3", linestyle=dashes, linewidth=1)
    lowest = min(axes.dataLim.y0, 0)
    axes.set_title(task_id, fontsize=10)
    axes.set_xscale("symlog", linthresh=4, linscale=0.4)
    axes.set_xticks(_SECONDS, map(str, _SECONDS), minor=False)
    axes.set_yscale("symlog", linthresh=1, linscale=1.5)
    axes.set_yticks(_GAINS, map(str, _GAINS))
    axes.minorticks_off()
    axes.set(xlim=(0, 600), ylim=(1.15 * lowest - 0.05, max(axes.dataLim.y1, 2.5)))
