import dataclasses
import warnings

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import training
from ev_envs.multi_agent import parallel_env, vector_env
from ev_envs.wrappers import SafetyStep

IET = "EVAggIET-v0"
SMALL = {IET: {"n_evs": 64, "n_slots": 96, "ev_weight": 1000}, "EVParkingLot-v0": {"n_evs": 64}}
STREET = "EVFeeder-v0"
HARMFUL = {
    IET: {"n_evs": 64, "n_slots": 24, "ev_weight": 50_000},
    "EVParkingLot-v0": {"n_evs": 64, "control": "priority", "peak_limit_kw": 0, "limit_hours": (12, 31)},
    STREET: {"grid": "create_kerber_landnetz_freileitung_1", "n_days": 1, "house_load_kw": 6.0, "reward": "unpriced"},
}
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
        sizes = np.diff(one.observation_space.layout.unit_starts).clip(1)  # what comes after them is padding
        rests = [own[n_first:][:size] for own, size in zip(actions.values(), sizes, strict=True)]
        action = np.concatenate([own[:n_first] for own in actions.values()] + rests)
        observations, rewards, ended, _, infos = many.step(actions)
        observation, reward, done, _, info = one.step(action)
        assert np.array_equal(many.state(), observation)
        assert sum(rewards.values()) == pytest.approx(reward, abs=1e-9)
        assert set(ended.values()) == {done}
        assert all(own in many.observation_space(agent) for agent, own in observations.items())
    assert infos[many.possible_agents[0]]["metrics"] == info["metrics"]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("env_id", HARMFUL)
def test_the_batched_form_is_the_parallel_env_step_for_step(env_id, mode):
    envs = SafetyStep(vector_env(env_id, 2, autoreset_mode=mode, **HARMFUL[env_id]))
    single, n_ends, all_costs = parallel_env(env_id, **HARMFUL[env_id]), 0, 0
    assert np.array_equal(envs.reset(seed=4)[0][1], list(single.reset(seed=5)[0].values()))
    envs.action_space.seed(0)
    while n_ends < 2:
        observations, rewards, costs, terminated, _, info = envs.step(actions := envs.action_space.sample())
        assert observations in envs.observation_space
        if single.agents:
            seen, own_rewards, ended, _, infos = single.step(dict(zip(single.agents, actions[1], strict=True)))
            assert rewards[1].tolist() == list(own_rewards.values())
            assert costs[1].tolist() == [own["cost"] for own in infos.values()]
            assert set(ended.values()) == {terminated[1]}
            simulation = single.env.simulation
            assert (rewards[1].sum(), costs[1].sum()) == pytest.approx((simulation.reward[0], simulation.terms[0, -1]))
        else:
            assert not np.any([rewards, costs])
            seen = single.reset()[0]
        if "final_obs" in info:
            assert np.array_equal(info["final_obs"][1], list(seen.values()))
            seen = single.reset()[0]
        assert np.array_equal(observations[1], list(seen.values()))
        assert np.array_equal(envs.env.state()[1], single.state())
        n_ends, all_costs = n_ends + terminated[1], all_costs + costs[1]
    assert all_costs.max() > all_costs.min() >= 0


@pytest.mark.parametrize("kind", ["vector_entry_point", "sync"])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_costs_of_a_vector_env_add_up_to_each_episodes(mode, kind):
    keywords = {"autoreset_mode": mode} if kind != "sync" else {"vector_kwargs": {"autoreset_mode": mode}}
    options = HARMFUL["EVParkingLot-v0"] | {"case": 1}  # all stay to the end, so the last step has the cost
    envs = SafetyStep(gym.make_vec("EVParkingLot-v0", 2, vectorization_mode=kind, **keywords, **options))
    envs.reset(seed=0)
    steps = [envs.step(np.zeros((2, 70))) for _ in range(97)]
    last_info = steps[95][5].get("final_info", steps[95][5])
    assert steps[95][2].all()
    assert sum(step[2] for step in steps) == pytest.approx(last_info["metrics"]["cost_kwh"])


def test_an_episode_is_cut_after_max_episode_steps():
    env = parallel_env("EVParkingLot-v0", max_episode_steps=2)
    env.reset(seed=0)
    flags = [env.step(dict.fromkeys(env.agents, (0.0,)))[2:4] for _ in range(2)]
    assert [(ended["lot_0"], cut["lot_0"]) for ended, cut in flags] == [(False, False), (False, True)]
    assert env.agents == []


def test_a_lot_with_fewer_vehicles_has_the_same_spaces_and_an_absent_vehicle():
    env = parallel_env("EVParkingLot-v0", control="priority", n_evs=64)
    assert all(env.action_space(agent).shape == (12,) for agent in env.possible_agents)
    env.reset(seed=0)
    steps = [env.step(dict.fromkeys(env.agents, -np.ones(12)))[0] for _ in range(96)]
    assert [any(seen[agent][-7:].any() for seen in steps) for agent in ("lot_0", "lot_1")] == [False, True]


def test_each_house_plays_without_a_further_option_and_is_marked_as_local():
    def act(seen):
        return np.sin(30 * seen[..., :1] + seen[..., -3:-2])

    policies = {
        "each": training.EachAgent(act),
        "batched": training.EachAgent(act, batched=True),
        "all": training.AllAgents(lambda seen: {house: act(own) for house, own in seen.items()}),
        "droop": "droop",
    }
    rows = training.evaluate(STREET, policies, episodes=1, options=HARMFUL[STREET])
    assert rows["return"][:3].nunique() == 1
    assert rows.local.tolist() == [True, True, False, True]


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
