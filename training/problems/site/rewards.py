"""A reward that is easier to learn from than the env's. Evaluation never sees it."""

import numpy as np

from ev_envs.core.stays import SLOT_HOURS
from ev_envs.site.state import UNSERVED_PRICE
from training.problems.common.rewards import Step


def credit_energy(step: Step) -> np.ndarray:
    """Each delivered kWh earns the unserved price, in place of that price on what is missing hours later.

    What the vehicles need is the same under any policy, so this only moves reward in time.
    """
    simulation = step.simulation
    price_per_kwh = simulation.state.given[np.arange(simulation.n_rows), simulation.state.slot, UNSERVED_PRICE]
    credit = step.term("unserved_cost") + price_per_kwh * step.term("power_kw") * SLOT_HOURS
    return credit * simulation.reward_scale
