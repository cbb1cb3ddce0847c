"""The interface options: the layout and the actions that they give, and what the kernels need."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from ev_envs.core.observation import Layout


class Interface(NamedTuple):
    """What the kernels need of those options. It is part of each problem's `Settings`."""

    per_vehicle: bool  # whether the action and the observation have a part for each vehicle
    by_priority: bool
    n_set_points: int  # under `priority`, the numbers before the priorities
    set_point_kw_per_ev: float
    prices_harm: bool
    # The room that the kernel of the default observation leaves for the full one, after each kind of block:
    n_more_shared: int
    n_more_unit: int
    n_more_vehicle: int


class FactNames(NamedTuple):
    """What `observation="full"` adds to each kind of block, by name and meaning."""

    shared: Mapping[str, str] = {}
    unit: Mapping[str, str] = {}
    vehicle: Mapping[str, str] = {}


def open_interface(config: Any, layout: Layout, facts: FactNames) -> tuple[Layout, Interface]:
    """`layout` is that of the default observation, with every vehicle that a policy may control."""
    control = config.interface.get("control")
    more = facts if config.observation == "full" else FactNames()
    layout = dataclasses.replace(
        layout,
        shared={**layout.shared, **more.shared},
        unit={**layout.unit, **more.unit},
        vehicle={**layout.vehicle, **more.vehicle},
        n_vehicles=0 if control == "aggregate" else layout.n_vehicles,
    )
    by_priority = control in ("priority", "level")
    set_point_kw_per_ev = float(config.set_point_kw_per_ev) if by_priority else 0.0
    of_control = layout.n_vehicles > 0, by_priority, layout.n_groups, set_point_kw_per_ev
    return layout, Interface(*of_control, config.prices_harm, *map(len, more))


def n_power_actions(control: str, n_units: int, n_vehicles: int) -> int:
    """Where there are both, the units' set points come first."""
    return {"aggregate": n_units, "vehicle": n_vehicles}.get(control, n_units + n_vehicles)
