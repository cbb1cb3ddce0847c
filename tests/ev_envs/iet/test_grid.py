import cvxpy as cp
import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest

from ev_envs.iet import opf
from ev_envs.iet.config import IETConfig
from ev_envs.iet.grid import make_grid


def pandapower_lmps(net, grid):
    """A function that asks pandapower's own OPF, with the grid's line limits."""
    n_lines = len(net.line)
    line_mw = net.line.max_i_ka * net.bus.vn_kv[net.line.from_bus].to_numpy() * 3**0.5
    net.line["max_loading_percent"] = 100 * grid.limit_mw[:n_lines] / line_mw
    net.trafo["max_loading_percent"] = 100 * grid.limit_mw[n_lines:] / net.trafo.sn_mva
    own = net.load.index
    added = [pp.create_load(net, bus, 0, controllable=False) for bus in grid.aggregator_buses]

    def lmps(base_load, power_mw):
        net.load.loc[own, "scaling"] = base_load
        net.load.loc[added, "p_mw"] = power_mw
        pp.rundcopp(net)
        return net.res_bus.lam_p[list(grid.aggregator_buses)].to_numpy()

    return lmps


@pytest.mark.parametrize(
    ("name", "most_mw", "n_patterns", "n_congested"),
    [("case118", 47, 60, 15), ("case30", 7, 10, 1), ("case300", 100, 5, 1)],
)
def test_lmps_equal_pandapowers(name, most_mw, n_patterns, n_congested):
    grid = make_grid(IETConfig(grid=name))
    oracle, rng = pandapower_lmps(getattr(pn, name)(), grid), np.random.default_rng(0)
    base_load, power_mw = np.linspace(0.6, 1, n_patterns), rng.uniform(-0.5, 1, (n_patterns, 10)) * most_mw
    ours = grid.lmp_per_kwh(base_load, power_mw * 1000) * 1000
    theirs = np.array([oracle(*pattern) for pattern in zip(base_load, power_mw, strict=True)])
    assert np.abs(ours - theirs).max() < 0.01
    assert (np.ptp(theirs, axis=1) > 0.01).sum() >= n_congested


@pytest.mark.parametrize("most_mw", [300, 3000])
def test_an_impossible_load_is_priced_at_the_penalties(most_mw):
    grid, rng = make_grid(IETConfig()), np.random.default_rng(1)
    network, power_mw = grid.network, rng.uniform(-0.3, 1, (300, 10)) * most_mw
    _, costs = grid.solve(np.full(300, 0.9), power_mw * 1000)
    for case in (0, 299):
        output = cp.Variable(network.generators.shape[1], bounds=list(network.generators[opf.LEAST_MW :]))
        demand = network.limits[opf.FIXED_MW] + 0.9 * network.limits[opf.LOAD_MW]
        flow = output @ network.generator_factors - demand - power_mw[case] @ network.aggregator_factors
        excess = cp.pos(cp.abs(flow) - network.limits[opf.LIMIT_MW])
        cost = network.generators[opf.COST] @ output + (0.5 / network.generators[opf.RESPONSE]) @ output**2
        best = cp.Problem(cp.Minimize(cost + network.limits[opf.PRICE_CAP] @ excess)).solve(solver="CLARABEL")
        assert excess.value.max() > 1
        assert costs[case] == pytest.approx(best, rel=1e-6)


def two_buses():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 100.0, index=[5, 9])
    pp.create_ext_grid(net, 5, min_p_mw=0, max_p_mw=200)
    pp.create_gen(net, 9, 0, min_p_mw=0, max_p_mw=100, controllable=True)
    pp.create_line_from_parameters(net, 5, 9, 1, 0.1, 1, 0, 50 / 100 / 3**0.5, max_loading_percent=100)
    pp.create_load(net, 9, 30)
    return net


def test_a_full_line_parts_the_prices_of_piecewise_costs():
    net = two_buses()
    pp.create_pwl_cost(net, 0, "ext_grid", [[0, 40, 10], [40, 200, 15]])
    pp.create_pwl_cost(net, 0, "gen", [[0, 50, 30], [50, 100, 60]])
    grid = make_grid(IETConfig(grid=net, aggregator_buses=(5, 9)))
    power_kw = 1000.0 * np.array([[0, 0], [0, 15], [0, 40], [0, 90]])
    expected = [[10, 10], [15, 15], [15, 30], [15, 60]]
    assert grid.lmp_per_kwh(np.ones(4), power_kw) * 1000 == pytest.approx(np.array(expected), abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": two_buses()}, "no generator costs"),
        ({"grid": "case0"}, "neither a file nor a net"),
        ({"grid": 3}, "should be a pandapower net"),
        ({"aggregator_buses": (118,)}, "no connected bus 118"),
    ],
)
def test_an_unusable_grid_says_what_it_lacks(options, message):
    with pytest.raises(ValueError, match=message):
        make_grid(IETConfig(**options))
