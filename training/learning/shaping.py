"""Rewards that are easier to learn from. Evaluation never sees them."""

from collections.abc import Callable
from typing import Any

import numpy as np

Terms = Callable[[str], np.ndarray]

_STORED_ENERGY_VALUE_PER_KWH = 0.03
_LOAD_KW_PER_LATER_VEHICLE = 0.6  # what a vehicle adds to its station over the busy hours; chosen on tuning seeds


def _iet_rewards(simulation: Any, rewards: np.ndarray, term: Terms) -> np.ndarray:
    """Each aggregator's own profit, with stored energy valued near its price instead of at its fee.

    The fees of a stay are the same whenever it charges, so this moves reward in time and keeps the best policy.
    """
    config = simulation.config
    least_fee = config.v2g_fee_per_kwh - config.discount_per_kwh
    kept = _STORED_ENERGY_VALUE_PER_KWH / max(least_fee, _STORED_ENERGY_VALUE_PER_KWH)
    profit = term("aggregator_profit") - (1 - kept) * term("aggregator_fee_income")
    return profit * simulation.reward_scale * simulation.layout.n_units


def _stations_rewards(simulation: Any, rewards: np.ndarray, term: Terms) -> np.ndarray:
    """A vehicle also pays now for raising the prices of those to come, hundreds of steps before that shows."""
    config = simulation.config
    to_come = -simulation.state.vehicle % config.n_evs  # none in a row that has just ended and started anew
    later_kw = _LOAD_KW_PER_LATER_VEHICLE * to_come / config.n_stations
    cost = (1 - 2 * config.delta) * config.price_slope_per_kw * later_kw * term("schedule_kw").sum(axis=1)
    return rewards - cost * simulation.reward_scale


SHAPING = {
    ("EVAggIET-v0", "per-unit"): _iet_rewards,
    ("EVAggIET-v0", "per-aggregator"): _iet_rewards,
    ("EVStationSelect-v0", "per-station"): _stations_rewards,
}
"""By id and inputs: from the simulation, the env's rewards and the step's terms, a reward for each sample."""
