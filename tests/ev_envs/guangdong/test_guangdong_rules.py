import dataclasses

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from baselines.guangdong.model import settlement_cost
from ev_envs.core.stays import make_stays
from ev_envs.guangdong.consumption import dim_energy_kwh, split_demand
from ev_envs.guangdong.market import stand_in_scenarios


def make(name="RT", **options):
    return gym.make(f"ev_envs:EVGuangdong{name}-v0", **options).unwrapped


def load(env, day_ahead, real_time, **changes):
    env.reset(seed=0)
    outlook = dataclasses.replace(env.scenario.outlook, day_ahead_price=day_ahead)
    changed = dataclasses.replace(env.scenario, outlook=outlook, real_time_price=real_time, **changes)
    env.reset(options={"scenario": changed})


def cost(terms):
    return terms["day_ahead_cost"] + terms["real_time_cost"] + terms["penalty"]


@pytest.mark.parametrize(
    ("bid", "used", "day_ahead", "real_time", "penalty", "total"),
    [
        (1000, 800, 0.4, 0.6, 32, 312),
        (800, 1000, 0.6, 0.4, 30, 590),
        (1000, 800, 0.6, 0.4, 0, 520),
        (800, 1000, 0.4, 0.6, 0, 440),
    ],
)
def test_settlements_by_hand(bid, used, day_ahead, real_time, penalty, total):
    env = make(n_evs=2, bids=[bid] + [0] * 23, charge_efficiency=1)
    times = {"vehicle": np.array([0]), "arrival": np.array([0]), "departure": np.array([4])}
    stays = make_stays(**times, energy_kwh=0, target_kwh=used, charge_kw=2000, n_slots=96, efficiency=1)
    load(env, np.full(24, day_ahead), np.full(24, real_time), stays=stays)
    metrics = [env.step([0.0]) for _ in range(96)][-1][4]["metrics"]
    assert (metrics["penalty"], cost(metrics), metrics["profit"]) == pytest.approx((penalty, total, 0.5 * used - total))


@pytest.mark.parametrize("control", ["aggregate", "vehicle"])
@pytest.mark.parametrize("seed", range(6))
def test_the_settlement_equals_the_lps_cost_and_every_target_is_met(seed, control):
    env, rng = make("TwoPhase", n_evs=100, control=control, min_bid_kwh=0), np.random.default_rng(seed)
    day_ahead, real_time = rng.normal(0.2, 0.8, (2, 24))
    load(env, day_ahead, real_time)
    actions = rng.normal(-0.3 * seed, 1, (120, *env.action_space.shape))
    steps = [env.step(action) for action in actions]
    metrics, view = steps[-1][4]["metrics"], env.view()
    assert view.bids_kwh == pytest.approx(250 * (actions[:24, 0].clip(-1, 1) + 1))
    assert cost(metrics) == pytest.approx(
        settlement_cost(view.bids_kwh, view.used_kwh, day_ahead, real_time, 0.05).value
    )
    cmm, dim = split_demand(env.config, env.scenario.stays)
    assert metrics["unserved_kwh"] == 0
    assert metrics["cmm_revenue"] == pytest.approx(0.5 * cmm.need_kwh.sum())  # so neither idling nor haste earns more
    assert metrics["dim_revenue"] == pytest.approx(1.25 * real_time @ dim_energy_kwh(env.config, dim, real_time))
    assert sum(step[1] for step in steps) == pytest.approx(metrics["profit"] / 10)


def test_a_dim_vehicle_by_hand():
    env = make(n_evs=2, charge_efficiency=1)
    times = {"vehicle": np.array([1]), "arrival": np.array([0]), "departure": np.array([16])}
    stays = make_stays(**times, energy_kwh=0, target_kwh=6, charge_kw=3.52, n_slots=96, efficiency=1)
    load(env, np.ones(24), np.r_[0.5, 1.3, -1, np.zeros(21)], stays=stays)
    for _ in range(16):
        env.step([1.0])
    assert env.view().used_kwh[:4] == pytest.approx([2.09, 0, 3.52, 0.39])


def test_the_fleet_and_the_scenarios_meet_the_paper():
    env = make(day_ahead_noise=0)
    env.reset(seed=0)
    stays, scenarios = env.scenario.stays, stand_in_scenarios(4)
    assert split_demand(env.config, stays)[0].need_kwh.sum() == pytest.approx(32_486, rel=0.05)
    shares = [((stays.arrival <= slot) & (slot < stays.departure)).sum() / 2000 for slot in (48, 95)]
    assert shares == pytest.approx([0.25, 0.75], abs=0.04)
    assert (scenarios > env.scenario.outlook.day_ahead_price)[:, [8, 10, 11, *range(13, 19)]].all()


def test_scenarios_come_from_days_before_the_episodes_own():
    times = pd.date_range("2025-01-01", periods=20 * 24, freq="h", tz="Asia/Shanghai")
    files = {
        "day_ahead_prices": pd.DataFrame({"a": 0.0}, times),
        "real_time_prices": pd.DataFrame({"a": times.day / 10}, times),
    }
    env = make(**files, n_evs=10, dates="2025-01-12..2025-01-12", history_days=8)
    env.reset(seed=0)
    assert env.scenario.real_time_price == pytest.approx(1.2)
    assert env.scenario.outlook.expected_price == pytest.approx(np.mean(range(3, 11)) / 10)
    with pytest.raises(ValueError, match="earlier days"):
        make(**files, dates="2025-01-01..2025-01-05")


def test_bids_may_be_a_function_and_are_checked():
    env = make(n_evs=10, bids=lambda outlook: 100 * outlook.day_ahead_price)
    env.reset(seed=0)
    assert env.view().bids_kwh == pytest.approx(100 * env.scenario.outlook.day_ahead_price)
    with pytest.raises(ValueError, match="bids must be 24"):
        make(bids=[1, 2])
