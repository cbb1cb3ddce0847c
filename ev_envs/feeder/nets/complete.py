"""A pandapower net with all that its three-phase power flow needs."""

import copy
from typing import Any

import numpy as np
import pandapower
import pandas as pd

from ev_envs.sources.pandapower_nets import open_net

_MODELLED = ("bus", "line", "trafo", "ext_grid", "switch", "load", "asymmetric_load", "sgen", "asymmetric_sgen")
_ZERO_OVER_POSITIVE = 4  # of a line's impedance, where the net does not say
_STIFF_SOURCE = {"s_sc_max_mva": 1e4, "rx_max": 0.1, "x0x_max": 1.0, "r0x0_max": 0.1}
_USUAL_TRANSFORMER = {"mag0_percent": 1e4, "mag0_rx": 0.0, "si0_hv_partial": 0.9}


def complete_net(source: Any) -> Any:
    """A copy, in which the missing values of the zero sequence are filled in."""
    net = copy.deepcopy(open_net(source))
    for kind, table in net.items():
        is_element = isinstance(table, pd.DataFrame) and "in_service" in table and not kind.startswith(("res_", "_"))
        if is_element and kind not in _MODELLED and table.in_service.any():
            raise ValueError(
                f"{name_of(net, kind, table.index[table.in_service][0])} is not modelled: take it out of service"
            )
    lines, transformers = net.line, net.trafo
    zero_sequence = {f"{part}0_ohm_per_km": _ZERO_OVER_POSITIVE * lines[f"{part}_ohm_per_km"] for part in "rx"}
    _fill(lines, zero_sequence | {"c0_nf_per_km": lines.c_nf_per_km, "g0_us_per_km": 0.0})
    _fill(net.ext_grid, _STIFF_SOURCE)
    _fill(
        transformers,
        _USUAL_TRANSFORMER | {f"{part}0_percent": transformers[f"{part}_percent"] for part in ("vk", "vkr")},
    )
    groups = transformers.get("vector_group", pd.Series(None, transformers.index, object))
    transformers["vector_group"] = [
        group.rstrip("0123456789") if isinstance(group, str) and group not in ("", "nan") else "Dyn" for group in groups
    ]
    return net


def with_loads(source: Any, buses: np.ndarray, load_kva: np.ndarray) -> Any:
    """`complete_net`, whose only loads and generators are these complex powers [bus, phase]."""
    net = complete_net(source)
    for kind in ("load", "asymmetric_load", "sgen", "asymmetric_sgen"):
        net[kind] = net[kind].iloc[:0].copy()
    for bus, powers_mva in zip(buses.tolist(), load_kva / 1000, strict=True):
        if powers_mva.any():
            active = {f"p_{phase}_mw": power.real for phase, power in zip("abc", powers_mva, strict=True)}
            reactive = {f"q_{phase}_mvar": power.imag for phase, power in zip("abc", powers_mva, strict=True)}
            pandapower.create_asymmetric_load(net, bus, **active, **reactive)
    return net


def name_of(net: Any, kind: str, index: Any) -> str:
    """An element, for a message."""
    name = net[kind]["name"].get(index) if "name" in net[kind] else None
    return f"{kind} {index}" + (f" ({name!r})" if isinstance(name, str) and name else "")


def _fill(table: pd.DataFrame, defaults: dict[str, Any]) -> None:
    for column, default in defaults.items():
        table[column] = table[column].astype(float).fillna(default) if column in table else default
