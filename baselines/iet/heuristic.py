"""The distributed heuristic of section IV, and the paper's reduced modes of it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from baselines.iet.batteries import make_batteries, power_for_gain
from baselines.iet.early_leavers import CautiousPolicy
from baselines.iet.master import Tariff
from baselines.iet.planner import Planner
from ev_envs.core.stays import SLOT_HOURS
from ev_envs.iet.auction import clear, sell_price, supply_and_demand
from ev_envs.iet.view import IETView

HORIZON_SLOTS = 24
TOLERANCE = 1e-4
_SETTLED_PER_KWH = 1e-5  # the LMP iteration ends once no price moves by 0.01 per MWh


def forecast_prices(view: IETView) -> tuple[np.ndarray, np.ndarray]:
    """Buying and selling prices [slot, aggregator]: real-time now, day-ahead for the rest of the horizon."""
    buy = np.vstack([view.real_time_price[-1], view.day_ahead_price[view.slot + 1 : view.slot + HORIZON_SLOTS]])
    return buy, sell_price(buy, view.config.sell_ratio)


def make_planners(view: IETView, n_slots: int, tolerance: float, risk: np.ndarray | None = None) -> list[Planner]:
    """A planner for each aggregator's plugged vehicles. `risk` is that of `CautiousPolicy.shortfall_risk`."""
    vehicles = view.vehicles
    end = np.minimum(vehicles.departure, view.slot + n_slots)
    members = (np.flatnonzero(vehicles.group == group) for group in range(vehicles.starts.size - 1))
    fleets = (make_batteries(view.config, vehicles, member, view.slot, end, risk) for member in members)
    return [Planner(batteries, n_slots, tolerance) for batteries in fleets]


def grid_tariff(buy: np.ndarray, sell: np.ndarray) -> Tariff:
    """(3), with room for a piece at the trading price between selling and buying."""
    return Tariff(np.zeros((buy.size, 2)), np.column_stack([sell, buy, buy]))


class LMPIteration(CautiousPolicy):
    """Plans, asks the system operator what that does to the LMPs, and plans again (Fig. 3)."""

    options: Mapping[str, Any] = {"control": "vehicle"}
    most_rounds = 6

    def act(self, view: IETView) -> np.ndarray:
        return view.vehicles.vehicle_action(self.settle(view))

    def settle(self, view: IETView) -> np.ndarray:
        """Each plugged vehicle's power after all the rounds."""
        self.prepare(view)
        buy, sell = forecast_prices(view)
        power_kw, lmp_change = np.zeros(view.vehicles.group.size), np.zeros(buy.shape[1])
        for rounds in range(1, self.most_rounds + 1):
            # Plans jump between extremes and would cycle. Their running mean is feasible too, and settles.
            power_kw += (self.propose(view, buy, sell, lmp_change) - power_kw) / rounds
            assumed, lmp_change = lmp_change, view.quote(view.vehicles.totals(power_kw))
            if np.abs(lmp_change - assumed).max() < _SETTLED_PER_KWH:
                break
        return power_kw

    def prepare(self, view: IETView) -> None:
        """Set up what a slot's rounds share."""

    def propose(self, view: IETView, buy: np.ndarray, sell: np.ndarray, lmp_change: np.ndarray) -> np.ndarray:
        """One round: each plugged vehicle's power now, if this slot's prices rise by `lmp_change`."""
        raise NotImplementedError


class Heuristic(LMPIteration):
    """The paper's All: a 24-slot plan each, auction, supply and demand balancing, LMP iteration."""

    def prepare(self, view: IETView) -> None:
        n_slots = min(HORIZON_SLOTS, view.config.n_slots - view.slot)
        self._planners = make_planners(view, n_slots, TOLERANCE, self.shortfall_risk(view))

    def propose(self, view: IETView, buy: np.ndarray, sell: np.ndarray, lmp_change: np.ndarray) -> np.ndarray:
        power_kw = np.zeros(view.vehicles.group.size)

        def plan(aggregator: int, tariff: Tariff) -> None:
            tariff.prices[0] += lmp_change[aggregator]
            planner = self._planners[aggregator]
            power_kw[planner.batteries.source] = power_for_gain(view.config, planner.solve(tariff).first_gain_kwh)

        for aggregator in range(buy.shape[1]):
            plan(aggregator, grid_tariff(buy[:, aggregator], sell[:, aggregator]))
        if view.config.trading:
            for aggregator, tariff in self.second_tariffs(view.vehicles.totals(power_kw), buy, sell).items():
                plan(aggregator, tariff)
        return power_kw

    def second_tariffs(self, power_kw: np.ndarray, buy: np.ndarray, sell: np.ndarray) -> dict[int, Tariff]:
        """Who plans again after the auction on these net powers, and under what tariff."""
        price, room_kw = balance(power_kw, buy[0], sell[0])
        tariffs = {}
        for aggregator in np.flatnonzero(room_kw).tolist():
            tariff = tariffs[aggregator] = grid_tariff(buy[:, aggregator], sell[:, aggregator])
            tariff.breaks_kwh[0] = sorted((0, room_kw[aggregator] * SLOT_HOURS))
            tariff.prices[0] = min(sell[0, aggregator], price), price, max(buy[0, aggregator], price)
        return tariffs


class Cleared(NamedTuple):
    """The result of an auction."""

    power_kw: np.ndarray  # as bid
    price: float
    trade_kw: np.ndarray
    surplus_kw: float  # supply less demand at that price


def auction(power_kw: np.ndarray, buy: np.ndarray, sell: np.ndarray) -> Cleared:
    """Section IV-B, on planned net powers."""
    power_kw = np.where(np.abs(power_kw) > 1e-9, power_kw, 0.0)
    bid, trade_kw = np.where(power_kw > 0, buy, sell), np.zeros(power_kw.size)
    price = clear(power_kw, bid, trade_kw)
    supply_kw, demand_kw = supply_and_demand(power_kw, bid, price)
    return Cleared(power_kw, price, trade_kw, supply_kw - demand_kw)


def balance(power_kw: np.ndarray, buy: np.ndarray, sell: np.ndarray) -> tuple[float, np.ndarray]:
    """Section IV-C. Returns the trading price, and up to what net power each aggregator may plan at it.

    The short side of the auction shares what the long side has left, in equal parts on top of its own trades.
    The others get 0, and keep their first plan.
    """
    power_kw, price, trade_kw, surplus_kw = auction(power_kw, buy, sell)
    short = (power_kw <= 0) & (sell < price) if surplus_kw < 0 else (power_kw >= 0) & (buy > price)
    return price, np.where(short, trade_kw + surplus_kw / max(short.sum(), 1), 0.0)


class NoTrade(Heuristic):
    """The paper's NoTrade: plans and LMP iteration, with the auction closed."""

    options: Mapping[str, Any] = {"control": "vehicle", "trading": False}


class NoLMP(Heuristic):
    """The paper's NoLMP: one round of plans, auction and balancing."""

    most_rounds = 1


class PlanOnly(NoTrade):
    """The paper's Plan: one 24-slot plan each, with the auction closed."""

    most_rounds = 1
