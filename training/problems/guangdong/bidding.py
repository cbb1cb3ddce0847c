"""Rules for the Guangdong market.

Its penalty puts a kink into each hour's cost: up to about the bid, a kWh costs the lower of the day-ahead and the
real-time price, and beyond it the higher one. So the best use is often exactly at that kink, which a network alone
rarely hits.
"""

import abc

import numpy as np

from ev_envs.guangdong.config import HOURS
from training.problems.common.rule import GROUP_UNIT, Rule

_EACH_HOUR = np.eye(HOURS, dtype=np.float32)


class GuangdongRule(Rule):
    """What the market's rules read from an observation."""

    def _hour(self, observations: np.ndarray) -> np.ndarray:
        angle = np.arctan2(self.read(observations, "hour_sin"), self.read(observations, "hour_cos"))
        return np.rint(angle * HOURS / (2 * np.pi)).astype(int) % HOURS

    def _day_ahead_price(self, observations: np.ndarray) -> np.ndarray:
        """Over the day's mean."""
        return self.read(observations, "price") - self.read(observations, "spread")

    def _kw_to_kink(self, observations: np.ndarray) -> np.ndarray:
        """The controlled vehicles' power that ends the hour at the kink, for each vehicle of the whole fleet."""
        tolerance, is_dearer = self.config.tolerance, self.read(observations, "spread") > 0
        kink_kwh = self.read(observations, "bid_kwh") / np.where(is_dearer, 1 + tolerance, 1 - tolerance)
        hours_left = 1 - self.read(observations, "hour_progress")
        return (kink_kwh - self.read(observations, "used_kwh")) / hours_left - self.read(observations, "dim_kw")


class _Bidding(GuangdongRule):
    """The first output moves the bid from the observed default. The others choose the charging."""

    env_ids = ("EVGuangdongRT-v0", "EVGuangdongTwoPhase-v0")
    control = "aggregate"
    bid_step: float
    """How far an output of 1 moves the action that bids."""

    def inputs(self, observations: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [observations, _EACH_HOUR[self._hour(observations)], self._day_ahead_price(observations)]
        )

    def actions(self, observations: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        bids = self.read(observations, "track_action") + self.bid_step * outputs[:, 0]
        charging = self._charge(observations, outputs[:, 1:], self._to_kink(observations))
        return np.where(self.read(observations, "bidding") > 0, bids, charging).clip(-1, 1)[:, None]

    @abc.abstractmethod
    def _charge(self, observations: np.ndarray, outputs: np.ndarray, to_kink: np.ndarray) -> np.ndarray:
        """The action that charges."""

    def _to_kink(self, observations: np.ndarray) -> np.ndarray:
        """The action that ends the hour at the kink."""
        config, wanted_kw = self.config, self._kw_to_kink(observations)
        per_vehicle = GROUP_UNIT * config.n_cmm / config.n_evs
        must_kw = per_vehicle * self.read(observations, "must_kw")
        most_kw = per_vehicle * self.read(observations, "most_kw")
        return (2 * (wanted_kw - must_kw) / np.maximum(most_kw - must_kw, 1e-9) - 1).clip(-1, 1)


class Track(_Bidding):
    """Charge to the kink, unless the network clearly asks for more or less. It suits bids that are good already."""

    n_outputs = 2
    bid_step = 0.1
    _IGNORED, _GAIN = 0.2, 2

    def _charge(self, observations: np.ndarray, outputs: np.ndarray, to_kink: np.ndarray) -> np.ndarray:
        wish = outputs[:, 0]
        return to_kink + self._GAIN * (wish - wish.clip(-self._IGNORED, self._IGNORED))


class PriceBand(_Bidding):
    """Charge to the kink within a band whose two ends the network moves. At first the band follows the day-ahead price.

    A learner that starts by following its own bids settles on charging too early, because waiting for a cheap hour
    pays only if it waits through all the dear ones.
    """

    n_outputs = 3
    bid_step = 0.3
    _HALF_WIDTH, _CHEAP_PRICE, _SLOPE = 0.3, 0.85, 5

    def _charge(self, observations: np.ndarray, outputs: np.ndarray, to_kink: np.ndarray) -> np.ndarray:
        middle = self._SLOPE * (self._CHEAP_PRICE - self._day_ahead_price(observations))
        least = middle - self._HALF_WIDTH + outputs[:, 0]
        most = middle + self._HALF_WIDTH + outputs[:, 1]
        return np.minimum(np.maximum(to_kink, least), most)
