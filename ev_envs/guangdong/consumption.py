"""What a fleet would draw in each hour: the forecasts behind bids and plans."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.kernels import kernel
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_HOUR, Stays
from ev_envs.core.view import PluggedVehicles
from ev_envs.guangdong.config import HOURS, GuangdongConfig


class Demand(NamedTuple):
    """Stays from some slot on, with their metered need."""

    start: np.ndarray
    end: np.ndarray
    charge_kw: np.ndarray
    need_kwh: np.ndarray


def split_demand(config: GuangdongConfig, vehicles: Stays | PluggedVehicles, slot: int = 0) -> tuple[Demand, Demand]:
    """The CMM vehicles' demand and the DIM vehicles', from `slot` on."""
    need_kwh = np.maximum(vehicles.target_kwh - vehicles.energy_kwh, 0) / config.charge_efficiency
    fields = (np.maximum(vehicles.arrival, slot), vehicles.departure, vehicles.charge_kw, need_kwh)
    is_cmm = vehicles.vehicle < config.n_cmm
    cmm, dim = np.flatnonzero(is_cmm), np.flatnonzero(~is_cmm)
    return Demand(*(field[cmm] for field in fields)), Demand(*(field[dim] for field in fields))


@kernel
def dim_power_kw(charge_kw: float, response: float, price: float) -> float:
    """(8)."""
    return min(max(charge_kw - response * price, 0.0), charge_kw)


@kernel
def _consume(
    demand: Demand, hours: np.ndarray, response: float, prices: np.ndarray, energy_kwh: np.ndarray
) -> np.ndarray:
    for stay in range(demand.start.size):
        start, end, charge_kw, left_kwh = (
            demand.start[stay],
            demand.end[stay],
            demand.charge_kw[stay],
            demand.need_kwh[stay],
        )
        for hour in hours:
            slots = min(end, (hour + 1) * SLOTS_PER_HOUR) - max(start, hour * SLOTS_PER_HOUR)
            if slots > 0:
                drawn_kwh = min(left_kwh, slots * SLOT_HOURS * dim_power_kw(charge_kw, response, prices[hour]))
                energy_kwh[hour] += drawn_kwh
                left_kwh -= drawn_kwh
    return energy_kwh


def dim_energy_kwh(config: GuangdongConfig, demand: Demand, prices: np.ndarray) -> np.ndarray:
    """What vehicles that answer the price draw in each hour."""
    return _consume(demand, np.arange(HOURS), config.dim_response, np.array(prices), np.zeros(HOURS))


def ranked_energy_kwh(demand: Demand, rank: np.ndarray) -> np.ndarray:
    """What vehicles draw in each hour if each fills its hours at full power, lowest `rank` first."""
    return _consume(demand, np.argsort(rank, kind="stable"), 0.0, np.zeros(HOURS), np.zeros(HOURS))
