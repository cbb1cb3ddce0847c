"""One vehicle's schedule at one station, (16)-(21), and its worth, (3)-(7). Slots are hours, so kW are kWh."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.kernels import kernel
from ev_envs.stations.config import StationsConfig


class Economy(NamedTuple):
    """The options that the kernels need."""

    delta: float
    battery_kwh: float
    base_price_per_kwh: float
    price_slope_per_kw: float
    wear_cost_per_kw2: float
    ramp_cost_per_kw2: float
    redirect_penalty: float
    prices_harm: bool

    @classmethod
    def of(cls, config: StationsConfig) -> "Economy":
        return cls(*(getattr(config, name) for name in cls._fields))


class Request(NamedTuple):
    """What a vehicle asks of a station."""

    arrival_kwh: float
    target_kwh: float
    least_kw: float
    most_kw: float
    battery_kwh: float


@kernel
def flatten(load_kw: np.ndarray, request: Request, power_kw: np.ndarray) -> None:
    """Solve (21) exactly, for the slots of `load_kw`.

    Water-filling ignores the battery's bounds. Where it breaks them most, the optimum touches them, so the
    problem splits there.
    """
    start, stored_kwh = 0, request.arrival_kwh
    while start < load_kw.size:
        end, end_kwh = load_kw.size, request.target_kwh
        while True:
            _fill(load_kw[start:end], end_kwh - stored_kwh, request, power_kw[start:end])
            level_kwh, worst_kwh, split, split_kwh = stored_kwh, 1e-9, -1, 0.0
            for slot in range(start, end - 1):
                level_kwh += power_kw[slot]
                allowed_kwh = min(max(level_kwh, 0.0), request.battery_kwh)
                if abs(level_kwh - allowed_kwh) > worst_kwh:
                    worst_kwh, split, split_kwh = abs(level_kwh - allowed_kwh), slot + 1, allowed_kwh
            if split < 0:
                break
            end, end_kwh = split, split_kwh
        start, stored_kwh = end, end_kwh


@kernel
def _fill(load_kw: np.ndarray, total_kwh: float, request: Request, power_kw: np.ndarray) -> None:
    """The energy drawn is piecewise linear in the water level: find the two corners around the total."""
    low, low_kwh, high, high_kwh = -np.inf, 0.0, np.inf, 0.0
    for corner in range(2 * load_kw.size):
        level = load_kw[corner // 2] + (request.most_kw if corner % 2 else request.least_kw)
        if low < level < high:
            drawn_kwh = 0.0
            for slot in range(load_kw.size):
                drawn_kwh += min(max(level - load_kw[slot], request.least_kw), request.most_kw)
            if drawn_kwh <= total_kwh:
                low, low_kwh = level, drawn_kwh
            else:
                high, high_kwh = level, drawn_kwh
    level = high if low == -np.inf else low
    if low > -np.inf and high < np.inf:
        level += (high - low) * (total_kwh - low_kwh) / (high_kwh - low_kwh)
    for slot in range(load_kw.size):
        power_kw[slot] = min(max(level - load_kw[slot], request.least_kw), request.most_kw)


@kernel
def profits(
    economy: Economy, load_kw: np.ndarray, power_kw: np.ndarray, maintenance: float, labour: float
) -> tuple[float, float]:
    """What a schedule on top of a load adds to the vehicles' profit (5) and to the stations' (6)."""
    payment = battery_cost = before_kw = 0.0
    for slot in range(load_kw.size):
        power = power_kw[slot]
        payment += power * (
            economy.base_price_per_kwh + economy.price_slope_per_kw * (load_kw[slot] + power / 2)
        )  # (3)
        battery_cost += economy.wear_cost_per_kw2 * power**2 + economy.ramp_cost_per_kw2 * (power - before_kw) ** 2
        before_kw = power
    return -payment - battery_cost - maintenance * load_kw.size, payment + (maintenance - labour) * load_kw.size


@kernel
def weigh(economy: Economy, both: tuple[float, float]) -> float:
    """(7)."""
    return (1 - economy.delta) * both[0] + economy.delta * both[1]
