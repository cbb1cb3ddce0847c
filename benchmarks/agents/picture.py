"""The results page's learning curves."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.agents.methods import OURS, PLAIN_PPO, method_of, stored_curves
from ev_envs.tasks import TASKS
from training.evaluation.reference_rows import tuning_means
from training.report.curves import draw_baselines

_METHODS = {OURS: ("Our agents", "tab:blue"), PLAIN_PPO: ("Plain PPO", "tab:orange")}
_N_COLUMNS = 3
_BELOW_WORST, _ABOVE_BEST = 0.5, 0.15  # how much a panel shows beyond the baselines, as shares of their range


def plot_all_curves() -> Figure:
    """A panel for each task, with a line for each training seed."""
    n_rows = -(-len(TASKS) // _N_COLUMNS)
    figure = Figure(figsize=(4 * _N_COLUMNS, 2.6 * n_rows), layout="constrained")
    for place, task_id in enumerate(TASKS, 1):
        axes = figure.add_subplot(n_rows, _N_COLUMNS, place, xlabel="Seconds of training", ylabel="Return")
        axes.set_title(task_id, fontsize=11)
        curves, means = stored_curves(task_id), tuning_means(task_id)
        for name, curve in curves.groupby("policy"):
            if method := _METHODS.get(method_of(name)):
                seconds = curve.seconds - curve.seconds.iloc[0]
                axes.plot(seconds, curve["return"], ".-", color=method[1], linewidth=1, markersize=3)
        axes.legend(handles=draw_baselines(axes, means), fontsize=8, loc="lower right", framealpha=0.8)
        worst, best = min(means.values()), max(means.values())
        highest = max(curves["return"].max(), best)
        axes.set_ylim(worst - _BELOW_WORST * (best - worst), highest + _ABOVE_BEST * (best - worst))
        axes.set_xscale("symlog", linthresh=4, linscale=0.4)
        axes.set_xticks([0, 4, 10, 30, 100, 300], ["0", "4", "10", "30", "100", "300"])
        axes.set_xlim(0, 600)
    lines = [Line2D([], [], color=colour, marker=".", label=title) for title, colour in _METHODS.values()]
    figure.legend(handles=lines, loc="lower center", bbox_to_anchor=(0.85, 0.08), frameon=False, fontsize=12)
    return figure
