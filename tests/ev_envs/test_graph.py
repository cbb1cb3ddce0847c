import copy

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import data_equivalence

import training
from ev_envs.multi_agent import parallel_env
from ev_envs.wrappers import Entities, Graph, SafetyStep
from tests.by_hand import return_by_hand

STREET, IET = "EVFeeder-v0", "EVAggIET-v0"
SMALL = {
    STREET: {"grid": "create_kerber_landnetz_freileitung_1", "n_days": 1, "control": "vehicle"},
    IET: {"n_evs": 60, "n_slots": 40, "ev_weight": 200_000},
}


def after_30_slots(env_id):
    env = Graph(gym.make(env_id, **SMALL[env_id]))
    assert env.reset(seed=0)[0] in env.observation_space
    for _ in range(30):
        graph, *_, info = env.step(np.full(env.action_space.shape, 0.25))
        assert graph in env.observation_space
    return env, graph, info


def inflows(graph, flows):
    """What the lines bring to each node, from each edge's flow along its line."""
    return np.bincount(graph.edge_links[:, 1], flows * graph.edges[:, 0], len(graph.nodes))


@pytest.mark.parametrize("env_id", SMALL)
def test_the_first_nodes_are_the_agents_and_a_copy_goes_on_alike(env_id):
    env, graph, _ = after_30_slots(env_id)
    agents = parallel_env(env_id, **SMALL[env_id])
    agents.reset(seed=0)
    for _ in range(30):
        seen = agents.step(dict.fromkeys(agents.agents, (0.25,)))[0]
    assert graph.nodes[:, 0].tolist() == [1] * len(seen) + [0] * (len(graph.nodes) - len(seen))
    assert np.array_equal(graph.nodes[: env.n_agents, 1 : -len(env.bus_features)], list(seen.values()))
    action = -np.ones(env.action_space.shape)
    assert data_equivalence(copy.deepcopy(env).step(action)[0], env.step(action)[0], exact=True)


def test_the_streets_graph_is_its_pandapower_net():
    env, graph, info = after_30_slots(STREET)
    view, net = env.unwrapped.view(), env.unwrapped.to_pandapower()
    lines = view.grid.bus[graph.edge_links[graph.edges[:, 0] == 1] - env.n_agents]
    assert set(map(frozenset, lines)) == set(map(frozenset, net.line[["from_bus", "to_bus"]].to_numpy()))
    assert graph.edges[:, -1].max() == pytest.approx(info["line_loading"])
    buses = dict(graph.edge_links[graph.edges[:, 0] == 0].tolist())
    assert [buses[car] - env.n_agents for car in view.vehicles.vehicle] == view.vehicle_node.tolist() != []
    lowest_pu = view.config.least_voltage_pu + 0.05 * graph.nodes[env.n_agents :, -5:-2].min()
    assert lowest_pu == pytest.approx(info["lowest_voltage_pu"])


def test_the_aggregators_lines_bring_each_bus_its_load():
    from pandapower.networks import case118

    env, graph, info = after_30_slots(IET)
    net, scenario = case118(), env.unwrapped.scenario
    load_mw = np.bincount(net.load.bus, net.load.p_mw, 118) * scenario.base_load[29]
    load_mw[list(scenario.grid.aggregator_buses)] += info["aggregator_power_kw"] / 1000
    without_generator = np.setdiff1d(np.arange(118), [*net.gen.bus, *net.ext_grid.bus])
    brought_mw = inflows(graph, graph.edges[:, 1] * graph.edges[:, 2] * 1000)[env.n_agents :]
    assert brought_mw[without_generator] == pytest.approx(load_mw[without_generator], abs=0.01)
    assert np.count_nonzero(abs(graph.edges[:, 2]) > 0.9999) == 2 * info["binding_lines"] > 0


class _Neighbours(torch.nn.Module):
    def forward(self, graph):
        sums = torch.zeros_like(graph.nodes).index_add(0, graph.edge_links[:, 1], graph.nodes[graph.edge_links[:, 0]])
        return sums[graph.nodes[:, 0] > 0].sum(1).sin()


def test_evaluate_plays_functions_and_modules_on_graphs_and_tuples():
    def act(graph):
        return _Neighbours()(type(graph)(*map(torch.as_tensor, graph))).numpy()

    def in_a_tuple(env):
        return gym.wrappers.TransformObservation(env, lambda flat: (flat,), gym.spaces.Tuple([env.observation_space]))

    where = {"episodes": 1, "options": SMALL[STREET]}
    rows = training.evaluate(STREET, {"function": act, "module": _Neighbours()}, wrapper=Graph, **where)
    assert rows["return"].tolist() == [return_by_hand(STREET, act, 0, Graph, **SMALL[STREET])] * 2
    assert not rows.clairvoyant.any()
    rows = training.evaluate(STREET, {"tuple": lambda both: both[0][:13]}, wrapper=in_a_tuple, **where)
    assert rows["return"].item() == return_by_hand(STREET, lambda flat: flat[:13], 0, **SMALL[STREET])


@pytest.mark.parametrize("wrapper", [Entities, Graph, SafetyStep])
def test_a_wrapped_env_is_made_again_from_its_spec(wrapper):
    env = wrapper(gym.make("EVFeeder-Stressed-v0", **SMALL[STREET]))
    again = gym.make(env.spec)
    assert type(again) is wrapper
    assert data_equivalence(again.reset(seed=0), env.reset(seed=0), exact=True)


def test_what_has_no_graph_is_refused():
    for env, cause in (
        (gym.make("EVParkingLot-v0"), "has a grid"),
        (gym.make(STREET, **SMALL[STREET] | {"control": "aggregate"}), "needs control='vehicle'"),
        (gym.make_vec(STREET, 2, **SMALL[STREET]), "takes a single env"),
    ):
        with pytest.raises(ValueError, match=cause):
            Graph(env)
