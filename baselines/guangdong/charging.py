"""Policies for the real-time phase."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.guangdong.model import Pools, day_model, maximise
from baselines.policy import Policy
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_HOUR
from ev_envs.guangdong.consumption import dim_energy_kwh, split_demand
from ev_envs.guangdong.state import CMM
from ev_envs.guangdong.view import GuangdongView


class Track(Policy):
    """Follow the hour's bid as closely as the fleet allows, with no solver."""

    options: Mapping[str, Any] = {"control": "aggregate"}

    def act(self, view: GuangdongView) -> np.ndarray:
        hour, passed = divmod(view.slot, SLOTS_PER_HOUR)
        _, dim = split_demand(view.config, view.vehicles, view.slot)
        left_kwh = view.bids_kwh - view.used_kwh - dim_energy_kwh(view.config, dim, view.real_time_price)
        power_kw = left_kwh[hour] / ((SLOTS_PER_HOUR - passed) * SLOT_HOURS)
        return view.vehicles.aggregate_action(np.array([power_kw, 0]))[:1]


class ModelPredictive(Policy):
    """The paper's Model(k), solved again when the price changes, or a vehicle arrives or leaves early."""

    options: Mapping[str, Any] = {"control": "vehicle"}
    _n_staying = 0  # by what they declared, into the next slot

    def act(self, view: GuangdongView) -> np.ndarray:
        vehicles = view.vehicles
        n_stayed = np.count_nonzero(vehicles.arrival < view.slot)
        if view.slot % SLOTS_PER_HOUR == 0 or n_stayed < max(vehicles.arrival.size, self._n_staying):
            self._power_kw = np.zeros(view.config.n_evs)
            if (is_cmm := vehicles.group == CMM).any():
                self._power_kw[vehicles.vehicle[is_cmm]] = _plan_this_hour(view)
        self._n_staying = int(np.count_nonzero(vehicles.departure > view.slot + 1))
        return vehicles.vehicle_action(self._power_kw[vehicles.vehicle])[: view.config.n_cmm]


def _plan_this_hour(view: GuangdongView) -> np.ndarray:
    """Each plugged CMM vehicle's power for the rest of the hour."""
    cmm, dim = split_demand(view.config, view.vehicles, view.slot)
    pools, hour = Pools.of(cmm), view.slot // SLOTS_PER_HOUR
    prices = (view.outlook.day_ahead_price, view.real_time_price)
    day = day_model(view.config, pools, dim, view.bids_kwh, *prices, view.used_kwh)
    maximise(day.profit, [day])
    energy_kwh = day.energy_kwh.value[np.nonzero(pools.slots)[1] == hour]
    return (energy_kwh / (pools.slots[:, hour] * SLOT_HOURS * pools.size))[pools.pool_of]
