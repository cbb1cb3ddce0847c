"""What a fleet would draw in each hour: the forecasts behind bids and plans."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.kernels import allocating_kernel, kernel
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_HOUR, Stays
from ev_envs.core.view import PluggedVehicles
from ev_envs.guangdong.config import HOURS, GuangdongConfig

_EVERY_HOUR = np.arange(HOURS)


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


def dim_energy_kwh(config: GuangdongConfig, demand: Demand, prices: np.ndarray) -> np.ndarray:
    """What vehicles that answer the price draw in each hour."""
    return _dim_energy(demand, config.dim_response, np.array(prices))


def ranked_energy_kwh(config: GuangdongConfig, stays: Stays, rank: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """What a fleet draws in each hour if each CMM vehicle fills its hours at full power, lowest `rank` first."""
    hours = np.argsort(rank, kind="stable")
    return _ranked_energy(stays, config.n_cmm, config.charge_efficiency, hours, config.dim_response, np.array(prices))


@allocating_kernel
def _dim_energy(demand: Demand, response: float, prices: np.ndarray) -> np.ndarray:
    energy_kwh = np.zeros(HOURS)
    for i in range(demand.start.size):
        stay_hours = _EVERY_HOUR[demand.start[i] // SLOTS_PER_HOUR :]
        _consume(
            demand.start[i],
            demand.end[i],
            demand.charge_kw[i],
            demand.need_kwh[i],
            stay_hours,
            response,
            prices,
            energy_kwh,
        )
    return energy_kwh


@allocating_kernel
def _ranked_energy(
    stays: Stays, n_cmm: int, efficiency: float, hours: np.ndarray, response: float, prices: np.ndarray
) -> np.ndarray:
    energy_kwh = np.zeros(HOURS)
    for i in range(stays.vehicle.size):
        start, end, need_kwh = (
            stays.arrival[i],
            stays.departure[i],
            (stays.target_kwh[i] - stays.energy_kwh[i]) / efficiency,
        )
        if stays.vehicle[i] < n_cmm:
            _consume(start, end, stays.charge_kw[i], need_kwh, hours, 0.0, prices, energy_kwh)
        else:
            stay_hours = _EVERY_HOUR[start // SLOTS_PER_HOUR : -(-end // SLOTS_PER_HOUR)]
            _consume(start, end, stays.charge_kw[i], need_kwh, stay_hours, response, prices, energy_kwh)
    return energy_kwh


@kernel
def _consume(
    start: int,
    end: int,
    charge_kw: float,
    left_kwh: float,
    hours: np.ndarray,
    response: float,
    prices: np.ndarray,
    energy_kwh: np.ndarray,
) -> None:
    """Add what one stay draws, if it takes `hours` in turn."""
    for i in range(hours.size):
        hour = hours[i]
        slots = min(end, (hour + 1) * SLOTS_PER_HOUR) - max(start, hour * SLOTS_PER_HOUR)
        if slots > 0:
            drawn_kwh = min(left_kwh, slots * SLOT_HOURS * dim_power_kw(charge_kw, response, prices[hour]))
            energy_kwh[hour] += drawn_kwh
            left_kwh -= drawn_kwh
            if left_kwh <= 0:
                return
