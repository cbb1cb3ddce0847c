"""A reward that is easier to learn from than the env's. Evaluation never sees it."""

from typing import Any

import numpy as np

from training.problems.common.rewards import Terms

_STORED_ENERGY_VALUE_PER_KWH = 0.03


def each_aggregators_profit(simulation: Any, rewards: np.ndarray, term: Terms) -> np.ndarray:
    """Each aggregator's own profit, with stored energy valued near its price instead of at its fee.

    The fees of a stay are the same whenever it charges, so this moves reward in time and keeps the best policy.
    """
    config = simulation.config
    least_fee = config.v2g_fee_per_kwh - config.discount_per_kwh
    kept = _STORED_ENERGY_VALUE_PER_KWH / max(least_fee, _STORED_ENERGY_VALUE_PER_KWH)
    profit = term("aggregator_profit") - (1 - kept) * term("aggregator_fee_income")
    return profit * simulation.reward_scale * simulation.layout.n_units
