"""Stays drawn from a user's charging records."""

from typing import TypeVar

import numpy as np

from ev_envs.core.config import FleetConfig
from ev_envs.core.stays import SLOT_HOURS, SLOT_MINUTES

Options = TypeVar("Options", bound=FleetConfig)


class RecordedFleet:
    """Replays real days of `config.sessions`, or resamples them if the user gave `n_evs`."""

    def __init__(self, config: FleetConfig, *, n_slots: int, start_hour: int = 0, least_evs: int = 1) -> None:
        from ev_envs.data.session_days import SessionDays  # pandas is slow to import

        self._days = SessionDays(
            config.sessions,
            slot_minutes=SLOT_MINUTES,
            n_slots=n_slots,
            start_hour=start_hour,
            dates=config.dates,
        )
        self._replays = "n_evs" not in config.model_fields_set
        self._charger_kw = config.session_charger_kw
        self._battery_kwh = config.session_battery_kwh
        self.n_evs = max(int(self._days.most_vehicles), least_evs) if self._replays else config.n_evs

    def sized(self, config: Options) -> Options:
        """The config with the fleet size that these records need."""
        return config.model_copy(update={"n_evs": self.n_evs})

    def draw(self, rng: np.random.Generator, efficiency: float) -> dict[str, np.ndarray]:
        """One episode's visits, as keywords for `make_stays`."""
        if self._replays:
            visits = self._days.replay(int(rng.integers(len(self._days.days))))
            vehicle = rng.permutation(self.n_evs)[visits.vehicle]  # else the first group would get the most
        else:
            visits = self._days.resample(rng, self.n_evs)
            vehicle = visits.vehicle
        hours = (np.minimum(visits.departure, visits.leave) - visits.arrival) * SLOT_HOURS
        target_kwh = np.maximum(self._battery_kwh, visits.energy_kwh * efficiency)
        return {
            "vehicle": vehicle,
            "arrival": visits.arrival,
            "departure": visits.departure,
            "leave": visits.leave,
            "energy_kwh": target_kwh - visits.energy_kwh * efficiency,
            "target_kwh": target_kwh,
            "charge_kw": np.maximum(self._charger_kw, visits.energy_kwh / hours),
        }
