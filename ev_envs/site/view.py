"""What the operator knows in a slot."""

import dataclasses

import numpy as np

from ev_envs.core.view import PluggedVehicles, View
from ev_envs.site.config import SiteConfig
from ev_envs.site.scenario import History


@dataclasses.dataclass(frozen=True)
class SiteView(View):
    """A vehicle's number is its charger's. Each array but `metered_kw` runs from this slot to the episode's end.

    Where a file has not yet published its prices or its carbon, they repeat the last day that it has.
    """

    config: SiteConfig
    slot: int
    vehicles: PluggedVehicles
    clock: np.ndarray  # local time
    import_price_per_kwh: np.ndarray  # the price of carbon included
    export_price_per_kwh: np.ndarray
    carbon_kg_per_kwh: np.ndarray
    base_load_forecast_kw: np.ndarray
    solar_forecast_kw: np.ndarray
    metered_kw: np.ndarray  # in each slot so far; negative for an export
    forecast_error_kw: (
        float  # by how much the building's load less the solar power passed its forecast in the last slot
    )
    peak_kw: float  # the highest import that is paid for so far
    demand_charge_per_kw: float  # for the episode's days
    unserved_price_per_kwh: float
    history: History
