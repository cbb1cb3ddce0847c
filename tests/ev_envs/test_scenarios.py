"""A scenario that a user has edited is played as it stands, or refused with the cause."""

import dataclasses

import gymnasium as gym
import numpy as np
import pytest

from ev_envs import ENV_IDS, TASK_IDS
from ev_envs.tasks import GROUPS

STATIONS = "EVStationSelect-v0"
WITH_STAYS = [env_id for env_id in ENV_IDS if env_id != STATIONS]


def drawn(env_id):
    env = gym.make(env_id, n_evs=30).unwrapped
    env.reset(seed=0)
    return env, env.scenario


def edited(values, place, value):
    values = values.astype(float)
    values[place] = value
    return values


def changed(scenario, **fields):
    return scenario._replace(**fields) if isinstance(scenario, tuple) else dataclasses.replace(scenario, **fields)


@pytest.mark.usefixtures("invented_data")
@pytest.mark.parametrize("task_id", [one for one in TASK_IDS if one not in GROUPS["any"]])
def test_every_drawn_scenario_passes_and_starts_alike(task_id):
    env = gym.make(task_id).unwrapped
    for seed in range(3):
        first, _ = env.reset(seed=seed)
        assert np.array_equal(env.reset(options={"scenario": env.scenario})[0], first)


def test_a_delayed_arrival_costs_no_other_vehicle_its_energy():
    env = gym.make("EVChargingSite-v1", n_days=1, site_limit_kw=None).unwrapped
    env.reset(seed=0)
    day, delivered_kwh = env.scenario, []
    delayed = day.stays._replace(arrival=edited(day.stays.arrival, 0, day.stays.leave[0] - 1))
    for scenario in (day, changed(day, stays=delayed)):
        env.reset(options={"scenario": scenario})
        delivered_kwh.append([env.step(np.ones(1)) for _ in range(96)][-1][4]["metrics"]["delivered_kwh"])
    its_need_kwh = day.stays.target_kwh[0] - day.stays.energy_kwh[0]
    assert 0 < delivered_kwh[0] - delivered_kwh[1] <= its_need_kwh


@pytest.mark.parametrize("env_id", WITH_STAYS)
def test_stays_that_cannot_be_played_are_refused_and_the_episode_goes_on(env_id):
    env, day = drawn(env_id)
    stays, before = day.stays, env.simulation.observation.copy()
    faults = {
        "arrive before they leave .see entry 2.": {"arrival": edited(stays.arrival, 2, stays.leave[2])},
        "arrive in slot 0 or later": {"arrival": edited(stays.arrival, 2, -1)},
        "whole numbers": {"arrival": edited(stays.arrival, 2, 0.5)},
        "declared departure or sooner": {"leave": edited(stays.leave, 2, stays.departure[2] + 1)},
        "more vehicles": {"vehicle": edited(stays.vehicle, 2, 30)},
        "overlap": {"vehicle": 0 * stays.vehicle},
        "stays.target_kwh must be finite": {"target_kwh": edited(stays.target_kwh, 2, np.nan)},
        "target_kwh of energy_kwh or more": {"target_kwh": stays.energy_kwh - 1},
        "charge_kw above 0": {"charge_kw": edited(stays.charge_kw, 2, 0)},
        "stays.fee_per_kwh has the shape": {"fee_per_kwh": stays.fee_per_kwh[1:]},
    }
    for message, fields in faults.items():
        with pytest.raises(ValueError, match=message):
            env.reset(options={"scenario": changed(day, stays=stays._replace(**fields))})
    assert env.scenario is day
    assert np.array_equal(env.simulation.observation, before)


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_each_series_must_fit_and_be_finite(env_id):
    env, day = drawn(env_id)
    fields = day._asdict() if env_id == STATIONS else vars(day)
    for name, values in fields.items():
        if isinstance(values, np.ndarray) and name != "clock":
            for wrong in (values[:-1], edited(values, 0, np.inf)):
                with pytest.raises(ValueError, match=f"the scenario's {name} "):
                    env.reset(options={"scenario": changed(day, **{name: wrong})})


def test_a_stations_stay_must_lie_in_the_day():
    env, day = drawn(STATIONS)
    faults = {
        r"end by midnight, which is hour 24 .see entry 3, 1.": {"end": edited(day.end, (3, 1), 26)},
        "before they end": {"start": day.end},
        "first vehicle must have a station": {"target_kwh": day.target_kwh + 500},
    }
    for message, fields in faults.items():
        with pytest.raises(ValueError, match=message):
            env.reset(options={"scenario": day._replace(**fields)})


def test_a_vehicle_whose_edited_target_no_station_can_meet_is_turned_away():
    env, day = drawn(STATIONS)
    _, info = env.reset(options={"scenario": day._replace(target_kwh=edited(day.target_kwh, 5, 500))})
    while "metrics" not in info:
        info = env.step(info["action_mask"].argmax())[4]
    assert info["metrics"]["turned_away"] == 1


def test_whole_numbers_in_a_first_scenario_do_not_round_later_episodes():
    usual, day = drawn(STATIONS)
    env = gym.make(STATIONS, n_evs=30).unwrapped
    env.reset(options={"scenario": day._replace(labour_per_hour=np.ones(10, int))})
    assert np.array_equal(env.reset(seed=1)[0], usual.reset(seed=1)[0])
