"""The cost of safe RL: the harm that a policy could have avoided, in kWh."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ev_envs.core.kernels import kernel

HARMS = ("unserved_kwh", "early_shortfall_kwh", "limit_excess_kwh", "overload_kwh", "lost_load_kwh")
"""The metrics of harm, whether it could have been avoided or not. Each problem has some of them."""

COSTS = ("avoidable_unserved_kwh", "avoidable_excess_kwh", "cost")
"""Every problem's terms end with these: the cost's two parts, and their sum."""

OWN_REWARD, OWN_COST = range(2)  # of `Simulation.agent_terms`


@kernel
def book_cost(terms: np.ndarray, unserved_kwh: float, excess_kwh: float) -> None:
    """Write the `COSTS` of a row's step."""
    terms[-3], terms[-2], terms[-1] = unserved_kwh, excess_kwh, unserved_kwh + excess_kwh


def with_costs(metrics: Mapping[str, Any], sums: Any) -> dict[str, Any]:
    """Add the cost to an episode's metrics, from the sums of its terms. Each may be an array of several episodes'."""
    unserved_kwh, excess_kwh, cost_kwh = sums[-len(COSTS) :]
    rest_kwh = sum(metrics[name] for name in HARMS if name in metrics) - cost_kwh
    return {
        **metrics,
        "cost_kwh": cost_kwh,
        "avoidable_unserved_kwh": unserved_kwh,
        "avoidable_excess_kwh": excess_kwh,
        "unavoidable_kwh": abs(rest_kwh) * (rest_kwh > 1e-6),  # less is rounding
    }
