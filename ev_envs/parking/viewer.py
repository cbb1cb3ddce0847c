"""A picture of the region's power against its limit, and of each lot's."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY
from ev_envs.parking.config import START_HOUR, ParkingConfig
from ev_envs.parking.state import PEAK_RISE_KW, UNSERVED, State


def paint(figure: Figure, config: ParkingConfig, state: State, row: int, last_slot: int = SLOTS_PER_DAY) -> None:
    """Draw a row's day so far, on an axis that ends with `last_slot`."""
    region, lots = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    lot_kw, peak_kw = state.lot_kw[row, : state.slot[row]], state.sums[row, PEAK_RISE_KW]
    edges = START_HOUR + np.arange(len(lot_kw) + 1) * SLOT_HOURS
    figure.suptitle(f"Peak {peak_kw:,.0f} kW    unserved {state.sums[row, UNSERVED]:,.1f} kWh")
    region.stairs(lot_kw.sum(axis=1), edges, fill=True, label="all lots")
    region.axhline(peak_kw, color="black", linestyle=":", label="peak")
    if config.limit_slots:
        limit_kw = config.each_limit_kw * config.n_lots / config.lots_per_limit
        region.hlines(limit_kw, *config.limit_hours, color="tab:red", linewidth=3, label="the limits' sum")
    region.set(ylabel="Power (kW)", ylim=(0, None))
    region.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, borderpad=0)

    cells = lots.pcolormesh(edges, np.arange(config.n_lots + 1) + 0.5, lot_kw.T, cmap="Blues", vmin=0)
    figure.colorbar(cells, ax=lots, label="Power (kW)", pad=0.01, aspect=10)
    lots.yaxis.set_major_locator(MaxNLocator(integer=True))
    hours = range(START_HOUR, START_HOUR + 25, 2)
    lots.set_xticks(hours, [f"{hour % 24:02d}:00" for hour in hours])
    lots.set(ylabel="Lot", xlim=(START_HOUR, START_HOUR + math.ceil(last_slot * SLOT_HOURS)))
