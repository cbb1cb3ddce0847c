"""A reward that is easier to learn from than the env's. Evaluation never sees it."""

import numpy as np

from ev_envs.guangdong.config import HOURS
from ev_envs.guangdong.consumption import ranked_energy_kwh
from ev_envs.guangdong.rules import deviation_penalty
from ev_envs.guangdong.state import BID
from training.problems.common.rewards import Step


def score_bids(step: Step) -> np.ndarray:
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
