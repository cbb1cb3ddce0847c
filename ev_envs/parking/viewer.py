"""A picture of the region's power, and of each lot's against its limit."""

import numpy as np
from matplotlib.figure import Figure

from ev_envs.core.stays import SLOT_HOURS
from ev_envs.parking.config import START_HOUR, ParkingConfig
from ev_envs.parking.state import PEAK_RISE_KW, UNSERVED, State


def paint(figure: Figure, config: ParkingConfig, state: State, row: int) -> None:
    """Draw a row's day so far."""
    region, lots = figure.subplots(2, sharex=True)
    lot_kw, peak_kw = state.lot_kw[row, : state.slot[row]], state.sums[row, PEAK_RISE_KW]
    edges = START_HOUR + np.arange(len(lot_kw) + 1) * SLOT_HOURS
    figure.suptitle(f"Peak {peak_kw:,.0f} kW    unserved {state.sums[row, UNSERVED]:,.1f} kWh")
    region.stairs(lot_kw.sum(axis=1), edges, fill=True)
    region.axhline(peak_kw, color="black", linestyle=":")
    region.set(ylabel="Region (kW)", ylim=(0, None))
    for power_kw in lot_kw.reshape(-1, config.n_lots // config.lots_per_limit, config.lots_per_limit).sum(axis=2).T:
        lots.stairs(power_kw, edges, baseline=None)
    if config.limit_slots:
        lots.hlines(config.each_limit_kw, *config.limit_hours, color="black", linewidth=4, alpha=0.4, label="limit")
        lots.legend(loc="upper right", frameon=False)
    hours = range(START_HOUR, START_HOUR + 25, 3)
    lots.set_xticks(hours, [f"{hour % 24:02d}:00" for hour in hours])
    each = "aggregator" if config.share_limit else "lot"
    lots.set(ylabel=f"Each {each} (kW)", xlim=(hours[0], hours[-1]), ylim=(0, None))
