"""The paper's methods as printed, with books that the env does not keep. `ev-envs reproduce iet` uses them.

Each is played through `step`. Only the cost of energy is then booked again, so none of them is in the suite.
"""

from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from baselines.iet.centralized import Centralized
from baselines.iet.heuristic import Heuristic, auction, grid_tariff
from baselines.iet.master import Tariff
from ev_envs.core.stays import SLOT_HOURS
from ev_envs.iet.auction import sell_price
from ev_envs.iet.view import IETView


class Relaxed(Centralized):
    """Section V-B's upper bound: the centralized 24-slot problem without (11), solved again in each slot.

    So that it stays bounded, an aggregator buys at most its gross charging and sells at most its gross discharging.
    """

    _trades = "gross"

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        self.energy_cost = 0.0
        """Of the episode so far, with the best trades that those limits allow."""

    def act(self, view: IETView) -> np.ndarray:
        power_kw = self.settle(view)
        to_kwh = view.config.ev_weight * SLOT_HOURS
        charged_kwh, discharged_kwh = (
            view.vehicles.totals(side.clip(min=0)) * to_kwh for side in (power_kw, -power_kw)
        )
        buy = view.real_time_price[-1]
        self.energy_cost += least_energy_cost(charged_kwh, discharged_kwh, buy, sell_price(buy, view.config.sell_ratio))
        return view.vehicles.vehicle_action(power_kw)


def least_energy_cost(charged_kwh: np.ndarray, discharged_kwh: np.ndarray, buy: np.ndarray, sell: np.ndarray) -> float:
    """One slot's grid cost under the best trades of gross energy: by duality, the highest over trading prices."""
    price = np.r_[buy, sell][:, None]
    return float((np.minimum(buy, price) @ charged_kwh - np.maximum(sell, price) @ discharged_kwh).max())


class Unbalanced(Heuristic):
    """The paper's All with section IV-C as printed: the short side trades all its power, and the others trade none.

    Purchases then differ from sales, against (10). The books of (2) rely on (10) and have no term for trades, so
    they count the short side's energy as free, whether it is bought or sold.
    """

    def reset(self, action_space: spaces.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        self.energy_cost = 0.0
        """Of the episode so far, by (2)."""
        self.trade_cost = 0.0
        """What (20) adds to that: the trades at their price."""

    def act(self, view: IETView) -> np.ndarray:
        self._rounds: list[tuple[float, float]] = []
        action = super().act(view)
        energy_cost, trade_cost = np.mean(self._rounds, axis=0)  # as the rounds' powers are averaged
        self.energy_cost += energy_cost
        self.trade_cost += trade_cost
        return action

    def propose(self, view: IETView, buy: np.ndarray, sell: np.ndarray, lmp_change: np.ndarray) -> np.ndarray:
        power_kw = super().propose(view, buy, sell, lmp_change)
        net_kwh = view.vehicles.totals(power_kw) * view.config.ev_weight * SLOT_HOURS
        grid_cost = net_kwh * np.where(net_kwh > 0, buy[0], sell[0])
        self._rounds.append((grid_cost[~self._is_short].sum(), self._price * net_kwh[self._is_short].sum()))
        return power_kw

    def second_tariffs(self, power_kw: np.ndarray, buy: np.ndarray, sell: np.ndarray) -> dict[int, Tariff]:
        cleared = auction(power_kw, buy[0], sell[0])
        self._price = cleared.price
        self._is_short = np.sign(cleared.power_kw) * np.sign(cleared.surplus_kw) >= 0
        self._is_short &= cleared.surplus_kw != 0
        tariffs = {}
        for aggregator in np.flatnonzero(self._is_short).tolist():
            tariffs[aggregator] = grid_tariff(buy[:, aggregator], sell[:, aggregator])
            tariffs[aggregator].prices[0] = cleared.price
        return tariffs


def profit_before_energy(metrics: Mapping[str, float]) -> float:
    """An episode's profit without the env's own cost of energy."""
    return metrics["profit"] + metrics["grid_cost"] + metrics["trade_cost"]
