"""Our stronger online method."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.iet.batteries import power_for_gain
from baselines.iet.early_leavers import CautiousPolicy
from baselines.iet.heuristic import make_planners
from baselines.iet.master import Tariff
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY
from ev_envs.iet.auction import sell_price
from ev_envs.iet.view import IETView

_LEVELS = np.array([-1, -0.5, -0.25, 0, 0.125, 0.25, 0.5, 0.75, 1])  # of the plugged chargers' power
_ZERO = 3
_SURPRISE_MEMORY = 0.85  # how much of the real-time price's deviation is expected to last a slot
_TOLERANCE = 1e-3


class LongHorizon(CautiousPolicy):
    """Ours: plans to each departure, and prices its own effect on the LMPs over the horizon."""

    options: Mapping[str, Any] = {"control": "vehicle"}

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        self._last_prices: dict[int, np.ndarray] = {}

    def act(self, view: IETView) -> np.ndarray:
        vehicles = view.vehicles
        power_kw = np.zeros(vehicles.group.size)
        n_slots = min(int(vehicles.departure.max(initial=view.slot + 1)) - view.slot, SLOTS_PER_DAY)
        planners = make_planners(view, n_slots, _TOLERANCE, self.shortfall_risk(view))
        for aggregator, (planner, tariff) in enumerate(zip(planners, make_tariffs(view, n_slots), strict=True)):
            planner.prices = tariff.prices[:, _ZERO].copy()
            last = self._last_prices.get(aggregator, planner.prices)[1 : n_slots + 1]
            planner.prices[: last.size] = last
            power_kw[planner.batteries.source] = power_for_gain(view.config, planner.solve(tariff).first_gain_kwh)
            self._last_prices[aggregator] = planner.prices
        return vehicles.vehicle_action(power_kw)


def make_tariffs(view: IETView, n_slots: int) -> list[Tariff]:
    """Each aggregator's market prices plus its marginal LMP charge, if all use their chargers alike."""
    vehicles, n_aggregators = view.vehicles, view.base_lmp.shape[1]
    leaving_kw = np.zeros((n_slots, n_aggregators))
    np.add.at(leaving_kw, (np.minimum(vehicles.departure - view.slot, n_slots) - 1, vehicles.group), vehicles.charge_kw)
    chargers_kw = np.maximum(leaving_kw[::-1].cumsum(axis=0)[::-1], 1e-3)

    power_kw = _LEVELS[:, None, None] * chargers_kw  # [level, slot, aggregator]
    slots = np.tile(view.slot + np.arange(n_slots), _LEVELS.size)
    charge = power_kw * view.quote(power_kw.reshape(-1, n_aggregators), slots).reshape(power_kw.shape)
    prices = np.diff(charge, axis=0) / np.diff(power_kw, axis=0)
    buy = _forecast(view, n_slots)
    prices[:_ZERO] += sell_price(buy, view.config.sell_ratio)
    prices[_ZERO:] += buy
    # The charge need not be convex, and the plan's must: make the prices rise outwards from zero.
    prices[_ZERO:] = np.maximum.accumulate(prices[_ZERO:])
    prices[_ZERO::-1] = np.minimum.accumulate(prices[_ZERO::-1])
    return [
        Tariff((power_kw[1:-1, :, i] * SLOT_HOURS).T.copy(), prices[:, :, i].T.copy()) for i in range(n_aggregators)
    ]


def _forecast(view: IETView, n_slots: int) -> np.ndarray:
    """Day-ahead prices, or the day before's where they are not out, plus the fading surprise of now."""
    slots = view.slot + np.arange(n_slots)
    expected = view.day_ahead_price[np.where(slots < len(view.day_ahead_price), slots, slots - SLOTS_PER_DAY)]
    return expected + (view.real_time_price[-1] - expected[0]) * _SURPRISE_MEMORY ** np.arange(n_slots)[:, None]
