"""What the aggregator knows at a step."""

import dataclasses

import numpy as np

from ev_envs.core.interface import n_power_actions
from ev_envs.core.view import PluggedVehicles, View
from ev_envs.guangdong.config import GuangdongConfig
from ev_envs.guangdong.scenario import Outlook

__all__ = ["GuangdongView"]


@dataclasses.dataclass(frozen=True)
class GuangdongView(View):
    """What the aggregator of the two Guangdong ids knows. Each array has an entry for each of the day's 24 hours.

    Attributes:
        slot: The slot of 15 minutes for which to act, from 0 to 95. While bidding it is the hour bid for, less 24.
        vehicles: The plugged vehicles; none while bidding. Group 0 is those that the aggregator controls (CMM), and
            group 1 those whose drivers answer the price themselves (DIM).
        outlook: What is known when bidding. It has the `day_ahead_price`, the real-time price `scenarios` as
            [scenario, hour], their `probabilities` and their mean `expected_price`, and the stays of a
            `forecast_fleet`. With price files, `history` has the earlier days as [day, day-ahead or real time, hour].
        real_time_price: The real-time price per kWh. It is the true one up to and including this hour, and a forecast
            after it.
        bids_kwh: The energy bought a day ahead. It is 0 for an hour that has not been bid for yet.
        used_kwh: The energy that all the vehicles have drawn so far.
    """

    config: GuangdongConfig
    slot: int
    vehicles: PluggedVehicles
    outlook: Outlook
    real_time_price: np.ndarray
    bids_kwh: np.ndarray
    used_kwh: np.ndarray

    def bid_action(self, bid_kwh: float) -> np.ndarray:
        """The action that places a bid."""
        action = np.zeros(n_power_actions(self.config.control, 1, self.config.n_cmm))
        action[0] = np.interp(bid_kwh, self.config.bid_limits_kwh, (-1, 1))
        return action
