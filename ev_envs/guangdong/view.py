"""What the aggregator knows at a step."""

import dataclasses

import numpy as np

from ev_envs.core.view import PluggedVehicles, View
from ev_envs.guangdong.config import GuangdongConfig
from ev_envs.guangdong.scenario import Outlook


@dataclasses.dataclass(frozen=True)
class GuangdongView(View):
    """Arrays are by hour. Vehicles of group 0 are CMM, those of group 1 DIM; while bidding there are none."""

    config: GuangdongConfig
    slot: int  # while bidding, the hour bid for less 24
    vehicles: PluggedVehicles
    outlook: Outlook
    real_time_price: np.ndarray  # real up to and with this hour, then forecast
    bids_kwh: np.ndarray
    used_kwh: np.ndarray

    def bid_action(self, bid_kwh: float) -> np.ndarray:
        """The action that places a bid."""
        action = np.zeros(self.config.n_cmm if self.config.control == "vehicle" else 1)
        action[0] = np.interp(bid_kwh, self.config.bid_limits_kwh, (-1, 1))
        return action
