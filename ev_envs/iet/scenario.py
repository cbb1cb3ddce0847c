"""The random draw of one episode."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from ev_envs.core.checks import checked_array, checked_stays, require
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR, Stays, group_of, make_stays
from ev_envs.iet.config import IETConfig
from ev_envs.iet.grid import Grid
from ev_envs.iet.market import Market

if TYPE_CHECKING:
    from ev_envs.sources.fleets import RecordedFleet

# Stand-ins for home, work and short stays: (mean, standard deviation) in hours.
_ARRIVAL = np.array([(18.5, 2.0), (8.5, 1.2), (15.0, 4.0)])
_END = np.array([(24 + 7.5, 1.2), (17.0, 1.5), (2.0, 0.75)])  # a time of day, but a duration for short stays
_SHORT = 2
_MAIN_KIND = np.array([0, 0, 0, 0, 0, 1, 1, 1, 2, 2])  # of each of ten aggregators
_MAIN_SHARE = 0.8
_LOG_MILES = (3.4, 0.6)
_BILLED_OVERSTAY_SLOTS = SLOTS_PER_HOUR


@dataclasses.dataclass(frozen=True)
class Scenario:
    """All that an episode holds. Tables are [slot, aggregator], and prices are per kWh."""

    stays: Stays
    overstay_income: np.ndarray  # of the simulated vehicles, before `ev_weight`
    day_ahead_price: np.ndarray
    real_time_price: np.ndarray
    base_load: np.ndarray  # [slot], as a share of the net's load
    grid: Grid


def draw_scenario(
    rng: np.random.Generator,
    config: IETConfig,
    grid: Grid,
    starts: np.ndarray,
    market: Market,
    records: "RecordedFleet | None",
) -> Scenario:
    """Prices come first, so that a seed gives the same ones at any fleet size."""
    day_ahead, real_time, base_load = market.draw(rng)
    visits = (
        _draw_visits(rng, config, starts) if records is None else _with_batteries(rng, config, records.draw(rng)[1])
    )
    is_v2g = (rng.random(config.n_evs) < config.v2g_share)[visits["vehicle"]]
    hours = (visits["departure"] - visits["arrival"]) * SLOT_HOURS
    fee = np.where(is_v2g, config.v2g_fee_per_kwh, config.charge_only_fee_per_kwh)
    fee -= config.discount_per_kwh * np.minimum(hours / config.discount_hours, 1)  # (4)
    stays = make_stays(
        **visits,
        discharge_kw=visits["charge_kw"] * is_v2g,
        fee_per_kwh=fee,
        n_slots=config.n_slots,
        efficiency=config.charge_efficiency,
    )
    overstay_income = _overstay_income(visits, fee, starts, config.n_slots) * config.overstay_fines
    return Scenario(stays, overstay_income, day_ahead, real_time, base_load, grid)


def _draw_visits(rng: np.random.Generator, config: IETConfig, starts: np.ndarray) -> dict[str, np.ndarray]:
    """A stay a day for each vehicle, from the day before the episode on."""
    n_evs, n_aggregators = config.n_evs, len(starts) - 1
    shape = (-(-config.n_slots // SLOTS_PER_DAY) + 1, n_evs)
    main_kind = _MAIN_KIND[np.arange(n_aggregators) * _MAIN_KIND.size // n_aggregators].repeat(np.diff(starts))
    kind = (main_kind + np.searchsorted([_MAIN_SHARE, (1 + _MAIN_SHARE) / 2], rng.random(n_evs))) % len(_ARRIVAL)
    model = _draw_models(rng, config)

    midnight = 24.0 * np.arange(-1, shape[0] - 1)[:, None]
    start = midnight + _ARRIVAL[kind, 0] + _ARRIVAL[kind, 1] * rng.standard_normal(shape)
    end = np.where(kind == _SHORT, start, midnight) + _END[kind, 0] + _END[kind, 1] * rng.standard_normal(shape)
    arrival, departure = (np.rint(hours * SLOTS_PER_HOUR).astype(np.int32) for hours in (start, end))
    for day in range(shape[0]):
        if day:
            np.maximum(arrival[day], departure[day - 1] + _BILLED_OVERSTAY_SLOTS, out=arrival[day])
        np.maximum(departure[day], arrival[day] + 1, out=departure[day])

    full_kwh = config.target_soc * np.array(config.battery_kwh)[model]
    trip_kwh = np.exp(rng.normal(*_LOG_MILES, shape)) * np.array(config.use_kwh_per_mile)[model]
    return {
        "vehicle": np.tile(np.arange(n_evs, dtype=np.int32), shape[0]),
        "arrival": arrival.ravel(),
        "departure": departure.ravel(),
        "leave": _draw_leave(rng, config, arrival.ravel(), departure.ravel()),
        "energy_kwh": np.maximum(full_kwh - trip_kwh, 0).ravel(),
        "target_kwh": np.tile(full_kwh, shape[0]),
        "charge_kw": np.tile(np.array(config.charger_kw)[model], shape[0]),
    }


def _draw_models(rng: np.random.Generator, config: IETConfig) -> np.ndarray:
    return np.searchsorted(np.cumsum(config.model_shares)[:-1], rng.random(config.n_evs), side="right")


def _with_batteries(
    rng: np.random.Generator, config: IETConfig, visits: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Records tell the energy taken, but not what a battery held, which limits V2G."""
    full_kwh = config.target_soc * np.array(config.battery_kwh)[_draw_models(rng, config)[visits["vehicle"]]]
    target_kwh = np.maximum(full_kwh, visits["target_kwh"])
    return visits | {"energy_kwh": target_kwh - visits["target_kwh"], "target_kwh": target_kwh}


def _draw_leave(rng: np.random.Generator, config: IETConfig, arrival: np.ndarray, departure: np.ndarray) -> np.ndarray:
    leave, chance = departure.copy(), rng.random(departure.size)
    late, early = np.flatnonzero(chance < config.late_share), np.flatnonzero(1 - chance <= config.early_share)
    # Each chance, rescaled, also says by how much: so the shares do not change the rest of the draw.
    leave[late] += 1 + (chance[late] / config.late_share * _BILLED_OVERSTAY_SLOTS).astype(np.int32)
    sooner = (1 - chance[early]) / config.early_share * (departure[early] - arrival[early] - 1)
    leave[early] -= np.ceil(sooner).astype(np.int32)
    return leave


def _overstay_income(visits: dict[str, np.ndarray], fee: np.ndarray, starts: np.ndarray, n_slots: int) -> np.ndarray:
    """The second term of (2): a late vehicle pays as if it charged at full power."""
    late = np.flatnonzero(visits["leave"] > visits["departure"])
    aggregator = group_of(visits["vehicle"][late], starts)
    payment = visits["charge_kw"][late] * fee[late] * SLOT_HOURS
    income = np.zeros((n_slots, len(starts) - 1))
    for delay in range(_BILLED_OVERSTAY_SLOTS):
        slot = visits["departure"][late] + delay
        billed = (slot < visits["leave"][late]) & (slot >= 0) & (slot < n_slots)
        np.add.at(income, (slot[billed], aggregator[billed]), payment[billed])
    return income


def check_scenario(scenario: Scenario, config: IETConfig, n_aggregators: int) -> Scenario:
    """A user's scenario as the env takes it, or a `ValueError` that says what is wrong."""
    names = ("overstay_income", "day_ahead_price", "real_time_price")
    tables: dict[str, Any] = {
        name: checked_array(name, getattr(scenario, name), (config.n_slots, n_aggregators)) for name in names
    }
    base_load = checked_array("base_load", scenario.base_load, (config.n_slots,))
    require(base_load >= 0, "base_load must not be negative")
    stays = checked_stays(scenario.stays, config.n_evs, config.n_slots)
    return dataclasses.replace(scenario, stays=stays, base_load=base_load, **tables)
