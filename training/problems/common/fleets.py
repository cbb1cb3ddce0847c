"""What the traces of the problems with plugged vehicles share."""

from typing import Any

import numpy as np

from ev_envs.core.fleet import POWER
from ev_envs.core.stays import SLOT_HOURS
from ev_envs.core.view import PluggedVehicles
from training.problems.common.record import Problem


class FleetProblem(Problem):
    """Each step is a slot, in which the plugged vehicles charge."""

    start_hour = 0

    def situation(self, env: Any) -> dict[str, Any]:
        vehicles = PluggedVehicles.of(env.simulation.fleet, 0)
        weight = getattr(env.config, "ev_weight", 1)
        return {
            "hour": self.hour_of(slot_of(env)),
            **self.prices(env, slot_of(env)),
            "n_plugged": weight * vehicles.vehicle.size,
            "stored_kwh": weight * vehicles.energy_kwh.sum(),
            "need_kwh": weight * (vehicles.target_kwh - vehicles.energy_kwh).sum(),
        }

    def hour_of(self, slot: Any) -> Any:
        """When a slot starts, counted from the midnight before the episode."""
        return self.start_hour + slot * SLOT_HOURS

    def prices(self, env: Any, slot: int) -> dict[str, Any]:
        """The prices, or limits, under which a slot is played."""
        return {}

    def trace_vehicles(self, env: Any, action: Any) -> dict[str, Any]:
        hour = self.hour_of(slot_of(env))
        vehicles = PluggedVehicles.of(env.simulation.fleet, 0)
        power_kw = self.step_for_powers(env, action, vehicles)
        return {
            "hour": hour,
            "vehicle": vehicles.vehicle,
            "group": vehicles.group,
            "power_kw": power_kw,
            "energy_kwh": vehicles.energy_kwh,
            "target_kwh": vehicles.target_kwh,
            "least_kw": vehicles.least_kw,
            "most_kw": vehicles.most_kw,
            "arrival_hour": self.hour_of(vehicles.arrival),
            "departure_hour": self.hour_of(vehicles.departure),
        }

    def step_for_powers(self, env: Any, action: Any, vehicles: PluggedVehicles) -> np.ndarray:
        """Step the env, and give what each of these vehicles drew."""
        env.step(action)
        return powers_at_places_of(env, vehicles)


def slot_of(env: Any) -> int:
    """The slot that the next step plays."""
    return int(env.simulation.state.slot[0])


def powers_at_places_of(env: Any, vehicles: PluggedVehicles) -> np.ndarray:
    """A slot's powers stay where they were set, although vehicles change places when others leave."""
    place_in_group = np.arange(vehicles.group.size) - np.searchsorted(vehicles.group, vehicles.group)
    return env.simulation.fleet.real[0, POWER, vehicles.starts[vehicles.group] + place_in_group]
