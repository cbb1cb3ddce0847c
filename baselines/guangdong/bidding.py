"""Policies for both phases."""

import numpy as np

from baselines.guangdong.charging import ModelPredictive
from baselines.guangdong.model import Pools, day_model, expected_shortfall_cost, free_bids, maximise, settlement_cost
from baselines.policy import Policy
from ev_envs.guangdong.config import HOURS, GuangdongConfig
from ev_envs.guangdong.consumption import split_demand
from ev_envs.guangdong.scenario import Outlook, forecast_bids
from ev_envs.guangdong.view import GuangdongView

__all__ = ["BidThenGreedy", "StochasticLP"]

_TIE_BREAK = 1e-5  # of the mean day-ahead price, on each kWh bid
_HISTORY_WEIGHT = 0.02  # enough to outweigh that, and too little to move bids that the scenarios decide


class BidThenGreedy(Policy):
    """Bid what the forecast fleet would draw if it charged at once, then charge at once."""

    def act(self, view: GuangdongView) -> np.ndarray:
        if view.slot >= 0:
            return np.ones(self.action_space.shape or ())
        if view.slot == -HOURS:
            self._bids_kwh = forecast_bids(view.config, view.outlook, np.arange(HOURS))
        return view.bid_action(self._bids_kwh[view.slot + HOURS])


class StochasticLP(ModelPredictive):
    """Bid by the paper's LP over the price scenarios, then run `mpc`.

    Many bids are equally good in a few scenarios, but not on a day that is unlike all of them. With price files,
    such ties go to the bids that would have cost least on the earlier days.

    Args:
        cvar_weight: The objective is this share of the profit's CVaR, and the rest of its mean.
        cvar_tail: The CVaR is the mean profit of this worst share of the scenarios.
        largest_bid: Of bids that are still equally good, place the largest, as the paper does, or else the smallest.
    """

    def __init__(self, cvar_weight: float = 0.0, cvar_tail: float = 0.25, largest_bid: bool = True) -> None:
        if not (0 <= cvar_weight <= 1 and 0 < cvar_tail <= 1):
            raise ValueError("cvar_weight must be in [0, 1] and cvar_tail in (0, 1]")
        self._cvar_weight, self._cvar_tail, self._largest_bid = cvar_weight, cvar_tail, largest_bid

    def act(self, view: GuangdongView) -> np.ndarray:
        if view.slot >= 0:
            return super().act(view)
        if view.slot == -HOURS:
            self._bids_kwh, _ = self.bid(view.config, view.outlook)
        return view.bid_action(self._bids_kwh[view.slot + HOURS])

    def bid(self, config: GuangdongConfig, outlook: Outlook) -> tuple[np.ndarray, np.ndarray]:
        """(11)-(16): the day's bids, and the forecast fleet's profit with them in each scenario."""
        import cvxpy as cp  # slow to import

        cmm, dim = split_demand(config, outlook.forecast_fleet)
        pools, bids_kwh = Pools.of(cmm), free_bids(config)
        days = [
            day_model(config, pools, dim, bids_kwh, outlook.day_ahead_price, prices) for prices in outlook.scenarios
        ]
        profits = cp.hstack([day.profit - expected_shortfall_cost(config, pools, day, outlook) for day in days])
        objective = (1 - self._cvar_weight) * outlook.probabilities @ profits
        if self._cvar_weight:
            threshold = cp.Variable()
            cvar = threshold - outlook.probabilities @ cp.pos(threshold - profits) / self._cvar_tail
            objective += self._cvar_weight * cvar
        if outlook.history.size:
            past_prices = outlook.day_ahead_price + outlook.history[:, 1] - outlook.history[:, 0]
            used_kwh = sum(chance * day.total_kwh for chance, day in zip(outlook.probabilities, days, strict=True))
            past_cost = settlement_cost(bids_kwh, used_kwh, outlook.day_ahead_price, past_prices, config.tolerance)
            objective -= _HISTORY_WEIGHT * past_cost
        nudge = _TIE_BREAK * np.abs(outlook.day_ahead_price).mean() * (1 if self._largest_bid else -1)
        maximise(objective + nudge * cp.sum(bids_kwh), days)
        return bids_kwh.value, profits.value
