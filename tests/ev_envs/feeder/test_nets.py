"""A user's net is played as pandapower solves it, or refused."""

import copy
import dataclasses
import functools
import logging

import gymnasium as gym
import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from pandapower.converter.matpower import to_mpc
from pandapower.io_utils import to_dict_of_dfs

from benchmarks.feeder import differences_from_pandapower, loaded_env
from ev_envs.feeder.flow import loads_of
from training.runtime.identity import describe_options

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")
PEAK_SLOT = 24  # 18:00
EMPTY_NET = pp.create_empty_network()


def street_of(net, **options):
    return gym.make("EVFeeder-v0", grid=net, n_days=1, **options).unwrapped


def at_stated_sizes(net, **options):
    """The env after the evening's peak, without cars and in full sunshine, and that slot's `info`."""
    env = street_of(net, n_evs=0, **options)
    env.reset(seed=0)
    env.reset(options={"scenario": dataclasses.replace(env.scenario, sunshine=np.ones(96))})
    return env, [env.step(np.ones(1))[4] for _ in range(PEAK_SLOT + 1)][-1]


def differences(env, net, *, by_phase=False):
    """The largest in pu and in points of loading, from pandapower's solution of the net as the user made it."""
    view, grid, is_line = env.view(), env.simulation.grid, np.isin(env.simulation.grid.line, net.line.index)
    transformer = net.trafo.index[(net.trafo.lv_bus == grid.bus[0]) & net.trafo.in_service][0]
    (pp.runpp_3ph if by_phase else pp.runpp)(net, numba=False)
    ending = "_3ph" if by_phase else ""
    voltages = net[f"res_bus{ending}"].filter(regex=r"^vm_(\w_)?pu").loc[grid.bus].to_numpy()
    lines = net[f"res_line{ending}"].loading_percent[grid.line[is_line]].to_numpy()
    loadings = np.r_[net[f"res_trafo{ending}"].loading_percent[transformer], lines]
    ours = 100 * np.r_[view.loading[0].max(), view.loading[is_line].max(axis=1)]
    return np.abs(voltages - view.voltage_pu).max(), np.abs(loadings - ours).max()


def small_street(*loads_kw, std_type="0.4 MVA 20/0.4 kV"):
    net = copy.deepcopy(EMPTY_NET)
    upper, *buses = pp.create_buses(net, 2 + len(loads_kw), [20, *[0.4] * (1 + len(loads_kw))])
    pp.create_ext_grid(net, upper)
    pp.create_transformer(net, upper, buses[0], std_type, name="Mill Lane")
    pp.create_lines(net, buses[:-1], buses[1:], 0.1, "NAYY 4x150 SE")
    pp.create_loads(net, buses[1:], np.array(loads_kw) / 1000, np.array(loads_kw) / 4000)
    return net


def behind_medium_voltage():
    net = small_street(40, 60)
    far, other = pp.create_bus(net, 20), pp.create_bus(net, 0.4)
    net.ext_grid["bus"] = far
    pp.create_line(net, far, 0, 10, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_transformer(net, 0, other, "0.63 MVA 20/0.4 kV", name="Dairy")
    pp.create_loads(net, [0, other], [2.0, 0.3])
    pp.create_gen(net, far, 0.1)
    return net


def is_meshed(net, bus):
    graph = pp.topology.create_nxgraph(net, include_trafos=False)
    part = graph.subgraph(pp.topology.connected_component(graph, bus))
    return len(part.edges) >= len(part)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


VILLAGES = ("rural_1", "rural_2", "village_1", "village_2", "suburb_1")
REAL_NETS = [
    (pn.create_cigre_network_lv, ["Trafo R0-R1", 1, 2]),
    (behind_medium_voltage, ["Mill Lane"]),
    *(slow(functools.partial(pn.create_synthetic_voltage_control_lv_network, name), [None]) for name in VILLAGES),
    *(slow(functools.partial(pn.lv_schutterwald, include_heat_pumps=pumps), None) for pumps in (False, True)),
    *(
        slow(functools.partial(pn.ieee_european_lv_asymmetric, case), [None])
        for case in ("on_peak_566", "off_peak_1", "off_peak_1440")
    ),
]


@pytest.mark.parametrize(("make_net", "substations"), REAL_NETS)
def test_at_the_evenings_peak_the_flow_is_pandapowers_of_the_users_own_net(make_net, substations):
    net = make_net()
    for substation in substations or net.trafo.index.tolist():
        if substations is None and is_meshed(net, net.trafo.lv_bus[substation]):
            with pytest.raises(ValueError, match="it is meshed: line"):
                street_of(net, substation=substation)
            continue
        env, _ = at_stated_sizes(net, substation=substation)
        voltage_pu, points = differences(env, net, by_phase=len(net.asymmetric_load) > 0)
        assert voltage_pu < 2e-4
        assert points < 0.1


def every_field(*, by_phase):
    """A net with every kind of element that is modelled, and with the columns that pandapower adds on demand."""
    net = small_street(30, 50)
    net.ext_grid = net.ext_grid.assign(s_sc_max_mva=40.0, rx_max=0.2, x0x_max=1.0, r0x0_max=0.1)
    zero_sequence = {"vk0_percent": 5.0, "vkr0_percent": 1.2, "mag0_percent": 100.0, "mag0_rx": 0.0}
    second_tap = {"tap2_side": "lv", "tap2_neutral": 0, "tap2_pos": 1, "tap2_step_percent": 1.0}
    net.trafo = net.trafo.assign(**zero_sequence, **second_tap, si0_hv_partial=0.9, vector_group="Dyn", tap_pos=-1)
    net.trafo = net.trafo.assign(tap2_changer_type="Ratio", tap2_step_degree=0.0, rn_ohm=0.0, xn_ohm=0.0)
    net.trafo = net.trafo.assign(leakage_resistance_ratio_hv=0.5, leakage_reactance_ratio_hv=0.5)
    net.line = net.line.assign(r0_ohm_per_km=0.7, x0_ohm_per_km=0.3, c0_nf_per_km=100.0, g0_us_per_km=0.0)
    net.line = net.line.assign(temperature_degree_celsius=70.0, alpha=0.004, max_loading_percent=80.0)
    spur = pp.create_bus(net, 0.4, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_switch(net, 3, spur, "b")
    pp.create_switch(net, 2, 1, "l")
    pp.create_load(net, spur, 0.01)
    pp.create_sgen(net, 3, 0.02, 0.005, type="wye")
    shares = np.array([1, 0.2, 0] if by_phase else [0.4] * 3)
    pp.create_asymmetric_load(net, 3, *(0.01 * shares), *(0.002 * shares))
    pp.create_asymmetric_sgen(net, 2, *(0.004 * shares[::-1]))
    return net


TABLES = ("bus", "ext_grid", "trafo", "line", "switch", "load", "sgen", "asymmetric_load", "asymmetric_sgen")
OTHER_TEXTS = {
    "type": ["delta"],
    "et": ["t"],
    "vector_group": ["Yzn", "YNyn"],
    **dict.fromkeys(["tap_side", "tap2_side"], ("hv", "lv", None)),
    **dict.fromkeys(["tap_changer_type", "tap2_changer_type"], ("Ideal", "Symmetrical", None)),
}


def other_values(column, value, rng):
    if isinstance(value, bool | np.bool_):
        return [not value]
    if isinstance(value, np.integer):
        return [value + 1]
    if isinstance(value, float):
        size = np.nan_to_num(value) or (0.01 if column.endswith(("_mw", "_mvar", "_ohm")) else 30)
        return [size * rng.uniform(1.1, 1.5), -size, 100 * size]
    return OTHER_TEXTS.get(column, [] if column == "geo" or value is pd.NA else ["other"])


@pytest.mark.slow
@pytest.mark.parametrize("by_phase", [False, True])
@pytest.mark.parametrize("kind", TABLES)
def test_with_any_one_column_changed_we_agree_with_pandapower_or_refuse(kind, by_phase):
    original, rng, n_played = every_field(by_phase=by_phase), np.random.default_rng(0), 0
    for column, value in ((column, values.iloc[0]) for column, values in original[kind].items()):
        for other in other_values(column, value, rng):
            net = copy.deepcopy(original)
            net[kind].loc[net[kind].index[0], column] = other
            try:
                env, info = at_stated_sizes(net)
            except ValueError as error:
                assert str(error).startswith("option grid"), (column, other)  # noqa: PT017
                continue
            if not 0.8 < info["lowest_voltage_pu"] <= info["highest_voltage_pu"] < 1.2:
                continue  # far beyond any grid, where pandapower may find no solution
            # `runpp_3ph` leaves out a load of an unknown type, and takes a third of a switch's impedance.
            if by_phase and ((column, other) == ("type", "other") or column == "z_ohm"):
                continue
            is_unbalanced = by_phase or (kind.startswith("asymmetric") and column.endswith(("_mw", "_mvar")))
            voltage_pu, points = differences(env, net, by_phase=is_unbalanced)
            assert voltage_pu < 1e-3, (column, other)
            assert points < 0.5, (column, other)
            n_played += 1
    assert n_played >= 4


@pytest.mark.parametrize(
    ("kind", "column", "value"),
    [("trafo", "tap2_pos", -2), ("switch", "z_ohm", 0.05), ("sgen", "scaling", 0.3), ("sgen", "p_mw", -0.02)],
)
def test_fields_that_move_the_voltage_count(kind, column, value):
    net = every_field(by_phase=False)
    before_pu = at_stated_sizes(net)[0].view().voltage_pu
    net[kind].loc[0, column] = value
    env, _ = at_stated_sizes(net)
    assert np.abs(env.view().voltage_pu - before_pu).max() > 0.002
    assert differences(env, net)[0] < 2e-4


@pytest.mark.parametrize(
    ("kind", "column", "value"),
    [("trafo", "rn_ohm", 0.1), ("load", "const_z_p_percent", 50.0), ("line", "c_nf_per_km", 1e6)],
)
def test_a_field_that_is_not_modelled_is_refused_by_name(kind, column, value):
    net = small_street(2, 2)
    net[kind].loc[0, column] = value
    with pytest.raises(ValueError, match=f"{kind} 0.*{column}"):
        street_of(net)


def test_the_nets_own_limits_hold():
    net = small_street(40, 40)
    env, info = at_stated_sizes(net)
    amperes = 270 * env.view().loading[1, 0]
    assert info["limit_excess_kwh"] == 0
    net.line["max_loading_percent"] = [40.0, np.nan]
    assert at_stated_sizes(net)[1]["limit_excess_kwh"] == pytest.approx((amperes - 108) * 0.4 * np.sqrt(3) / 4)
    pp.create_switch(net, 1, 0, "l", in_ka=0.1)
    assert at_stated_sizes(net)[1]["limit_excess_kwh"] == pytest.approx((amperes - 100) * 0.4 * np.sqrt(3) / 4)
    net.bus["min_vm_pu"] = 0.9
    assert street_of(net).config.least_voltage_pu == 0.9
    assert street_of(net, least_voltage_pu=0.95).config.least_voltage_pu == 0.95


def test_loads_at_one_bus_are_one_house_and_a_large_one_is_several():
    net = small_street(2, 2, 120)
    pp.create_loads(net, [2, 3], 0.003, type="HP")
    assert np.bincount(street_of(net).simulation.grid.house_node).tolist() == [0, 1, 1, 40]
    assert street_of(net, kw_per_home=60).config.n_evs == 4


def test_p_mw_is_the_peak_or_the_mean_unless_other_loads_are_given():
    def street_kw(**options):
        env = street_of(small_street(120, 80), forecast_error=0.0, **options)
        env.reset(seed=0)
        return env.scenario.house_kw.sum(axis=1), env.scenario.street_forecast_kw

    true_kw, forecast_kw = street_kw()
    assert true_kw.max() == pytest.approx(200)
    assert true_kw.mean() == pytest.approx(forecast_kw.mean(), rel=0.01)
    assert street_kw(heating_share=0.0)[0].min() < 0.6 * true_kw.min()
    assert street_kw(net_loads="mean")[0].mean() == pytest.approx(200, rel=0.05)
    assert street_kw(base_load=1.0)[0] == pytest.approx(67)


@pytest.mark.parametrize(("label", "night_kw"), [({"type": "PV"}, 0), ({"type": "CHP"}, 9), ({"name": "Wind 1"}, 9)])
def test_only_solar_panels_stop_at_night(label, night_kw):
    net = small_street(2)
    pp.create_sgen(net, 1, 0.009, **label)
    env = street_of(net)
    env.reset(seed=0)
    for _ in range(48):
        env.step(np.ones(1))
    assert -loads_of(env.simulation.state.phasors[0])[0].real.sum() == pytest.approx(night_kw)


def test_a_zigzag_transformer_has_a_tenth_of_its_impedance_in_the_zero_sequence():
    net = small_street(*[2] * 6, std_type="0.25 MVA 20/0.4 kV")
    net.sn_mva = 10
    env = loaded_env(net)
    grid = env.simulation.grid
    assert grid.impedance[0] + 3 * grid.coupling[0] == pytest.approx(grid.impedance[0] / 10, rel=1e-3)
    assert differences_from_pandapower(env)["voltage_pu"] < 1e-4


def test_the_error_lists_the_substations_and_one_line_says_what_was_understood(caplog):
    with pytest.raises(ValueError, match=r"option substation .* trafo 0 \('Mill Lane'\), trafo 1 \('Dairy'\)"):
        street_of(behind_medium_voltage())
    with caplog.at_level(logging.INFO, "ev_envs.files"):
        street_of(behind_medium_voltage(), substation="Dairy")
    assert "630 kVA at 0.98" in caplog.text
    assert "100 homes at 1 connections, the net's loads of 300 kW as the day's peak" in caplog.text


def to_workbook(net, path):
    """As `pp.to_excel`, which needs a further library."""
    with pd.ExcelWriter(path) as writer:
        for name, table in to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(writer, sheet_name=name)


def to_matpower(net, path):
    net.trafo["max_loading_percent"] = 100.0  # or it gets no rating
    to_mpc(net, path, init="flat")


@pytest.mark.parametrize(
    ("name", "save"), [("a.json", pp.to_json), slow("a.xlsx", to_workbook), slow("a.mat", to_matpower)]
)
def test_a_file_gives_what_its_net_gives_and_is_read_again_when_it_changes(tmp_path, name, save):
    for net in (small_street(120, 80), small_street(60, 80)):
        save(copy.deepcopy(net), str(tmp_path / name))
        ours = at_stated_sizes(tmp_path / name)[1]
        pp.runpp(net, numba=False)
        assert ours["lowest_voltage_pu"] == pytest.approx(net.res_bus.vm_pu.min(), abs=2e-4)
        assert 100 * ours["transformer_loading"] == pytest.approx(net.res_trafo.loading_percent[0], abs=0.5)


def test_a_matpower_branch_between_two_voltages_is_a_transformer(tmp_path):
    (tmp_path / "street.m").write_text(
        "function mpc = street\nmpc.version = '2';\nmpc.baseMVA = 1;\n"
        "mpc.bus = [\n1 3 0 0 0 0 1 1 0 20 1 1 1;\n2 1 0.12 0.03 0 0 1 1 0 0.4 1 1.1 0.9;\n];\n"
        "mpc.gen = [\n1 0 0 10 -10 1 100 1 10 0;\n];\n"
        "mpc.branch = [\n1 2 0.048 0.15 0 0.25 0 0 0 0 1 -360 360;\n];\n"
    )
    info = at_stated_sizes(tmp_path / "street.m")[1]
    assert info["lowest_voltage_pu"] == pytest.approx(1 - 0.048 * 0.12 - 0.15 * 0.03, abs=5e-4)
    assert info["transformer_loading"] == pytest.approx(np.hypot(0.12, 0.03) / 0.25 / 0.99, rel=1e-3)


@pytest.mark.parametrize(("name", "text"), [("a.dss", "New Circuit.a"), ("a.json", '{"type": "input", "data": {}}')])
def test_another_format_is_refused_with_those_that_are_read(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=r"JSON files and workbooks .* MATPOWER"):
        street_of(tmp_path / name)


@pytest.mark.parametrize(
    "option", [{"house_load_kw": 1.5}, {"power_factor": 0.95}, {"latitude": 51.0}, {"least_voltage_pu": 0.95}]
)
def test_results_folders_can_tell_the_default_streets_value_from_what_the_net_or_the_zone_gives(option):
    net, hours = small_street(2, 2), pd.date_range("2024-01-01", periods=72, freq="h", tz="Europe/Madrid")
    net.bus["min_vm_pu"] = 0.9
    given = {"tariff": pd.DataFrame({"price": 0.2}, hours), "tz": "Europe/Madrid", "solar_share": 1.0}
    unset, chosen = (describe_options(street_of(net, **given, **more).config, option) for more in ({}, option))
    assert unset != chosen
