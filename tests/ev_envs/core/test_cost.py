"""The cost of safe RL, against what other episodes of the same scenario show."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest

import training
from ev_envs.core.cost import HARMS, OWN_COST

VILLAGE = {"grid": "create_kerber_landnetz_freileitung_1", "n_days": 1}
HARMFUL = {
    "EVAggIET-v0": {"n_evs": 60, "n_slots": 40, "ev_weight": 1},
    "EVGuangdongRT-v0": {"n_evs": 60},
    "EVParkingLot-v0": {"n_evs": 60, "peak_limit_kw": None},
    "EVChargingSite-v1": {"n_evs": 20, "n_days": 1, "site_limit_kw": 999, "knee_soc": 0.5, "unserved_price_per_kwh": 9},
    "EVFeeder-v0": VILLAGE | {"house_load_kw": 0.1},
}


def play(env, level, scenario=None):
    """The rewards, the infos and the metrics of an episode under one action."""
    env.reset(seed=0, options=scenario and {"scenario": scenario})
    steps = [env.step(np.full(env.action_space.shape, level))]
    while not steps[-1][2]:
        steps.append(env.step(np.full(env.action_space.shape, level)))
    return np.array([step[1] for step in steps]), [step[4] for step in steps], steps[-1][4]["metrics"]


def with_early_leavers(env):
    env.reset(seed=0)
    stays = env.scenario.stays
    is_early = stays.vehicle < env.config.n_evs // 4  # in Guangdong, the others choose their own power
    leave = np.where(is_early, np.minimum(stays.arrival + 1 + stays.vehicle, stays.departure), stays.departure)
    return dataclasses.replace(env.scenario, stays=stays._replace(leave=leave))


def harm(metrics):
    return sum(metrics.get(name, 0) for name in HARMS)


@pytest.mark.parametrize("env_id", HARMFUL)
def test_what_the_cars_lack_at_full_power_costs_nothing_and_the_unpriced_reward_lacks_only_the_price(env_id):
    env, unpriced = (gym.make(env_id, **HARMFUL[env_id], reward=reward).unwrapped for reward in ("default", "unpriced"))
    scenario = with_early_leavers(env)
    at_once, (rewards, infos, late) = play(env, 1, scenario)[2], play(env, -1, scenario)
    assert harm(late) > harm(at_once) + 1 > 2
    assert at_once["cost_kwh"] == 0
    assert late["cost_kwh"] == late["avoidable_unserved_kwh"] == pytest.approx(harm(late) - harm(at_once))
    assert late["unavoidable_kwh"] == pytest.approx(at_once["unavoidable_kwh"]) == harm(at_once)

    other_rewards, _, other_metrics = play(unpriced, -1, scenario)
    assert other_metrics == late
    price = getattr(env.config, "early_shortfall_price" if "early_shortfall_kwh" in late else "unserved_price_per_kwh")
    penalties = [price * harm(info) for info in infos]
    assert (other_rewards - rewards) / env.simulation.reward_scale == pytest.approx(penalties, abs=1e-9)


def test_a_station_that_turns_vehicles_away_has_a_cost_and_no_price_in_the_unpriced_reward():
    rewards, _, metrics = play(gym.make("EVStationSelect-v0", n_evs=60, station_capacity=1, reward="unpriced"), 0)
    assert metrics["cost_kwh"] == metrics["unserved_kwh"] > 0
    penalty = gym.make("EVStationSelect-v0").unwrapped.config.redirect_penalty * metrics["redirected"]
    assert rewards.sum() == pytest.approx(0.1 * (metrics["profit"] - penalty))


@pytest.mark.parametrize("env_id", ["EVFeeder-v0", "EVAggIET-v0"])
def test_what_the_grid_passes_its_limits_by_without_the_cars_costs_nothing(env_id):
    is_street = env_id == "EVFeeder-v0"
    options = VILLAGE | {"house_load_kw": 9.0} if is_street else HARMFUL[env_id] | {"ev_weight": 10_000}
    env = gym.make(env_id, control="vehicle", **options).unwrapped
    env.reset(seed=0)
    scenario = env.scenario if is_street else dataclasses.replace(env.scenario, base_load=np.linspace(1, 2, 40))
    without = play(env, 1, dataclasses.replace(scenario, stays=scenario.stays.select(scenario.stays.vehicle < 0)))
    _, infos, metrics = play(env, 1, scenario)
    assert without[2]["cost_kwh"] == 0
    assert metrics["avoidable_excess_kwh"] > 1
    assert metrics["unavoidable_kwh"] > 1
    added_kwh = [max(harm(info) - harm(alone), 0) for info, alone in zip(infos, without[1], strict=True)]
    assert [info["cost"] for info in infos] == pytest.approx(added_kwh, abs=0.01, rel=1e-4)


@pytest.mark.parametrize("env_id", ["EVAggIET-v0", "EVParkingLot-v0", "EVFeeder-v0"])
def test_no_agent_has_the_cost_of_anothers_undelivered_energy(env_id):
    env = gym.make(env_id, control="vehicle", **HARMFUL[env_id]).unwrapped
    scenario = with_early_leavers(env)
    env.reset(options={"scenario": scenario})
    stays = scenario.stays
    vehicle = stays.vehicle[stays.leave < stays.departure].min()
    waits = np.arange(env.config.n_evs) == vehicle
    costs, ended = 0, False
    while not ended:
        *_, ended, _, info = env.step(np.where(waits, -1, 1))
        costs += env.simulation.agent_terms[0, OWN_COST]
    assert np.flatnonzero(costs).tolist() == [vehicle if env_id == "EVFeeder-v0" else 0]
    assert costs.sum() == pytest.approx(info["metrics"]["cost_kwh"])


def test_the_score_stays_the_tasks_and_what_cannot_use_the_unpriced_reward_refuses_it(tmp_path):
    site, options = "EVChargingSite-v1", {"n_evs": 10, "n_days": 1}
    unpriced = options | {"reward": "unpriced"}
    rows, others = (training.evaluate(site, ["random"], episodes=1, options=given) for given in (options, unpriced))
    assert rows.unserved_cost[0] > 0
    assert rows["return"][0] == others["return"][0]
    with pytest.raises(ValueError, match="leave out reward=unpriced"):
        training.record(site, "random", "site/unpriced-v0", options=unpriced)
    with pytest.raises(ValueError, match="leave out reward=unpriced"):
        training.train(site, out=tmp_path, options=unpriced)
