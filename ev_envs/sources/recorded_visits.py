"""Charging records as visits: their times in slots, and their needs under the option `session_need`."""

import warnings

import numpy as np
import pandas as pd

from ev_envs.data.findings import DataWarning
from ev_envs.sources.visits import Visits
from ev_envs.sources.windows import nearest_slots


def recorded_visits(records: pd.DataFrame, charger_kw: float, session_need: str) -> Visits:
    """In slots from 1970. A record that states no power has `charger_kw`."""
    arrival = nearest_slots(records.arrival)
    leave = np.maximum(nearest_slots(records.departure), arrival + 1)
    declared = nearest_slots(records.get("declared_departure", records.departure).fillna(records.departure))
    stated_kw = records.get("charge_kw", np.zeros(len(records)))
    charge_kw = np.where(stated_kw > 0, stated_kw, charger_kw)
    return Visits(arrival, declared, leave, _needs_kwh(records, session_need), charge_kw)


def _needs_kwh(records: pd.DataFrame, session_need: str) -> np.ndarray:
    """The energy taken depends on how long the vehicle really stayed. The request was known when it came."""
    if session_need == "taken":
        return records.energy_kwh.to_numpy(float)
    if "requested_kwh" not in records or records.requested_kwh.isna().all():
        raise ValueError("option session_need='requested': the records have no column of requested energy")
    if n_without := int(records.requested_kwh.isna().sum()):
        message = f"{n_without:,} of {len(records):,} records have no request, and need the energy that they took"
        warnings.warn(f"option session_need: {message}", DataWarning, stacklevel=2)
    return records.requested_kwh.fillna(records.energy_kwh).to_numpy(float)
