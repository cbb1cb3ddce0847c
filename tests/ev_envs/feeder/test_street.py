"""The street's accounts, its houses as agents, and users' records and files."""

import dataclasses

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from pettingzoo.test import parallel_api_test

from ev_envs.data.day_tables import ANY_DAY
from ev_envs.multi_agent import parallel_env

FEEDER = "EVFeeder-v0"
VILLAGE = {"grid": "create_kerber_landnetz_freileitung_1", "n_days": 1}
N_HOUSES = 13
MONDAY = pd.Timestamp("2024-01-01", tz="Europe/Oslo")


def scenario_of(seed=0, **options):
    env = gym.make(FEEDER, **VILLAGE | options).unwrapped
    env.reset(seed=seed)
    return env.scenario


@pytest.mark.parametrize("control", ["aggregate", "vehicle", "priority"])
def test_the_return_is_the_stated_costs_and_every_kwh_is_delivered_or_counted(control):
    env = gym.make(FEEDER, control=control, house_load_kw=6.0, **VILLAGE).unwrapped
    env.reset(seed=2)
    env.action_space.seed(0)
    stays, steps = env.scenario.stays, [env.step(env.action_space.sample()) for _ in range(96)]
    metrics = steps[-1][4]["metrics"]
    assert metrics["delivered_kwh"] + metrics["unserved_kwh"] == pytest.approx(sum(stays.target_kwh - stays.energy_kwh))
    assert metrics["limit_excess_kwh"] > 1
    cost = metrics["energy_cost"] + metrics["loss_cost"] + metrics["unserved_kwh"] + 2 * metrics["limit_excess_kwh"]
    assert sum(step[1] for step in steps) == pytest.approx(-cost / N_HOUSES)


def test_the_houses_rewards_add_up_to_the_single_agents():
    parallel_api_test(parallel_env(FEEDER, **VILLAGE), num_cycles=100)
    many, one = parallel_env(FEEDER, **VILLAGE), gym.make(FEEDER, control="vehicle", **VILLAGE)
    many.reset(seed=1)
    one.reset(seed=1)
    rng = np.random.default_rng(0)
    while many.agents:
        action = rng.uniform(-1, 1, N_HOUSES)
        rewards = many.step({agent: [own] for agent, own in zip(many.agents, action, strict=True)})[1]
        assert sum(rewards.values()) == pytest.approx(one.step(action)[1])


def test_a_house_sees_nothing_of_the_other_cars_but_its_voltage():
    env = parallel_env(FEEDER, **VILLAGE)
    env.reset(seed=0)
    scenario = env.env.scenario
    car = scenario.stays.vehicle[0]
    alone = dataclasses.replace(scenario, stays=scenario.stays.select(scenario.stays.vehicle == car))

    def seen_by_its_house(played):
        env.reset(options={"scenario": played})
        return np.array([env.step(dict.fromkeys(env.agents, (0.0,)))[0][f"house_{car}"] for _ in range(96)])

    differs = seen_by_its_house(scenario) != seen_by_its_house(alone)
    assert differs.any(axis=0).sum() == 1


def test_each_car_gets_one_real_drivers_days_from_the_same_weekday():
    days = pd.date_range(MONDAY, periods=28)
    drivers = [
        pd.DataFrame({"user": user, "arrival": days + pd.Timedelta(hours=hour), "energy_kwh": days.weekday + hour})
        for user, hour in (("a", 15), ("b", 19))
    ]
    records = pd.concat(drivers).assign(departure=lambda table: table.arrival + pd.Timedelta(hours=11))
    scenario = scenario_of(sessions=records, n_days=3)
    stays, first_weekday = scenario.stays, pd.Timestamp(scenario.clock[0]).weekday()
    assert np.bincount(stays.vehicle).tolist() == [3] * N_HOUSES
    hour, day = 12 + stays.arrival % 96 / 4, stays.arrival // 96
    assert set(hour) == {15, 19}
    assert len(set(zip(stays.vehicle, hour, strict=True))) == N_HOUSES
    assert stays.target_kwh - stays.energy_kwh == pytest.approx((first_weekday + day) % 7 + hour)
    with pytest.raises(ValueError, match="column of users"):
        scenario_of(sessions=records.rename(columns={"user": "station"}))
    anonymous = records.assign(user=None, energy_kwh=50.0, departure=records.departure + pd.Timedelta(hours=1))
    with pytest.warns(UserWarning, match="56 records have no user"):
        assert scenario_of(sessions=pd.concat([records, anonymous]), n_days=3).stays.target_kwh.max() < 30


def test_files_of_prices_loads_and_solar_power_play_on_the_same_real_day():
    hours = pd.date_range(MONDAY, periods=24 * 8, freq="h")
    count = np.arange(hours.size)
    sun_kw = 2.0 * (abs(hours.hour - 12) < 3)
    files = {
        "tariff": pd.DataFrame({"price": count / 1000}, hours),
        "base_load": pd.DataFrame({"one": count % 5 + 1.0, "other": 0.5}, hours),
        "solar": pd.DataFrame({"solar_kw": sun_kw}, hours),
    }
    scenario = scenario_of(**files, solar_share=1.0, dates="2024-01-03..2024-01-04")
    assert scenario.clock[0] == np.datetime64("2024-01-03T12:00")
    played = np.arange(60, 84).repeat(4)
    assert scenario.price_per_kwh[48:] == pytest.approx(played / 1000)
    assert scenario.house_kw[:, :2] == pytest.approx(np.column_stack([played % 5 + 1, [0.5] * 96]))
    assert scenario.sunshine * scenario.panels_kwp.sum() == pytest.approx(N_HOUSES * sun_kw[played])


def steady_load(first_day, n_days=4):
    return pd.DataFrame({"load_kw": 1.0}, pd.date_range(first_day, periods=24 * n_days, freq="h", tz="Europe/Berlin"))


@pytest.mark.parametrize(("first_day", "shift"), [("2024-03-30", -4), ("2024-10-26", 4)])
@pytest.mark.parametrize("has_periods", [True, False])
def test_tariffs_and_drivers_follow_the_clock_across_its_changes(first_day, shift, has_periods):
    tariff = {"price_per_kwh": 0.1, "periods": [{"hours": "17-19", "price_per_kwh": 0.5}]}
    if not has_periods:
        hours = pd.date_range(ANY_DAY, periods=24, freq="h", tz="UTC")
        tariff = pd.DataFrame({"price": np.where(hours.hour.isin([17, 18]), 0.5, 0.1)}, hours)
    scenario = scenario_of(
        base_load=steady_load(first_day),
        tariff=tariff,
        n_days=2,
        n_evs=52,
        dates=(first_day, str(np.datetime64(first_day) + 2)),
    )
    dear = np.flatnonzero(scenario.price_per_kwh[48:] == 0.5)
    assert dear.tolist() == [*range(20, 28), *range(116 + shift, 124 + shift)]
    assert scenario.clock[116 + shift] == np.datetime64(f"{first_day}T17:00") + np.timedelta64(1, "D")
    stays = scenario.stays
    assert np.bincount(stays.departure[stays.arrival < 48]).argmax() == 76 + shift  # they declare 07:00


def test_the_generated_sun_is_highest_at_the_local_noon_of_the_sun():
    sunshine = sum(
        scenario_of(seed, base_load=steady_load("2024-07-10"), solar_share=1.0, n_days=2).sunshine[48:144]
        for seed in range(20)
    )
    assert np.average((np.arange(96) + 0.5) / 4, weights=sunshine) == pytest.approx(13 + 11 / 60, abs=0.1)


def test_the_houses_that_share_a_meter_peak_apart_and_keep_to_their_split():
    load = steady_load("2024-01-01", 60)
    load.loc[load.index.hour == 18] = 9.0
    load.iloc[24 * 42 :] += 100  # validation and the test
    for seed in range(5):
        house_kw = scenario_of(seed, base_load=load, grid="create_kerber_vorstadtnetz_kabel_1").house_kw
        assert (house_kw.max(axis=0) == 9).all()
        assert (house_kw == 9).mean(axis=1).max() < 0.6


def test_the_cars_are_spread_evenly_from_none_to_four_for_each_house():
    assert set(np.bincount(scenario_of(n_evs=30).vehicle_house)) == {2, 3}
    assert not scenario_of(n_evs=0).stays.vehicle.size
    with pytest.raises(ValueError, match="4 cars each at most"):
        scenario_of(n_evs=4 * N_HOUSES + 1)
