"""Rewards that are easier to learn from. Evaluation never sees them."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ev_envs import base_id
from ev_envs.core.stays import SLOT_HOURS
from ev_envs.guangdong.config import HOURS
from ev_envs.guangdong.consumption import ranked_energy_kwh
from ev_envs.guangdong.rules import deviation_penalty
from ev_envs.guangdong.state import BID
from ev_envs.site.state import UNSERVED_PRICE
from training.learning.recipes import Recipe
from training.policies.inputs import ONE_SAMPLE_A_UNIT, unit_blocks

_STORED_ENERGY_VALUE_PER_KWH = 0.03
_LOAD_KW_PER_LATER_VEHICLE = 0.6  # what a vehicle adds to its station over the busy hours; chosen on tuning seeds
_ROOMY_OCCUPANCY = 0.8


class Step(NamedTuple):
    """A step that has just been taken. Arrays have a row for each episode."""

    simulation: Any
    observations: np.ndarray  # those before it
    rewards: np.ndarray  # the env's own
    term: Callable[[str], np.ndarray]  # by its name in `info`


Shaping = Callable[[Step], np.ndarray]
"""From a step, a reward for each sample."""


def choose_shaping(env_id: str, inputs: str, recipe: Recipe) -> Shaping | None:
    """`None` leaves the env's rewards as they are."""
    if base_id(env_id) == "EVAggIET-v0" and inputs in ONE_SAMPLE_A_UNIT:
        return _iet_rewards
    if inputs == "per-station":
        return functools.partial(_stations_rewards, crowding_cost=recipe.crowding_cost)
    if recipe.credit_energy:
        return _site_rewards
    return _bidding_rewards if recipe.score_bids else None


def _iet_rewards(step: Step) -> np.ndarray:
    """Each aggregator's own profit, with stored energy valued near its price instead of at its fee.

    The fees of a stay are the same whenever it charges, so this moves reward in time and keeps the best policy.
    """
    simulation, config = step.simulation, step.simulation.config
    least_fee = config.v2g_fee_per_kwh - config.discount_per_kwh
    kept = _STORED_ENERGY_VALUE_PER_KWH / max(least_fee, _STORED_ENERGY_VALUE_PER_KWH)
    profit = step.term("aggregator_profit") - (1 - kept) * step.term("aggregator_fee_income")
    return profit * simulation.reward_scale * simulation.layout.n_units


def _stations_rewards(step: Step, crowding_cost: float) -> np.ndarray:
    """A vehicle also pays now for raising the prices of those to come, hundreds of steps before that shows."""
    simulation, config = step.simulation, step.simulation.config
    to_come = -simulation.state.vehicle % config.n_evs  # none in a row that has just ended and started anew
    later_kw = _LOAD_KW_PER_LATER_VEHICLE * to_come / config.n_stations
    cost = (1 - 2 * config.delta) * config.price_slope_per_kw * later_kw * step.term("schedule_kw").sum(axis=1)
    rewards = step.rewards - cost * simulation.reward_scale
    return rewards - crowding_cost * _crowding(step) if crowding_cost else rewards


def _crowding(step: Step) -> np.ndarray:
    """How nearly full each chosen station was observed to be, from 0 to 1.

    A full station turns a vehicle away so rarely, and so much later, that the penalty for that teaches nothing.
    """
    layout = step.simulation.layout
    blocks = unit_blocks(layout, step.observations)
    occupancy = blocks[np.arange(len(blocks)), step.term("station"), list(layout.unit).index("occupancy")]
    return (np.maximum(occupancy - _ROOMY_OCCUPANCY, 0) / (1 - _ROOMY_OCCUPANCY)) ** 2


def _bidding_rewards(step: Step) -> np.ndarray:
    """A bid is scored at once, by what it would lose if the day's vehicles took their cheapest day-ahead hours.

    It is settled up to a hundred steps later, and no observation in between shows it. So a critic cannot credit it.
    """
    simulation, config = step.simulation, step.simulation.config
    rewards = step.rewards.copy()
    was_bidding = step.observations[:, list(simulation.layout.shared).index("bidding")] > 0
    for row in np.flatnonzero(was_bidding):
        day, hour = simulation.scenarios[row], simulation.state.slot[row] - 1 + HOURS
        day_ahead, real_time = day.outlook.day_ahead_price, day.real_time_price
        used_kwh = ranked_energy_kwh(config, day.stays, day_ahead, real_time)[hour]
        bid_kwh = simulation.state.hourly[row, BID, hour]
        penalty = deviation_penalty(bid_kwh, used_kwh, day_ahead[hour], real_time[hour], config.tolerance)
        loss = (bid_kwh - used_kwh) * (day_ahead[hour] - real_time[hour]) + penalty
        rewards[row] -= loss * simulation.reward_scale
    return rewards


def _site_rewards(step: Step) -> np.ndarray:
    """Each delivered kWh earns the unserved price, in place of that price on what is missing hours later.

    What the vehicles need is the same under any policy, so this only moves reward in time.
    """
    simulation = step.simulation
    price_per_kwh = simulation.state.given[np.arange(simulation.n_rows), simulation.state.slot, UNSERVED_PRICE]
    credit = step.term("unserved_cost") + price_per_kwh * step.term("power_kw") * SLOT_HOURS
    return step.rewards + credit * simulation.reward_scale
