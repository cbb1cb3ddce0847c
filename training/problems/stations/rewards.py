"""Rewards that are easier to learn from than the env's. Evaluation never sees them."""

from typing import Any

import numpy as np

from training.problems.common.inputs import unit_blocks
from training.problems.common.rewards import Step, Terms

_LOAD_KW_PER_LATER_VEHICLE = 0.6  # what a vehicle adds to its station over the busy hours; chosen on tuning seeds
_ROOMY_OCCUPANCY = 0.8


def charge_for_later_prices(simulation: Any, rewards: np.ndarray, term: Terms) -> np.ndarray:
    """A vehicle also pays now for raising the prices of those to come, hundreds of steps before that shows."""
    config = simulation.config
    to_come = -simulation.state.vehicle % config.n_evs  # none in a row that has just ended and started anew
    later_kw = _LOAD_KW_PER_LATER_VEHICLE * to_come / config.n_stations
    cost = (1 - 2 * config.delta) * config.price_slope_per_kw * later_kw * term("schedule_kw").sum(axis=1)
    return rewards - cost * simulation.reward_scale


def charge_for_crowding(step: Step) -> np.ndarray:
    """A cost of up to 1, by how nearly full the chosen station was observed to be.

    A full station turns a vehicle away so rarely, and so much later, that the penalty for that teaches nothing.
    """
    layout = step.simulation.layout
    blocks = unit_blocks(layout, step.observations)
    occupancy = blocks[np.arange(len(blocks)), step.term("station"), list(layout.unit).index("occupancy")]
    return -((np.maximum(occupancy - _ROOMY_OCCUPANCY, 0) / (1 - _ROOMY_OCCUPANCY)) ** 2)
