"""A picture of the grid with its LMPs and trades, beside the episode's power and prices so far."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ev_envs.core.screen import with_currency
from ev_envs.core.stays import SLOT_HOURS, SLOT_MINUTES, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.iet.scenario import Scenario
from ev_envs.iet.state import State

_BUYS, _TRADES = "tab:blue", "tab:green"
_CHARGES: dict[str, Any] = {"color": _BUYS, "alpha": 0.45, "linewidths": 0, "zorder": 2}
_DISCHARGES: dict[str, Any] = {"marker": "s", "facecolors": "none", "edgecolors": "black", "linewidths": 2, "zorder": 4}
_COLOURED_PERCENTILES = (3, 97)  # a few extreme LMPs would leave one colour to all the other buses


def paint(figure: Figure, scenario: Scenario, state: State, row: int) -> None:
    """Draw a row's last slot and its history."""
    axes = figure.subplot_mosaic([["grid", "power"], ["grid", "price"]], width_ratios=(3, 2))
    slot = int(state.slot[row])
    day, within = divmod(max(slot - 1, 0), SLOTS_PER_DAY)
    clock = f"{within // SLOTS_PER_HOUR:02d}:{within % SLOTS_PER_HOUR * SLOT_MINUTES:02d}"
    figure.suptitle(with_currency(figure, f"Day {day + 1}, {clock}    profit so far {state.sums[row, 0]:,.0f} ¤"))
    _paint_grid(axes["grid"], scenario, state.dual[row])
    _paint_aggregators(axes["grid"], scenario, state.power_kw[row], state.trade_kw[row])

    edges = np.arange(scenario.base_load.size + 1) * SLOT_HOURS
    axes["power"].stairs(state.drawn_kw[row, :slot] / 1000, edges[: slot + 1], fill=True, color=_BUYS)
    axes["power"].axhline(0, color="0.3", linewidth=0.5)
    axes["power"].set(ylabel="Net power of all fleets (MW)", xlim=(0, edges[-1]))
    day_ahead, real_time = (1000 * price.mean(axis=1) for price in (scenario.day_ahead_price, scenario.real_time_price))
    axes["price"].stairs(day_ahead, edges, baseline=None, color="0.6", label="day-ahead")
    axes["price"].stairs(real_time[:slot], edges[: slot + 1], baseline=None, color="black", label="real time")
    axes["price"].set(ylabel=with_currency(figure, "Mean price (¤ per MWh)"), xlabel="Hour", xlim=(0, edges[-1]))
    axes["price"].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize=8, frameon=False, borderpad=0)


def _paint_grid(axes: Axes, scenario: Scenario, dual: np.ndarray) -> None:
    grid = scenario.grid
    lines = grid.coordinates[grid.line_ends]
    axes.add_collection(LineCollection(list(lines), colors="0.8", linewidths=0.7, zorder=1))
    axes.add_collection(
        LineCollection(list(lines[dual[1:] != 0]), colors="red", linewidths=2.5, label="line at its limit")
    )
    lmp = -dual @ grid.factors
    low, high = np.percentile(lmp, _COLOURED_PERCENTILES) + np.array([-0.5, 0.5])
    x, y = grid.coordinates.T
    buses = axes.scatter(x, y, c=lmp, s=34, cmap="plasma", vmin=low, vmax=high, zorder=3)
    label = with_currency(axes.figure, "Price at each bus, LMP (¤ per MWh)")
    axes.figure.colorbar(buses, ax=axes, location="left", shrink=0.7, pad=0.01, label=label, extend="both")
    axes.set_axis_off()


def _paint_aggregators(axes: Axes, scenario: Scenario, power_kw: np.ndarray, trade_kw: np.ndarray) -> None:
    where = scenario.grid.coordinates[scenario.grid.aggregator_positions]
    area = 160 + 500 * np.abs(power_kw) / max(np.abs(power_kw).max(), 1)
    for which, style, label in ((power_kw >= 0, _CHARGES, "fleet charges"), (power_kw < 0, _DISCHARGES, "discharges")):
        axes.scatter(where[which, 0], where[which, 1], s=area[which], **style)
        axes.scatter([], [], s=80, label=label, **style)
    volume_kw = trade_kw.clip(min=0).sum()
    for seller in np.flatnonzero(trade_kw < 0):
        for buyer in np.flatnonzero(trade_kw > 0):  # the auction pools trades; the arrows split them pro rata
            width = 0.3 + 4 * np.sqrt(-trade_kw[seller] * trade_kw[buyer]) / volume_kw
            arrow = {"arrowstyle": "-|>", "color": _TRADES, "linewidth": width, "connectionstyle": "arc3,rad=0.15"}
            axes.annotate("", where[buyer], where[seller], arrowprops={**arrow, "alpha": 0.6})
    axes.plot([], [], color=_TRADES, label=f"trades: {volume_kw / 1000:,.1f} MW")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, fontsize=8, frameon=False, columnspacing=1)
