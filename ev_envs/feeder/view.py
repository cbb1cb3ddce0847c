"""What the street's operator knows in a slot."""

import dataclasses

import numpy as np

from ev_envs.core.view import PluggedVehicles, View
from ev_envs.feeder.config import FeederConfig
from ev_envs.feeder.grid import Grid

__all__ = ["FeederView"]


@dataclasses.dataclass(frozen=True)
class FeederView(View):
    """What the operator of `EVFeeder-v0` knows. A node is a low-voltage bus, and `grid.bus` has its index in the net.

    Attributes:
        slot: The slot of 15 minutes for which to act, counted from 0 at the first noon.
        vehicles: The plugged cars, all in one group.
        vehicle_node: For each of them, its house's node.
        vehicle_phases: [car, phase]: the share of its power on each phase.
        price_per_kwh: From this slot to the episode's end. Prices that are not yet published repeat the last day.
        voltage_pu: [node, phase], as last solved. Before the first step, those of the forecast.
        loading: [node, phase]: the current of the branch that feeds it, over its rating. Node 0 has the transformer.
        grid: A copy of the grid's arrays, for `ev_envs.feeder.flow.flow_sizes`.
        street_forecast_kw: The forecast of all houses' load, from this slot on.
        load_kva: [node, phase]: the complex load for each kW of that forecast.
        forecast_ratio: The houses' true load in the last slot, over its forecast.
        sunshine_forecast: The forecast of the kW of each kWp of panels, from this slot on.
        panels_kwp: [node, phase].
    """

    config: FeederConfig
    slot: int
    vehicles: PluggedVehicles
    vehicle_node: np.ndarray
    vehicle_phases: np.ndarray
    price_per_kwh: np.ndarray
    voltage_pu: np.ndarray
    loading: np.ndarray
    grid: Grid
    street_forecast_kw: np.ndarray
    load_kva: np.ndarray
    forecast_ratio: float
    sunshine_forecast: np.ndarray
    panels_kwp: np.ndarray
