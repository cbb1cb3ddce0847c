"""What the operator knows in a slot."""

import dataclasses

import numpy as np

from ev_envs.core.view import PluggedVehicles, View
from ev_envs.site.config import SiteConfig
from ev_envs.site.scenario import History

__all__ = ["SiteView"]


@dataclasses.dataclass(frozen=True)
class SiteView(View):
    """What the operator of `EVChargingSite-v1` knows.

    Each array but `metered_kw` runs from this slot to the episode's end, so entry 0 is now. Where a file has not yet
    published its prices or its carbon, they repeat the last day that it has.

    Attributes:
        slot: The slot of 15 minutes for which to act, counted from 0.
        vehicles: The plugged vehicles, all in one group. A vehicle's number is its charger's.
        clock: The local date and time at which each slot starts.
        import_price_per_kwh: What a kWh from the grid costs, with the price of its carbon.
        export_price_per_kwh: What a kWh sent to the grid earns.
        carbon_kg_per_kwh: The carbon dioxide of a kWh from the grid.
        base_load_forecast_kw: The forecast of the building's load.
        solar_forecast_kw: The forecast of the solar power.
        metered_kw: The meter's true power in each slot before this one; negative for an export.
        forecast_error_kw: By how much the building's load less the solar power passed its forecast in the last slot.
        peak_kw: The highest import that is paid for so far. Only a rise above it adds to the demand charge.
        demand_charge_per_kw: What each kW of peak costs for the episode's days.
        unserved_price_per_kwh: What each kWh costs that a vehicle leaves without.
        history: The `stays` of the `n_days` days just before the episode, in slots from the first of those days.
    """

    config: SiteConfig
    slot: int
    vehicles: PluggedVehicles
    clock: np.ndarray
    import_price_per_kwh: np.ndarray
    export_price_per_kwh: np.ndarray
    carbon_kg_per_kwh: np.ndarray
    base_load_forecast_kw: np.ndarray
    solar_forecast_kw: np.ndarray
    metered_kw: np.ndarray
    forecast_error_kw: float
    peak_kw: float
    demand_charge_per_kw: float
    unserved_price_per_kwh: float
    history: History
