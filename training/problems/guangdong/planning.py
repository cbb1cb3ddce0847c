"""A rule for two-phase bidding that plans each vehicle's charging by the day-ahead prices.

The market's penalty takes back what a deviation from the bid gains, so a kWh hardly ever costs less than its day-ahead
price. The best plan therefore follows those prices, and leaves them only to avoid a loss on the hour's bid.
"""

from typing import Any

import numpy as np

from ev_envs.core.kernels import allocating_kernel, kernel
from ev_envs.core.observation import Layout
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.guangdong.config import HOURS
from training.problems.common.rule import Memory
from training.problems.common.vehicles import KW, KWH, LEAST, MOST, NEED, TIME_LEFT, full_power_hours
from training.problems.guangdong.bidding import GuangdongRule

_LEAST, _PLANNED, _MOST = range(3)


class PricePlan(GuangdongRule):
    """Each vehicle takes its cheapest hours. Those with a nearly as cheap choice then move the total towards the kink.

    It remembers the day-ahead prices from the bidding. The network moves the bids, and says what is nearly as cheap.
    """

    env_ids = ("EVGuangdongTwoPhase-v0",)
    control = "vehicle"
    n_outputs = 5
    _BID_STEP, _BID_SHARE_STEP = 0.02, 0.05
    _PRICE_STEP, _USUAL_SPREAD = 0.05, 0.25  # of the day's mean price
    _PLAIN_INPUTS = ("hour_sin", "hour_cos", "hour_progress", "bid_kwh", "chance_dearer")

    def __init__(self, layout: Layout, config: Any) -> None:
        super().__init__(layout, config)
        self._day_ahead = Memory(HOURS)

    def inputs(self, observations: np.ndarray) -> np.ndarray:
        hour, is_bidding = self._hour(observations), self.read(observations, "bidding") > 0
        day_ahead = self._day_ahead_price(observations)
        self._day_ahead.recall(is_bidding & (hour == 0))[is_bidding, hour[is_bidding]] = day_ahead[is_bidding]
        plain = [self.read(observations, name) for name in self._PLAIN_INPUTS]
        prices = np.arcsinh([day_ahead, self.read(observations, "spread") / self._USUAL_SPREAD])
        return np.column_stack([*plain, *prices])

    def actions(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        outputs, is_bidding = outputs.astype(float), self.read(observations, "bidding") > 0
        actions = self._charge(observations, self._PRICE_STEP * outputs[:, 2 : PricePlan.n_outputs])
        actions[is_bidding, 0] = self._bid(observations, outputs)[is_bidding]
        return actions

    def _bid(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """The default bid's action, moved by an amount and by a share of its size."""
        least_kwh, most_kwh = self.config.bid_limits_kwh
        default_size = 2 * self.read(observations, "bid_kwh") * self.config.n_evs / (most_kwh - least_kwh)
        change = self._BID_STEP * outputs[:, 0] + self._BID_SHARE_STEP * outputs[:, 1] * default_size
        return (self.read(observations, "track_action") + change).clip(-1, 1)

    def _charge(self, observations: np.ndarray, margins: np.ndarray) -> np.ndarray:
        """Use beyond the kink costs a positive spread more, and use short of it saves a negative one."""
        config, spread = self.config, self.read(observations, "spread")
        planned = self._day_ahead.values[np.arange(len(margins)), self._hour(observations)] + margins[:, 0]
        wait_below = planned + np.maximum(np.maximum(spread, 0) + margins[:, 1], 0)
        hurry_above = planned - np.maximum(np.maximum(-spread, 0) + margins[:, 2], 0)
        return _charge_by_price(
            self.vehicles(observations),
            np.rint(self.read(observations, "progress") * SLOTS_PER_DAY).astype(np.int64),
            self._day_ahead.values,
            np.column_stack([wait_below, planned, hurry_above]),
            (self._kw_to_kink(observations) * config.n_evs).astype(float),
            config.charge_efficiency,
        )


class HourlyBids(PricePlan):
    """`PricePlan` with a learned bid for each hour in place of the default one. It suits days that are much alike."""

    n_constants = HOURS
    n_outputs = PricePlan.n_outputs + HOURS
    _FIRST_BID, _HOURS_STEP, _BID_STEP = -0.5, 0.4, 0.04  # as actions

    def _bid(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        of_hour = outputs[np.arange(len(outputs)), PricePlan.n_outputs + self._hour(observations)]
        return (self._FIRST_BID + self._HOURS_STEP * of_hour + self._BID_STEP * outputs[:, 0]).clip(-1, 1)


@allocating_kernel
def _charge_by_price(
    vehicles: np.ndarray,
    slots: np.ndarray,
    day_ahead: np.ndarray,
    cheap_below: np.ndarray,
    kink_kw: np.ndarray,
    efficiency: float,
) -> np.ndarray:
    """Actions whose total is as near to `kink_kw` as three plans allow: the least, the planned and the most.

    Each plan counts the later hours as cheap whose day-ahead price is under its column of `cheap_below`.
    """
    n_rows, n_vehicles, _ = vehicles.shape
    actions = np.full((n_rows, n_vehicles), -1.0)
    cheap_hours, plans_kw = np.empty((3, SLOTS_PER_DAY + 1)), np.empty((3, n_vehicles))
    for row in np.flatnonzero(slots >= 0):
        for plan in range(3):
            _count_cheap_hours(day_ahead[row], slots[row], cheap_below[row, plan], cheap_hours[plan])
        for vehicle in range(n_vehicles):
            _plan(vehicles[row, vehicle], slots[row], cheap_hours, efficiency, plans_kw[:, vehicle])
        planned_kw = plans_kw[_PLANNED].sum()
        other = _MOST if kink_kw[row] > planned_kw else _LEAST
        leeway_kw = plans_kw[other].sum() - planned_kw
        share = min((kink_kw[row] - planned_kw) / leeway_kw, 1.0) if abs(leeway_kw) > 1e-9 else 0.0
        for vehicle in range(n_vehicles):
            least_kw, most_kw = KW * vehicles[row, vehicle, LEAST], KW * vehicles[row, vehicle, MOST]
            if most_kw > least_kw:
                power_kw = (1 - share) * plans_kw[_PLANNED, vehicle] + share * plans_kw[other, vehicle]
                actions[row, vehicle] = min(max(2 * (power_kw - least_kw) / (most_kw - least_kw) - 1, -1.0), 1.0)
    return actions


@kernel
def _count_cheap_hours(day_ahead: np.ndarray, slot: int, cheap_below: float, cheap_hours: np.ndarray) -> None:
    """For each departure, how much cheap time lies between this hour's end and it."""
    cheap_hours[0] = 0.0
    for later in range(SLOTS_PER_DAY):
        hour = later // SLOTS_PER_HOUR
        is_cheap = hour > slot // SLOTS_PER_HOUR and day_ahead[hour] < cheap_below
        cheap_hours[later + 1] = cheap_hours[later] + is_cheap * SLOT_HOURS


@kernel
def _plan(vehicle: np.ndarray, slot: int, cheap_hours: np.ndarray, efficiency: float, plans_kw: np.ndarray) -> None:
    """A vehicle's power in each plan: what does not fit into the cheap time, spread over the rest of this hour."""
    if vehicle[MOST] <= 0:
        plans_kw[:] = 0.0
        return
    need_kwh = KWH * vehicle[NEED] / efficiency
    charger_kw = need_kwh / full_power_hours(vehicle)
    departure = min(slot + round(SLOTS_PER_DAY * vehicle[TIME_LEFT]), SLOTS_PER_DAY)
    hour_end = (slot // SLOTS_PER_HOUR + 1) * SLOTS_PER_HOUR
    hours_left = (min(departure, hour_end) - slot) * SLOT_HOURS
    for plan in range(plans_kw.size):
        power_kw = (need_kwh - charger_kw * cheap_hours[plan, departure]) / hours_left
        plans_kw[plan] = min(max(power_kw, KW * vehicle[LEAST]), KW * vehicle[MOST])
