"""Order a net's buses from its transformer outwards, and take each branch's impedances."""

import collections
from typing import Any, NamedTuple

import numpy as np

from ev_envs.feeder.nets.complete import name_of

MAX_BUSES = 20_000
_MOST_KV = 1.0
_LEAST_RESISTANCE = 1e-5  # pu for a kW; a busbar without a transformer has none
_SHORT_CIRCUIT_FACTOR = 1.1  # by which the upper grid's impedance is above what its short-circuit power says


class _Branch(NamedTuple):
    kind: str
    label: int  # its index in the net's table of that kind
    positive_ohm: complex = 0j
    zero_ohm: complex = 0j
    rating_ka: float = np.inf
    length_km: float = 0.0


def as_arrays(net: Any) -> dict[str, np.ndarray]:
    """The fields of `Grid`, of a net that `complete_net` gave."""
    if len(net.bus) > MAX_BUSES:
        raise ValueError(f"it has {len(net.bus):,} buses, and the limit is {MAX_BUSES:,}")
    neighbours = _neighbours(net)
    busbar, root_branch, source = _source(net, neighbours)
    kv = float(net.bus.vn_kv[busbar])
    if not 0 < kv <= _MOST_KV:
        raise ValueError(
            f"{name_of(net, 'bus', busbar)} has {kv:g} kV, but a low-voltage grid has {_MOST_KV:g} at most"
        )
    buses, parent, branches = _walk(net, neighbours, busbar, root_branch)

    phase_volts = 1000 * kv / np.sqrt(3)
    pu_per_ohm = 1000 / phase_volts**2
    positive, zero, rating_ka, length_km = (np.array(values) for values in list(zip(*branches, strict=True))[2:])
    is_sound = np.isfinite(positive + zero) & (positive.real >= 0) & (zero.real >= 0) & (rating_ka > 0)
    if not is_sound.all():
        faulty = branches[is_sound.argmin()]
        raise ValueError(
            f"{name_of(net, faulty.kind, faulty.label)} lacks an impedance or a rating, or has a negative one"
        )
    impedance, coupling = positive * pu_per_ohm, (zero - positive) / 3 * pu_per_ohm
    feeder, resistance, distance_km = np.cumsum(parent == 0) - 1, (impedance + coupling).real, length_km.copy()
    for node in range(1, len(buses)):
        feeder[node] = feeder[parent[node]] or feeder[node]
        resistance[node] += resistance[parent[node]]
        distance_km[node] += distance_km[parent[node]]
    return {
        "parent": parent,
        "feeder": feeder,
        "impedance": impedance,
        "coupling": coupling,
        "rating_kw": rating_ka * phase_volts,
        "kw_per_pu": 1 / np.maximum(resistance, _LEAST_RESISTANCE),
        "source": source * [1, pu_per_ohm, 1, phase_volts],
        **_houses_and_panels(net, {bus: node for node, bus in enumerate(buses)}),
        "bus": np.array(buses, np.int64),
        "line": np.array([branch.label if branch.kind == "line" else -1 for branch in branches], np.int64),
        "distance_km": distance_km,
    }


def _in_service(net: Any, kind: str, *bus_columns: str) -> Any:
    """Those of a table that are connected: in service with their buses, and behind no open switch."""
    table, switches = net[kind], net.switch
    is_on = table.in_service.to_numpy(bool) & table[list(bus_columns)].isin(net.bus.index[net.bus.in_service]).all(
        axis=1
    )
    switched_off = switches.element[(switches.et == {"line": "l", "trafo": "t"}.get(kind)) & ~switches.closed]
    return table[is_on & ~table.index.isin(switched_off)]


def _neighbours(net: Any) -> dict[int, list[tuple[int, _Branch]]]:
    """By bus, the other end of each line and closed switch."""
    links = []
    for line in _in_service(net, "line", "from_bus", "to_bus").itertuples():
        km = line.length_km / line.parallel
        impedances = (
            complex(line.r_ohm_per_km, line.x_ohm_per_km) * km,
            complex(line.r0_ohm_per_km, line.x0_ohm_per_km) * km,
        )
        rating_ka = line.max_i_ka * line.df * line.parallel
        links.append((line.from_bus, line.to_bus, _Branch("line", line.Index, *impedances, rating_ka, line.length_km)))
    for switch in net.switch[(net.switch.et == "b") & net.switch.closed].itertuples():
        if net.bus.in_service[[switch.bus, switch.element]].all():
            links.append((switch.bus, switch.element, _Branch("switch", switch.Index)))
    neighbours = collections.defaultdict(list)
    for one, other, branch in links:
        neighbours[int(one)].append((int(other), branch))
        neighbours[int(other)].append((int(one), branch))
    return neighbours


def _walk(
    net: Any, neighbours: dict[int, list[tuple[int, _Branch]]], first: int, first_branch: _Branch
) -> tuple[list[int], np.ndarray, list[_Branch]]:
    """The buses that can be reached, nearest first, with each one's parent and branch."""
    buses, parent, branches, seen = [first], [0], [first_branch], {first}
    for node, bus in enumerate(buses):  # the list grows meanwhile
        for other, branch in neighbours[bus]:
            if branch is branches[node]:
                continue
            if other in seen:
                raise ValueError(f"it is meshed: {name_of(net, branch.kind, branch.label)} closes a loop")
            if not np.isclose(net.bus.vn_kv[other], net.bus.vn_kv[first]):
                raise ValueError(f"{name_of(net, branch.kind, branch.label)} joins two levels of voltage")
            seen.add(other)
            buses.append(other)
            parent.append(node)
            branches.append(branch)
    return buses, np.array(parent, np.int64), branches


def _source(net: Any, neighbours: dict[int, list[tuple[int, _Branch]]]) -> tuple[int, _Branch, np.ndarray]:
    """The busbar, its branch, and `Grid.source` in ohms and kA."""
    sources, transformers = _in_service(net, "ext_grid", "bus"), _in_service(net, "trafo", "hv_bus", "lv_bus")
    if sources.empty:
        raise ValueError("it has no ext_grid in service")
    for kind, table in (("ext_grid", sources), ("trafo", transformers)):
        if len(table) > 1:
            raise ValueError(f"it has several sources: {name_of(net, kind, table.index[1])} is a second {kind}")
    upper = next(sources.itertuples())
    upper_mva = upper.s_sc_max_mva / _SHORT_CIRCUIT_FACTOR
    upper_ohm_per_kv2 = complex(upper.rx_max, 1) / np.hypot(upper.rx_max, 1) / upper_mva
    if transformers.empty:
        upper_ohm = upper_ohm_per_kv2 * net.bus.vn_kv[upper.bus] ** 2
        zero_ohm = complex(upper.r0x0_max, 1) * upper.x0x_max * upper_ohm.imag
        return int(upper.bus), _Branch("ext_grid", upper.Index, 0j, zero_ohm), np.array([upper.vm_pu, upper_ohm, 1, 0])

    transformer = next(transformers.itertuples())
    name = name_of(net, "trafo", transformer.Index)
    upper_buses, _, upper_branches = _walk(net, neighbours, int(upper.bus), _Branch("switch", -1))
    if transformer.hv_bus not in upper_buses or any(branch.kind == "line" for branch in upper_branches):
        raise ValueError(f"{name} must be all that the ext_grid feeds, with no line between them")
    if transformer.vector_group.lower() != "dyn":
        raise ValueError(f"{name} has the vector group {transformer.vector_group}, and only Dyn is modelled")
    high_kv, low_kv = _tapped_kv(transformer, name)
    ohm_per_percent = low_kv**2 / (100 * transformer.sn_mva * transformer.parallel)
    positive_ohm = _impedance(transformer.vk_percent, transformer.vkr_percent) * ohm_per_percent
    zero_ohm = _zero_sequence_percent(transformer) * ohm_per_percent
    rated_ka = transformer.sn_mva * transformer.parallel / (np.sqrt(3) * transformer.vn_lv_kv)
    open_kv = net.bus.vn_kv[upper.bus] * low_kv / high_kv
    turn = (
        np.exp(1j * np.radians(transformer.shift_degree))
        * (low_kv / transformer.vn_lv_kv)
        / (high_kv / transformer.vn_hv_kv)
    )
    idle_share = np.conj(_impedance(transformer.i0_percent, transformer.pfe_kw / (10 * transformer.sn_mva))) / 100
    source = [
        upper.vm_pu * open_kv / net.bus.vn_kv[transformer.lv_bus],
        upper_ohm_per_kv2 * open_kv**2,
        turn,
        idle_share * rated_ka,
    ]
    branch = _Branch("trafo", transformer.Index, positive_ohm, zero_ohm, rated_ka * transformer.df)
    if not np.isfinite(source).all():
        raise ValueError(f"{name} or its ext_grid has a value that is not a number")
    return int(transformer.lv_bus), branch, np.array(source)


def _impedance(size: float, real: float) -> complex:
    return complex(real, np.sqrt(max(size**2 - real**2, 0)))


def _zero_sequence_percent(transformer: Any) -> complex:
    """From the star's side. The delta shorts its own share of the impedance, beside the magnetising one."""
    whole = _impedance(
        transformer.vk0_percent or transformer.vk_percent, transformer.vkr0_percent or transformer.vkr_percent
    )
    magnetising = (
        abs(whole) * transformer.mag0_percent / 100 * complex(transformer.mag0_rx, 1) / np.hypot(transformer.mag0_rx, 1)
    )
    of_delta = transformer.si0_hv_partial * whole
    return whole - of_delta + of_delta * magnetising / (of_delta + magnetising)


def _tapped_kv(transformer: Any, name: str) -> tuple[float, float]:
    steps = np.nan_to_num(transformer.tap_pos - transformer.tap_neutral)
    kind = getattr(transformer, "tap_changer_type", "Ratio")
    if not steps or not isinstance(kind, str) or kind in ("", "nan"):  # pandapower ignores a tap of no kind
        return transformer.vn_hv_kv, transformer.vn_lv_kv
    if (
        kind != "Ratio"
        or np.nan_to_num(transformer.tap_step_degree)
        or getattr(transformer, "tap_dependency_table", False) is True
    ):
        raise ValueError(f"{name} has a tap that changes more than its ratio, which is not modelled")
    factor = 1 + steps * transformer.tap_step_percent / 100
    is_on_high_side = transformer.tap_side == "hv"
    return transformer.vn_hv_kv * (factor if is_on_high_side else 1), transformer.vn_lv_kv * (
        1 if is_on_high_side else factor
    )


def _houses_and_panels(net: Any, node_of: dict[int, int]) -> dict[str, np.ndarray]:
    """Each load is a house, on one phase if it has power on one alone. Each generator is solar panels of its size."""
    nodes, powers_mw = {}, {}
    for kind in ("load", "asymmetric_load", "sgen", "asymmetric_sgen"):
        table = _in_service(net, kind, "bus")
        if (stray := table.index[~table.bus.isin(node_of)]).size:
            raise ValueError(f"{name_of(net, kind, stray[0])} is not fed from the low-voltage busbar")
        if (in_delta := table.index[table["type"] == "delta"]).size:
            raise ValueError(f"{name_of(net, kind, in_delta[0])} is connected in delta, which is not modelled")
        nodes[kind] = table.bus.map(node_of).to_numpy(np.int64)
        columns = [f"p_{phase}_mw" for phase in "abc"] if kind.startswith("asymmetric") else ["p_mw"] * 3
        powers_mw[kind] = np.nan_to_num(table[columns].to_numpy(float)) / (1 if kind.startswith("asymmetric") else 3)
    house_node = np.r_[nodes["load"], nodes["asymmetric_load"]]
    if not house_node.size:
        raise ValueError("it has no load, and so no house")
    has_power = np.vstack([powers_mw["load"], powers_mw["asymmetric_load"]]) != 0
    panels_kwp = np.zeros((len(node_of), 3))
    for kind in ("sgen", "asymmetric_sgen"):
        np.add.at(panels_kwp, nodes[kind], 1000 * np.abs(powers_mw[kind]))
    house_phase = np.where(has_power.sum(axis=1) == 1, has_power.argmax(axis=1), -1)
    return {"house_node": house_node, "house_phase": house_phase, "panels_kwp": panels_kwp}
