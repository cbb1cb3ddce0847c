"""Figs. 3 to 6 of the paper on station selection."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from baselines.episode import make_env, run_episode
from baselines.stations.policies import GreedyMCS, RandomMCS
from training.reproductions.comparison import Comparison, compare_values
from training.runtime.progress import progress_bar

PAPER = "Mehrabi, Dadlani, Moon and Kim, Figs. 3 to 6"
_POLICIES = {"greedy-mcs": GreedyMCS, "random-mcs": RandomMCS}
_DELTAS, _STATIONS = (0, 0.2, 0.4, 0.5, 0.6, 0.8, 1), (5, 10, 20, 30, 40, 50, 60)
_FIFTH = 4


def run(figure: Figure, quick: bool) -> list[Comparison]:
    """Means over seeds 0 to 4. The load plots show the fifth station on the last of those days."""
    figure.set_size_inches(12, 7)
    axes, n_days, comparisons = figure.subplots(2, 3).ravel(), 1 if quick else 5, []
    with progress_bar() as bar:
        for part, own in bar.track(
            ((_weights, axes[:2]), (_stations, axes[2:3]), (_loads, axes[3:])), description="figures"
        ):
            comparisons += part(own, n_days)
    for own in axes:
        own.legend(fontsize=8, frameon=False)
    return comparisons


def _mean(name: str, n_days: int, plot: Axes | None = None, **options: Any) -> pd.Series:
    env = make_env("EVStationSelect-v0", policy := _POLICIES[name](), options)
    metrics = pd.DataFrame(run_episode(env, policy, seed).metrics for seed in range(n_days)).mean()
    if plot:
        if not plot.patches:
            plot.stairs(env.scenario.base_load_kw[_FIFTH], fill=True, color="0.88", label="base load")
        plot.stairs(vars(env.view())["load_kw"][_FIFTH], baseline=None, label=name, linewidth=1.5)
        plot.set(xlabel="Hour", ylabel="kW")
    return metrics


def _weights(axes: np.ndarray, n_days: int) -> list[Comparison]:
    tables = {
        name: pd.DataFrame([_mean(name, n_days, delta=delta) for delta in _DELTAS], _DELTAS) for name in _POLICIES
    }
    for (name, table), style in zip(tables.items(), ("-", "--"), strict=True):
        axes[0].plot(table.profit, style, label=name)
        axes[1].plot(table.ev_profit, style, color="tab:green", label=f"vehicles, {name}")
        axes[1].plot(table.station_profit, style, color="tab:red", label=f"stations, {name}")
    axes[0].set(title="Fig. 3a", xlabel="delta", ylabel="Profit (7), $")
    axes[1].set(title="Fig. 3b", xlabel="delta", ylabel="Profit, $")
    greedy = tables["greedy-mcs"]
    wins = int((greedy.profit > tables["random-mcs"].profit).sum())
    return [
        Comparison("3: greedy above random", "every delta", f"{wins} of {len(_DELTAS)}", wins == len(_DELTAS), "all"),
        compare_values("3: stations' profit, delta 0.4", 200, greedy.station_profit[0.4], 50, ",.0f"),
        compare_values("3: vehicles' profit, delta 0.4", -350, greedy.ev_profit[0.4], 88, ",.0f"),
        compare_values("3: stations' profit, delta 0.6", 1000, greedy.station_profit[0.6], 250, ",.0f"),
    ]


def _stations(axes: np.ndarray, n_days: int) -> list[Comparison]:
    comparisons = []
    for delta, trend in ((0, "rises"), (1, "falls")):
        options: dict[str, Any] = {"delta": delta, "v2g_share": 0, "charge_share": 1}
        profit = pd.Series({n: _mean("greedy-mcs", n_days, n_stations=n, **options).profit for n in _STATIONS})
        axes[0].plot(profit, label=f"delta {delta}")
        ours = "rises" if profit.is_monotonic_increasing else "falls" if profit.is_monotonic_decreasing else "both"
        late = (profit[60] - profit[40]) / (profit[60] - profit[5])
        comparisons += [
            Comparison(f"4: profit with more stations, delta {delta}", trend, ours, ours == trend, "same trend"),
            Comparison(
                f"4: change after 40 stations, delta {delta}", "small", f"{late:.0%}", abs(late) < 0.1, "under 10%"
            ),
        ]
    axes[0].set(title="Fig. 4", xlabel="Stations", ylabel="Profit (7), $")
    return comparisons


def _loads(axes: np.ndarray, n_days: int) -> list[Comparison]:
    comparisons = []
    for plot, share, paper in zip(axes, (0.1, 0.2), (0.107, 0.285), strict=False):
        metrics = _mean("greedy-mcs", n_days, plot, v2g_share=share, leave_home_hour=(8, 10), stay_hours=(6, 9))
        plot.set_title(f"Fig. 5, {share:.0%} V2G")
        comparisons.append(compare_values(f"5: peak cut, {share:.0%} V2G", paper, metrics.peak_reduction, 0.05))
    options: dict[str, Any] = {"v2g_share": 0, "leave_home_hour": (10, 12), "stay_hours": (6, 9)}
    for name, paper in zip(_POLICIES, (22.52, 33.42), strict=True):
        rmsd_kw = _mean(name, n_days, axes[2], **options).load_rmsd_kw
        comparisons.append(compare_values(f"6: RMSD of {name}, kW", paper, rmsd_kw, paper / 4, ".2f"))
    axes[2].set_title("Fig. 6")
    return comparisons
