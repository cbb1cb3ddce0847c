"""`python -m benchmarks.feeder` holds the street's flow to pandapower and power-grid-model, and times it.

It needs `pip install power-grid-model simbench`.
"""

import functools
import tracemalloc
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np
import pandapower
import pandapower.networks

import baselines
from baselines.episode import make_env, run_episode
from benchmarks.figures import Figure, in_turns, seconds
from benchmarks.pages import DOCS, as_markdown, write_tables
from benchmarks.steps import Player
from ev_envs.feeder import flow
from ev_envs.feeder.config import FeederConfig
from ev_envs.feeder.nets.substation import MAX_BUSES

ID = "EVFeeder-v0"
_EVENING_SLOT = 28  # 19:00
_METHODS = ("newton_raphson", "iterative_current")


def loaded_env(grid: Any) -> Any:
    """In an evening with high loads, in which all cars charge."""
    env: Any = gymnasium.make(ID, grid=grid, n_days=1, house_load_kw=2.0, three_phase_share=0.3).unwrapped
    env.reset(seed=0)
    for _ in range(_EVENING_SLOT):
        env.step(np.ones(1))
    return env


def differences_from_pandapower(env: Any) -> dict[str, float]:
    """The largest of any bus or branch and phase, and that of the lines' losses."""
    net, view = env.to_pandapower(), env.view()
    pandapower.runpp_3ph(net, max_iteration=100)
    grid, is_line = view.grid, view.grid.line >= 0
    voltage_pu = net.res_bus_3ph.loc[grid.bus, [f"vm_{phase}_pu" for phase in "abc"]].to_numpy()
    loadings = [f"loading_{phase}_percent" for phase in "abc"]
    points = np.abs(net.res_line_3ph.loc[grid.line[is_line], loadings].to_numpy() - 100 * view.loading[is_line]).max()
    if len(net.trafo):
        points = max(points, np.abs(net.res_trafo_3ph[loadings].to_numpy() - 100 * view.loading[0]).max())
    losses = (
        net.res_line_3ph.filter(regex=r"^p_?[abc]?_?l_([abc]_)?mw").sum().sum()
        + net.res_trafo_3ph.filter(regex=r"^p_?[abc]?_?l_([abc]_)?mw").sum().sum()
    )
    loss_kw = 1000 * losses - net.trafo.pfe_kw.sum()
    own_loss_kw = env.simulation.terms[0, env.simulation.term_names.index("loss_kw")]
    return {
        "voltage_pu": float(np.abs(voltage_pu - view.voltage_pu).max()),
        "loading_points": float(points),
        "loss_share": abs(own_loss_kw / loss_kw - 1),
    }


def _as_power_grid_model(env: Any) -> tuple[Any, Any]:
    """A model of the pandapower net, with a load at each node, and those loads."""
    import power_grid_model as pgm

    net, grid = env.to_pandapower(), env.simulation.grid
    if (net.switch.et == "b").any():
        raise ValueError("this comparison has no switches between buses")
    next_id = int(net.bus.index.max()) + 1

    def table(kind: str, size: int, **columns: Any) -> Any:
        nonlocal next_id
        rows = pgm.initialize_array("input", kind, size)
        rows["id"] = next_id + np.arange(size)
        next_id += size
        for name, values in columns.items():
            rows[name] = values
        return rows

    lines, transformer, source = net.line.loc[grid.line[1:]], net.trafo.iloc[0], net.ext_grid.iloc[0]
    closed = {"from_status": 1, "to_status": 1}
    ohms = {
        f"{part}{sequence}": lines[f"{part}{own}_ohm_per_km"] * lines.length_km
        for part in "rx"
        for sequence, own in (("1", ""), ("0", "0"))
    }
    farads = {f"c{sequence}": 1e-9 * lines.c_nf_per_km * lines.length_km for sequence in "10"}
    of_transformer = {
        **{"from_node": transformer.hv_bus, "to_node": transformer.lv_bus, "sn": 1e6 * transformer.sn_mva},
        **{"u1": 1e3 * transformer.vn_hv_kv, "u2": 1e3 * transformer.vn_lv_kv, "uk": transformer.vk_percent / 100},
        **{"pk": 1e4 * transformer.vkr_percent * transformer.sn_mva, "i0": transformer.i0_percent / 100},
        **{"p0": 1e3 * transformer.pfe_kw, "winding_from": pgm.WindingType.delta, "winding_to": pgm.WindingType.wye_n},
        "clock": round(transformer.shift_degree / 30),
        **dict.fromkeys(("tap_side", "tap_pos", "tap_min", "tap_max", "tap_nom", "tap_size"), 0),
    }
    buses = np.r_[grid.bus, transformer.hv_bus]
    loads = table("asym_load", grid.bus.size, node=grid.bus, status=1, type=0, p_specified=0, q_specified=0)
    model = {
        "node": table("node", buses.size, id=buses, u_rated=1e3 * net.bus.vn_kv[buses]),
        "line": table(
            "line",
            len(lines),
            from_node=lines.from_bus,
            to_node=lines.to_bus,
            tan1=0,
            tan0=0,
            i_n=1e3 * lines.max_i_ka,
            **closed,
            **ohms,
            **farads,
        ),
        "transformer": table("transformer", 1, **closed, **of_transformer),
        "source": table("source", 1, node=source.bus, status=1, u_ref=source.vm_pu, sk=1e15),
        "asym_load": loads,
    }
    return pgm.PowerGridModel(model), loads


def against_power_grid_model(grid: Any) -> dict[str, float]:
    """On all flows of an episode of `greedy`: the largest differences, and the steps and flows a second."""
    import power_grid_model as pgm

    if not isinstance(grid, str):  # power-grid-model has no magnetising impedance in the zero sequence
        grid.trafo["mag0_percent"] = 1e6
    env: Any = gymnasium.make(ID, grid=grid, house_load_kw=1.5).unwrapped
    action, loads_kva, views = np.ones(1), [], []
    env.reset(seed=0)
    for _ in range(env.config.n_slots):
        env.step(action)
        loads_kva.append(flow.loads_of(env.simulation.state.phasors[0]))
        views.append(env.view())
    model, loads = _as_power_grid_model(env)
    has_load = np.any(loads_kva, axis=(0, 2))
    update = pgm.initialize_array("update", "asym_load", (len(views), has_load.sum()))
    load_va = 1000 * np.array(loads_kva)[:, has_load]
    update["id"], update["p_specified"], update["q_specified"] = loads["id"][has_load], load_va.real, load_va.imag

    def batch(method: str) -> Any:
        kept = {"node": ["u_pu"], "line": ["i_from"], "transformer": ["i_to"]}
        settings = {"symmetric": False, "error_tolerance": 2e-5, "max_iterations": 100, "output_component_types": kept}
        return model.calculate_power_flow(update_data={"asym_load": update}, calculation_method=method, **settings)

    def episode() -> None:
        env.reset(seed=0)
        for _ in range(env.config.n_slots):
            env.step(action)

    timings = in_turns({"ours": episode} | {method: functools.partial(batch, method) for method in _METHODS})
    theirs, ours = batch("newton_raphson"), env.simulation.grid
    amperes_per_kw = np.sqrt(3) / env.to_pandapower().bus.vn_kv[ours.bus[0]]
    line_loading = theirs["line"]["i_from"] / (ours.rating_kw[1:, None] * amperes_per_kw)
    return {
        "voltage_pu": np.abs(theirs["node"]["u_pu"][:, :-1] - [view.voltage_pu for view in views]).max(),
        "loading_points": 100 * np.abs(line_loading - [view.loading[1:] for view in views]).max(),
        **{name: len(views) / np.median(wall) for name, (wall, _) in timings.items()},
    }


def _street(n_buses: int) -> Any:
    """Feeders of 25 houses each, on a transformer that grows with them."""
    net = pandapower.create_empty_network()
    upper, busbar = pandapower.create_bus(net, 10.0), pandapower.create_bus(net, 0.4)
    pandapower.create_ext_grid(net, upper)
    pandapower.create_transformer(net, upper, busbar, "0.63 MVA 10/0.4 kV", parallel=-(-n_buses // 150))
    buses = np.array(pandapower.create_buses(net, n_buses - 2, 0.4))
    parents = np.where(np.arange(buses.size) % 25, buses - 1, busbar)
    pandapower.create_lines(net, parents, buses, 0.02, "NAYY 4x150 SE")
    pandapower.create_loads(net, buses, 0.001)
    return net


def cost_for_each_bus(n_buses: int) -> tuple[float, float]:
    """The nanoseconds of a step, with its share of the draw, and the bytes of an episode."""
    env: Any = gymnasium.make(ID, grid=_street(n_buses)).unwrapped
    env.reset(seed=0)  # loads the kernels
    tracemalloc.start()
    simulation = type(env.simulation)(env.config, 1)
    simulation.reset(0, np.random.default_rng(0))
    n_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return 1e9 * seconds(Player(env)) / env.config.n_slots / n_buses, n_bytes / n_buses


def measure() -> Iterator[Figure]:
    for size in (200, 2000, MAX_BUSES):
        nanoseconds, n_bytes = cost_for_each_bus(size)
        yield Figure(
            f"A step of a street with {size:,} buses", nanoseconds, f"ns and {n_bytes:,.0f} bytes for each bus"
        )
    mpc = baselines.suite(ID).policies["mpc"]()
    env = make_env(ID, mpc)
    yield Figure(f"An `mpc` episode of `{ID}`", seconds(lambda: run_episode(env, mpc, 0)), "s")


def _checks(name: str, net: Any) -> dict[str, str]:
    pandapowers, models = differences_from_pandapower(loaded_env(net)), against_power_grid_model(net)
    return {
        "Net": name,
        "pandapower": "{voltage_pu:.5f} pu, {loading_points:.2f}".format_map(pandapowers),
        "power-grid-model": "{voltage_pu:.5f} pu, {loading_points:.2f}".format_map(models),
        "Our steps a second": f"{models['ours']:,.0f}",
        "Its flows a second": f"{max(models[method] for method in _METHODS):,.0f}",
    }


if __name__ == "__main__":
    import simbench

    nets = {
        "Kerber's suburb": FeederConfig.model_fields["grid"].default,
        "IEEE European LV": pandapower.networks.ieee_european_lv_asymmetric(),
        "Kerber's village": pandapower.networks.create_kerber_dorfnetz(),
        "Dickert's long cables": pandapower.networks.create_dickert_lv_network("long", "cable", "multiple", "average"),
        "SimBench 1-LV-rural2--0": simbench.get_simbench_net("1-LV-rural2--0-no_sw"),
    }
    rows = [_checks(*named) for named in nets.items()]
    print(as_markdown(rows))
    write_tables({DOCS / "methods.md": {"flows": rows}})
