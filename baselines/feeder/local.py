"""Policies that each house can run alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from baselines.policy import Policy
from ev_envs.core.stays import SLOT_HOURS
from ev_envs.feeder.view import FeederView


class Cheapest(Policy):
    """Each car charges at full power in its cheapest slots before its declared departure, whatever the grid does."""

    options: Mapping[str, Any] = {"control": "vehicle"}
    is_local = True

    def act(self, view: FeederView) -> np.ndarray:
        return _in_cheapest_slots(view, view.vehicles.charge_kw)


class Droop(Cheapest):
    """`cheapest`, with a power that falls with the car's own voltage. It needs no communication.

    A car that has less power takes more slots, so the street's load spreads out around the cheapest hour.
    """

    band_pu = 0.04
    """The power falls from full to its least over this much voltage, down to the limit."""

    least_share = 0.15
    memory = 0.75
    """The weight of the last slot's share. Without it, all cars would start and stop in turn."""

    def act(self, view: FeederView) -> np.ndarray:
        if view.slot == 0:
            self._shares = np.ones(view.config.n_evs)
        vehicles = view.vehicles
        own_pu = np.where(view.vehicle_phases > 0, view.voltage_pu[view.vehicle_node], np.inf).min(axis=1)
        by_voltage = ((own_pu - view.config.least_voltage_pu) / self.band_pu).clip(self.least_share, 1)
        last = np.where(vehicles.arrival == view.slot, by_voltage, self._shares[vehicles.vehicle])
        self._shares[vehicles.vehicle] = shares = self.memory * last + (1 - self.memory) * by_voltage
        return _in_cheapest_slots(view, shares * vehicles.charge_kw)


class ValleyFilling(Policy):
    """Each car spreads its need over its declared stay, with more power where the street's forecast load is lower.

    It looks at no price, and needs no communication but that forecast.
    """

    options: Mapping[str, Any] = {"control": "vehicle"}

    headroom = 0.05
    """A slot's weight is its distance from a level that is this share above the forecast's peak."""

    def act(self, view: FeederView) -> np.ndarray:
        if view.slot == 0:
            other_kw = view.street_forecast_kw - view.sunshine_forecast * view.panels_kwp.sum()
            self._weights = other_kw.max() - other_kw + (self.headroom * abs(other_kw.max()) or 1.0)
        vehicles, weights = view.vehicles, self._weights[view.slot :]
        share = weights[0] / weights.cumsum()[vehicles.departure - view.slot - 1]
        return vehicles.vehicle_action(share * (vehicles.target_kwh - vehicles.energy_kwh) / SLOT_HOURS)


def _in_cheapest_slots(view: FeederView, usable_kw: np.ndarray) -> np.ndarray:
    """Each car takes now what its cheaper slots cannot give at this power."""
    vehicles, prices = view.vehicles, view.price_per_kwh
    n_cheaper = np.cumsum(prices < prices[0])[vehicles.departure - view.slot - 1]
    wanted_kw = (vehicles.target_kwh - vehicles.energy_kwh) / SLOT_HOURS - n_cheaper * usable_kw
    return vehicles.vehicle_action(wanted_kw.clip(0, usable_kw))
