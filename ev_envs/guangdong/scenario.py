"""The random draw of one day."""

import dataclasses

import numpy as np

from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR, Stays, make_stays
from ev_envs.core.view import ReadOnly
from ev_envs.guangdong.config import GuangdongConfig, RealTimeConfig, check_day
from ev_envs.guangdong.consumption import dim_energy_kwh, ranked_energy_kwh, split_demand
from ev_envs.guangdong.market import Prices

# Table 3: (mean, standard deviation) in hours.
_HOME_IN, _HOME_OUT, _WORK_IN, _WORK_OUT = (20, 2), (7.5, 1.5), (8, 1.5), (17.5, 2)
_ARRIVAL_SOC = (0.2, 0.5)
_FILL = 0.8


@dataclasses.dataclass(frozen=True)
class Outlook(ReadOnly):
    """All that is known when bidding. Prices are per kWh, by hour."""

    day_ahead_price: np.ndarray
    scenarios: np.ndarray  # [scenario, hour] of the real-time price
    probabilities: np.ndarray
    forecast_fleet: Stays  # an independent draw

    @property
    def expected_price(self) -> np.ndarray:
        return self.probabilities @ self.scenarios


@dataclasses.dataclass(frozen=True)
class Scenario:
    """All that a day holds."""

    outlook: Outlook
    real_time_price: np.ndarray
    stays: Stays
    bids_kwh: np.ndarray  # the given bids; in the two-phase env, the default rule's, as a hint


def draw_scenario(rng: np.random.Generator, config: GuangdongConfig, prices: Prices) -> Scenario:
    """Both ids give the same day for a seed."""
    forecast_fleet = _draw_stays(rng, config)
    for field in forecast_fleet:
        field.flags.writeable = False
    outlook = Outlook(prices.day_ahead, prices.scenarios, prices.probabilities, forecast_fleet)
    given = config.bids if isinstance(config, RealTimeConfig) else None
    if given is None:
        bids_kwh = forecast_bids(config, outlook, outlook.expected_price)
    else:
        bids_kwh = check_day("option bids", given(outlook) if callable(given) else given, 0)
    return Scenario(outlook, prices.real_time, _draw_stays(rng, config), bids_kwh)


def forecast_bids(config: GuangdongConfig, outlook: Outlook, rank: np.ndarray) -> np.ndarray:
    """The forecast fleet's consumption, within the bid limits, if CMM vehicles take the hours of lowest `rank`."""
    cmm, dim = split_demand(config, outlook.forecast_fleet)
    energy_kwh = ranked_energy_kwh(cmm, rank) + dim_energy_kwh(config, dim, outlook.expected_price)
    return energy_kwh.clip(*config.bid_limits_kwh)


def _draw_stays(rng: np.random.Generator, config: GuangdongConfig) -> Stays:
    def slots(hours: tuple[float, float], size: int) -> np.ndarray:
        return np.rint(rng.normal(*hours, size) * SLOTS_PER_HOUR).clip(0, SLOTS_PER_DAY).astype(np.int32)

    at_home = rng.random(config.n_evs) < config.overnight_share
    home, work = np.flatnonzero(at_home), np.flatnonzero(~at_home)
    morning_end = slots(_HOME_OUT, home.size)
    evening_start = np.maximum(slots(_HOME_IN, home.size), morning_end)
    arrival = np.concatenate([np.zeros_like(morning_end), evening_start, slots(_WORK_IN, work.size)])
    departure = np.concatenate([morning_end, np.full_like(morning_end, SLOTS_PER_DAY), slots(_WORK_OUT, work.size)])
    charge_kw = np.repeat([config.home_charger_kw, config.work_charger_kw], [2 * home.size, work.size])
    energy_kwh = config.battery_kwh * rng.uniform(*_ARRIVAL_SOC, arrival.size)
    reach_kwh = charge_kw * (departure - arrival) * SLOT_HOURS * config.charge_efficiency
    return make_stays(
        vehicle=np.concatenate([home, home, work]),
        arrival=arrival,
        departure=departure,
        energy_kwh=energy_kwh,
        target_kwh=energy_kwh + _FILL * np.minimum(reach_kwh, config.battery_kwh - energy_kwh),
        charge_kw=charge_kw,
        n_slots=SLOTS_PER_DAY,
        efficiency=config.charge_efficiency,
    )
