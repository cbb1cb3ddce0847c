"""What a recorded vehicle needs, under the option `session_need`."""

import warnings

import numpy as np
import pandas as pd

from ev_envs.data.findings import DataWarning


def needs_kwh(records: pd.DataFrame, session_need: str) -> np.ndarray:
    """The energy taken depends on how long the vehicle really stayed. The request was known when it came."""
    if session_need == "taken":
        return records.energy_kwh.to_numpy(float)
    if "requested_kwh" not in records or records.requested_kwh.isna().all():
        raise ValueError("option session_need='requested': the records have no column of requested energy")
    if n_without := int(records.requested_kwh.isna().sum()):
        message = f"{n_without:,} of {len(records):,} records have no request, and need the energy that they took"
        warnings.warn(f"option session_need: {message}", DataWarning, stacklevel=2)
    return records.requested_kwh.fillna(records.energy_kwh).to_numpy(float)
