"""What the aggregators know in a slot."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from ev_envs.core.view import PluggedVehicles, View
from ev_envs.iet.config import IETConfig
from ev_envs.iet.grid import Grid

__all__ = ["IETView"]


@dataclasses.dataclass(frozen=True)
class IETView(View):
    """What the aggregators of `EVAggIET-v0` know. Tables are [slot, aggregator] from the episode's start.

    Attributes:
        slot: The slot of 15 minutes for which to act, counted from 0.
        vehicles: The plugged vehicles. A vehicle's group is its aggregator.
        real_time_price: The table of real-time prices per kWh so far. Its last row is this slot's.
        day_ahead_price: The table of day-ahead prices per kWh, as far as they are published.
        base_load: For each slot of the episode, the grid's other load as a share of its full load. This forecast is
            exact.
        base_lmp: The table of locational marginal prices (LMPs) per kWh that the base load alone would give.
    """

    config: IETConfig
    slot: int
    vehicles: PluggedVehicles
    real_time_price: np.ndarray
    day_ahead_price: np.ndarray
    base_load: np.ndarray
    base_lmp: np.ndarray
    _grid: Grid

    def quote(self, power_kw: ArrayLike, slots: ArrayLike | None = None) -> np.ndarray:
        """The change in each aggregator's LMP, per kWh, that their net powers would cause.

        Args:
            power_kw: A power for each aggregator, summed over its simulated vehicles (`ev_weight` is applied
                here), or a row of them for each case to quote.
            slots: The slot of each case; by default this one.
        """
        power = np.asarray(power_kw, np.float64)
        n_aggregators = self.base_lmp.shape[1]
        if power.ndim not in (1, 2) or power.shape[-1] != n_aggregators or not np.isfinite(power).all():
            raise ValueError(f"quote takes a finite power for each of the {n_aggregators} aggregators")
        cases = np.atleast_2d(power)
        when = np.broadcast_to(self.slot if slots is None else slots, len(cases))
        lmp = self._grid.lmp_per_kwh(self.base_load[when], cases * self.config.ev_weight)
        return (lmp - self.base_lmp[when]).reshape(power.shape)
