"""What a recipe may add to the learner's reward, for what the env settles too late. Evaluation never sees it."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ev_envs.core.stays import SLOT_HOURS
from ev_envs.guangdong.config import HOURS
from ev_envs.guangdong.consumption import ranked_energy_kwh
from ev_envs.guangdong.rules import deviation_penalty
from ev_envs.guangdong.state import BID
from ev_envs.site.state import UNSERVED_PRICE
from training.learning.recipes import Recipe
from training.learning.shaping import Terms
from training.policies.inputs import unit_blocks

_ROOMY_OCCUPANCY = 0.8


class Step(NamedTuple):
    """A step that has just been taken. Arrays have a row for each episode."""

    simulation: Any
    observations: np.ndarray  # those before it
    term: Terms


Extra = Callable[[Step], np.ndarray]


def choose_extra(recipe: Recipe) -> Extra | None:
    """Each is for another problem, so a recipe has at most one."""
    if recipe.crowding_cost:
        return functools.partial(_charge_for_crowding, cost=recipe.crowding_cost)
    if recipe.credit_energy:
        return _credit_energy
    return _score_bids if recipe.score_bids else None


def _charge_for_crowding(step: Step, cost: float) -> np.ndarray:
    """Up to `cost`, by how nearly full the chosen station was observed to be.

    A full station turns a vehicle away so rarely, and so much later, that the penalty for that teaches nothing.
    """
    layout = step.simulation.layout
    blocks = unit_blocks(layout, step.observations)
    occupancy = blocks[np.arange(len(blocks)), step.term("station"), list(layout.unit).index("occupancy")]
    return -cost * (np.maximum(occupancy - _ROOMY_OCCUPANCY, 0) / (1 - _ROOMY_OCCUPANCY)) ** 2


def _score_bids(step: Step) -> np.ndarray:
    """A bid is scored at once, by what it would lose if the day's vehicles took their cheapest day-ahead hours.

    It is settled up to a hundred steps later, and no observation in between shows it. So a critic cannot credit it.
    """
    simulation, config = step.simulation, step.simulation.config
    scores = np.zeros(simulation.n_rows, np.float32)
    was_bidding = step.observations[:, list(simulation.layout.shared).index("bidding")] > 0
    for row in np.flatnonzero(was_bidding):
        day, hour = simulation.scenarios[row], simulation.state.slot[row] - 1 + HOURS
        day_ahead, real_time = day.outlook.day_ahead_price, day.real_time_price
        used_kwh = ranked_energy_kwh(config, day.stays, day_ahead, real_time)[hour]
        bid_kwh = simulation.state.hourly[row, BID, hour]
        penalty = deviation_penalty(bid_kwh, used_kwh, day_ahead[hour], real_time[hour], config.tolerance)
        loss = (bid_kwh - used_kwh) * (day_ahead[hour] - real_time[hour]) + penalty
        scores[row] = -loss * simulation.reward_scale
    return scores


def _credit_energy(step: Step) -> np.ndarray:
    """Each delivered kWh earns the unserved price, in place of that price on what is missing hours later.

    What the vehicles need is the same under any policy, so this only moves reward in time.
    """
    simulation = step.simulation
    price_per_kwh = simulation.state.given[np.arange(simulation.n_rows), simulation.state.slot, UNSERVED_PRICE]
    credit = step.term("unserved_cost") + price_per_kwh * step.term("power_kw") * SLOT_HOURS
    return credit * simulation.reward_scale
