"""Bids and charging that allow for the whole spread of real-time prices, and for the vehicles still to come."""

from typing import Any

import numpy as np

from baselines.guangdong.charging import ModelPredictive
from baselines.guangdong.model import Pools, day_model, expected_shortfall_cost, free_bids, maximise
from ev_envs.core.stays import SLOTS_PER_HOUR
from ev_envs.guangdong.config import HOURS, GuangdongConfig
from ev_envs.guangdong.consumption import Demand, split_demand
from ev_envs.guangdong.market import GeneratedMarket
from ev_envs.guangdong.scenario import Outlook
from ev_envs.guangdong.state import CMM
from ev_envs.guangdong.view import GuangdongView

_HOURS = np.arange(HOURS)
_N_DRAWS = 256

# Chosen on seeds from 10,000, and on ERCOT's prices before July 2024.
_USE_ERRORS = np.array([-0.05, 0.0, 0.05])  # equally likely, as shares of a later hour's planned use
_MEMORY = 0.7  # of a spread's surprise, from hour to hour
_NEAR_HOURS = (-2, -1, 0, 0, 1, 2)  # whose recorded spreads stand for an hour's


class HedgedLP(ModelPredictive):
    """Bid and charge against the expected loss of using too much or too little, counting on later arrivals.

    Settlement charges for use above the bid when real time is dearer, and for use below it when it is cheaper.
    So an hour's expected cost needs only the means of the spread's positive and negative parts.
    """

    def act(self, view: GuangdongView) -> np.ndarray:
        if view.slot >= 0:
            return super().act(view)
        if view.slot == -HOURS:
            self._spreads = _possible_spreads(view.config, view.outlook, self.rng)
            cmm, dim = split_demand(view.config, view.outlook.forecast_fleet)
            bids_kwh = free_bids(view.config)
            _solve(view, Pools.of(cmm), dim, bids_kwh, self._spreads)
            self._bids_kwh = bids_kwh.value
        return view.bid_action(self._bids_kwh[view.slot + HOURS])

    def _plan(self, view: GuangdongView) -> np.ndarray:
        hour, forecast = view.slot // SLOTS_PER_HOUR, view.outlook.forecast_fleet
        spread_now = view.real_time_price[hour] - view.outlook.day_ahead_price[hour]
        usual, kept = np.median(self._spreads, axis=0), _MEMORY ** np.abs(_HOURS - hour)
        spreads = usual + kept * (spread_now - usual[hour]) + np.sqrt(1 - kept**2) * (self._spreads - usual)
        plugged_cmm, plugged_dim = split_demand(view.config, view.vehicles, view.slot)
        later_cmm, later_dim = split_demand(view.config, forecast.select(forecast.arrival > view.slot))
        pools = Pools.of(_join(plugged_cmm, later_cmm))
        energy_kwh = _solve(view, pools, _join(plugged_dim, later_dim), view.bids_kwh, spreads)
        return pools.each_stay_kwh(energy_kwh.value, hour)[: np.count_nonzero(view.vehicles.group == CMM)]


def _possible_spreads(config: GuangdongConfig, outlook: Outlook, rng: np.random.Generator) -> np.ndarray:
    """[day, hour]: equally likely real-time less day-ahead prices, from the earlier days or else from the generator."""
    if not outlook.history.size:
        market = GeneratedMarket(config)
        return np.array([market.draw(rng).real_time for _ in range(_N_DRAWS)]) - outlook.day_ahead_price
    past_day_ahead, past_real_time = outlook.history[:, 0], outlook.history[:, 1]
    typical = np.median(np.abs(past_day_ahead)) + 1e-9
    # Spreads grow with the day-ahead price, so they are carried over as shares of it.
    recorded = (past_real_time - past_day_ahead) / np.maximum(past_day_ahead, typical)
    spreads = np.vstack([np.roll(recorded, shift, axis=1) for shift in _NEAR_HOURS])
    spreads *= np.maximum(outlook.day_ahead_price, typical)
    return np.vstack([spreads, spreads, -spreads])  # a few spikes decide which sign a month favours, so trust it less


def _join(first: Demand, second: Demand) -> Demand:
    return Demand(*map(np.concatenate, zip(first, second, strict=True)))


def _solve(view: GuangdongView, cmm: Pools, dim: Demand, bids_kwh: Any, spreads: np.ndarray) -> Any:
    """The pools' energy at the least expected cost. `bids_kwh` may be a variable."""
    import cvxpy as cp  # slow to import

    config, day_ahead = view.config, view.outlook.day_ahead_price
    mean_price = day_ahead + spreads.mean(axis=0)
    usual_price = day_ahead + np.median(spreads, axis=0)  # for the DIM vehicles' use, which a rare spike must not set
    day = day_model(config, cmm, dim, bids_kwh, day_ahead, usual_price, view.used_kwh)
    used_kwh = cp.Variable(HOURS)

    # (1)-(4), as the use at the real-time price less what the bid saves, with an entry for each error and hour.
    hour, error = np.tile(_HOURS, _USE_ERRORS.size), _USE_ERRORS.repeat(HOURS)
    real_kwh = cp.multiply(1 + error * (hour > view.slot // SLOTS_PER_HOUR), used_kwh[hour])
    dearer, cheaper = spreads.clip(min=0).mean(axis=0), (-spreads).clip(min=0).mean(axis=0)
    saved = dearer[hour] @ cp.minimum(bids_kwh[hour], (1 + config.tolerance) * real_kwh)
    lost = cheaper[hour] @ cp.maximum(bids_kwh[hour], (1 - config.tolerance) * real_kwh)
    cost = mean_price @ used_kwh + (lost - saved) / _USE_ERRORS.size
    cost += expected_shortfall_cost(config, cmm, day, view.outlook)
    maximise(-cost, [day._replace(constraints=[*day.constraints, used_kwh == day.total_kwh])])
    return day.energy_kwh
