"""The random draw of one day."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ev_envs.core.checks import checked_array, checked_stays, require
from ev_envs.core.kernels import allocating_kernel, kernel
from ev_envs.core.stays import (
    ARRIVAL,
    CHARGE_KW,
    DEPARTURE,
    ENERGY,
    FEE,
    LEAVE,
    SLOT_HOURS,
    SLOTS_PER_DAY,
    SLOTS_PER_HOUR,
    TARGET,
    VEHICLE,
    Stays,
    fit_stays,
)
from ev_envs.core.view import ReadOnly
from ev_envs.guangdong.config import HOURS, GuangdongConfig, RealTimeConfig, check_day
from ev_envs.guangdong.consumption import ranked_energy_kwh
from ev_envs.guangdong.market import NO_HISTORY, Prices

if TYPE_CHECKING:
    from ev_envs.sources.fleets import RecordedFleet

# Table 3: (mean, standard deviation) in hours.
_HOME_IN, _HOME_OUT, _WORK_IN, _WORK_OUT = (20.0, 2.0), (7.5, 1.5), (8.0, 1.5), (17.5, 2.0)
_ARRIVAL_SOC = (0.2, 0.5)
_FILL = 0.8


@dataclasses.dataclass(frozen=True)
class Outlook(ReadOnly):
    """All that is known when bidding. Prices are per kWh, by hour."""

    day_ahead_price: np.ndarray
    scenarios: np.ndarray  # [scenario, hour] of the real-time price
    probabilities: np.ndarray
    forecast_fleet: Stays  # an independent draw
    # [day, day-ahead or real time, hour]: with price files, the earlier days behind the scenarios; else none
    history: np.ndarray = dataclasses.field(default_factory=NO_HISTORY.copy)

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


def draw_scenario(
    rng: np.random.Generator, config: GuangdongConfig, prices: Prices, records: "RecordedFleet | None" = None
) -> Scenario:
    """Both ids give the same day for a seed."""
    if records is None:
        forecast, stays = _draw_stays(rng, config), _draw_stays(rng, config)
    else:
        day, visits = records.draw(rng)
        forecast, stays = records.forecast(rng, day), records.stays(visits)
    outlook = Outlook(prices.day_ahead, prices.scenarios, prices.probabilities, forecast.frozen(), prices.history)
    given = config.bids if isinstance(config, RealTimeConfig) else None
    if given is None:
        rank = outlook.expected_price if config.default_bid_price == "expected" else outlook.day_ahead_price
        bids_kwh = forecast_bids(config, outlook, rank)
    else:
        bids_kwh = check_day("option bids", given(outlook) if callable(given) else given, 0)
    return Scenario(outlook, prices.real_time, stays, bids_kwh)


def forecast_bids(config: GuangdongConfig, outlook: Outlook, rank: np.ndarray) -> np.ndarray:
    """The forecast fleet's consumption, within the bid limits, if CMM vehicles take the hours of lowest `rank`."""
    energy_kwh = ranked_energy_kwh(config, outlook.forecast_fleet, rank, outlook.expected_price)
    return energy_kwh.clip(*config.bid_limits_kwh)


def _draw_stays(rng: np.random.Generator, config: GuangdongConfig) -> Stays:
    at_home = rng.random(config.n_evs) < config.overnight_share
    times, charges = rng.standard_normal(2 * config.n_evs), rng.random(config.n_evs + np.count_nonzero(at_home))
    car = (config.home_charger_kw, config.work_charger_kw, config.battery_kwh, config.charge_efficiency)
    return Stays.of(*_stays(at_home, times, charges, *car))


@allocating_kernel
def _stays(
    at_home: np.ndarray,
    times: np.ndarray,
    charges: np.ndarray,
    home_kw: float,
    work_kw: float,
    battery_kwh: float,
    efficiency: float,
) -> tuple[np.ndarray, np.ndarray]:
    """From two normal numbers a vehicle and a uniform one a stay: the mornings at home, the evenings, then work."""
    whole, real = np.empty((LEAVE + 1, charges.size), np.int32), np.zeros((FEE + 1, charges.size))
    n_home = charges.size - at_home.size
    morning, work = 0, 2 * n_home
    for vehicle in range(at_home.size):
        if at_home[vehicle]:
            evening, leaves = morning + n_home, _slot(_HOME_OUT, times[morning])
            whole[VEHICLE, morning], whole[ARRIVAL, morning], whole[DEPARTURE, morning] = vehicle, 0, leaves
            whole[VEHICLE, evening], whole[DEPARTURE, evening] = vehicle, SLOTS_PER_DAY
            whole[ARRIVAL, evening] = max(_slot(_HOME_IN, times[evening]), leaves)
            morning += 1
        else:
            whole[VEHICLE, work], whole[ARRIVAL, work] = vehicle, _slot(_WORK_IN, times[work])
            whole[DEPARTURE, work] = _slot(_WORK_OUT, times[work + at_home.size - n_home])
            work += 1
    for stay in range(charges.size):
        charge_kw = home_kw if stay < 2 * n_home else work_kw
        energy_kwh = battery_kwh * (_ARRIVAL_SOC[0] + (_ARRIVAL_SOC[1] - _ARRIVAL_SOC[0]) * charges[stay])
        reach_kwh = charge_kw * (whole[DEPARTURE, stay] - whole[ARRIVAL, stay]) * SLOT_HOURS * efficiency
        whole[LEAVE, stay], real[ENERGY, stay], real[CHARGE_KW, stay] = whole[DEPARTURE, stay], energy_kwh, charge_kw
        real[TARGET, stay] = energy_kwh + _FILL * min(reach_kwh, battery_kwh - energy_kwh)
    return fit_stays(whole, real, SLOTS_PER_DAY, efficiency)


@kernel
def _slot(hours: tuple[float, float], normal: float) -> int:
    return int(min(max(np.rint((hours[0] + hours[1] * normal) * SLOTS_PER_HOUR), 0), SLOTS_PER_DAY))


def check_scenario(scenario: Scenario, config: GuangdongConfig) -> Scenario:
    """A user's scenario as the env takes it, or a `ValueError` that says what is wrong."""
    given, n_curves = scenario.outlook, np.size(scenario.outlook.probabilities)
    outlook = dataclasses.replace(
        given,
        day_ahead_price=checked_array("outlook.day_ahead_price", given.day_ahead_price, (HOURS,)),
        scenarios=checked_array("outlook.scenarios", given.scenarios, (n_curves, HOURS)),
        probabilities=checked_array("outlook.probabilities", given.probabilities, (n_curves,)),
    )
    require(outlook.probabilities >= 0, "outlook.probabilities must not be negative")
    require(np.isclose(outlook.probabilities.sum(), 1), "outlook.probabilities must add up to 1")
    bids_kwh = checked_array("bids_kwh", scenario.bids_kwh, (HOURS,))
    require(bids_kwh >= 0, "bids_kwh must not be negative")
    real_time_price = checked_array("real_time_price", scenario.real_time_price, (HOURS,))
    return Scenario(outlook, real_time_price, checked_stays(scenario.stays, config.n_evs, SLOTS_PER_DAY), bids_kwh)
