import dataclasses
import warnings

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from ev_envs.multi_agent import parallel_env

IET = "EVAggIET-v0"
SMALL = {IET: {"n_evs": 64, "n_slots": 96, "ev_weight": 1000}, "EVParkingLot-v0": {"n_evs": 64}}


INTERFACES = [{"control": "aggregate"}, {"control": "vehicle"}, {"control": "priority", "observation": "full"}]


@pytest.fixture(params=[(env_id, interface) for env_id in SMALL for interface in INTERFACES], ids=str)
def case(request):
    return request.param[0], SMALL[request.param[0]] | request.param[1]


def test_pettingzoos_own_tests_pass(case):
    parallel_env(case[0], **case[1]).reset()  # so that only their warnings are caught below
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        parallel_api_test(parallel_env(case[0], **case[1]), num_cycles=200)
        parallel_seed_test(lambda: parallel_env(case[0], **case[1]))


def test_the_physics_is_the_single_agent_envs(case):
    many, one = parallel_env(case[0], **case[1]), gym.make(case[0], **case[1])
    many.reset(seed=1)
    one.reset(seed=1)
    rng = np.random.default_rng(0)
    while many.agents:
        actions = {agent: rng.uniform(-1, 1, many.action_space(agent).shape) for agent in many.agents}
        n_first = int(case[1]["control"] == "priority")  # the set point
        action = np.concatenate(
            [own[:n_first] for own in actions.values()] + [own[n_first:] for own in actions.values()]
        )
        observations, rewards, ended, _, infos = many.step(actions)
        observation, reward, done, _, info = one.step(action)
        assert np.array_equal(many.state(), observation)
        assert sum(rewards.values()) == pytest.approx(reward, abs=1e-9)
        assert set(ended.values()) == {done}
        assert all(own in many.observation_space(agent) for agent, own in observations.items())
    assert infos[many.possible_agents[0]]["metrics"] == info["metrics"]


def test_an_aggregator_is_paid_from_its_own_ledger():
    env, total = parallel_env(IET, **SMALL[IET]), 0
    env.reset(seed=0)
    while env.agents:
        total += np.array(list(env.step({agent: [i % 3 - 1] for i, agent in enumerate(env.agents)})[1].values()))
    incomes_and_costs = np.array(list(env.env.simulation.ledger().values()))
    assert total == pytest.approx((incomes_and_costs[:2].sum(0) - incomes_and_costs[2:].sum(0)) * 100 / 64_000)


@pytest.mark.parametrize("interface", INTERFACES)
def test_an_aggregator_sees_nothing_of_the_others_fleets(interface):
    env = parallel_env(IET, **SMALL[IET], **interface)
    before, _ = env.reset(seed=0)
    scenario = env.env.scenario
    alone = dataclasses.replace(scenario, stays=scenario.stays.select(scenario.stays.vehicle < 6))
    after, _ = env.reset(options={"scenario": alone})
    assert np.array_equal(before["aggregator_0"], after["aggregator_0"])
    assert not np.array_equal(before["aggregator_1"], after["aggregator_1"])


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="no multi-agent form"):
        parallel_env("EVStationSelect-v0")
    env = parallel_env("EVParkingLot-v0")
    env.reset(seed=0)
    with pytest.raises(ValueError, match="lot_5"):
        env.step({agent: [0] for agent in env.agents[:5]})
    with pytest.raises(ValueError, match="lot_0's action has shape"):
        env.step({agent: [0, 0] for agent in env.agents})
