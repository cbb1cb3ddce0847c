import dataclasses

import numpy as np
import pandas as pd
import pytest

import baselines
from baselines.episode import make_env, run_episode
from baselines.policy import Greedy
from baselines.site.bound import bound, foreseen_program
from baselines.site.forecast import Leaving
from baselines.site.model import Demand, Reserve, solve
from baselines.site.quick import solve_quickly
from ev_envs.core.stays import make_stays
from ev_envs.site.config import SiteConfig

ID = "EVChargingSite-v1"
POLICIES = baselines.suite(ID).policies
ZONE = "America/Los_Angeles"
SUNNY = {
    "base_load": [6.0] * 7 + [15.0] * 11 + [8.0] * 6,
    "solar": [0.0] * 8 + [10, 25, 40, 45, 45, 40, 25, 10] + [0.0] * 8,
    "export_price_per_kwh": 0.03,
    "carbon_kg_per_kwh": [0.4] * 12 + [0.2] * 12,
    "carbon_price_per_kg": 0.05,
}
CASES = [
    {},
    SUNNY | {"site_limit_kw": 14},
    SUNNY | {"site_limit_kw": None, "previous_peak_kw": 25, "tariff": np.linspace(-0.05, 0.3, 24)},
    {"knee_soc": 1, "target_soc": 1, "least_power_kw": 0, "site_limit_kw": 12},
    SUNNY | {"export_price_per_kwh": np.linspace(-0.2, 0.4, 24), "site_limit_kw": [30] * 9 + [16] * 3 + [30] * 12},
    {
        "tariff": {
            "price_per_kwh": 0.1,
            "demand_window_minutes": 60,
            "demand_tiers": [{"above_kw": 5, "charge_per_kw": 9}],
        }
    },
]


def records(arrival, hours, energy_kwh):
    arrival = pd.DatetimeIndex(arrival, tz=ZONE)
    return pd.DataFrame(
        {"arrival": arrival, "departure": arrival + pd.Timedelta(hours=hours), "energy_kwh": energy_kwh}
    )


def test_the_bound_and_mpc_find_the_plan_by_hand():
    """16 kWh from 8:00 to 16:00 in July. A kW more before noon saves 4 x 0.174 of energy, and costs 0.517 of peak."""
    options = {"sessions": records(["2019-07-10 08:00"], 8, 16), "n_days": 1, "knee_soc": 1}
    env = make_env(ID, policy := POLICIES["mpc"](), options)
    metrics = run_episode(env, policy, 0).metrics
    best = bound(env.config, env.scenario)
    assert -best.objective == pytest.approx(16 * 0.0925 + 4 * 15.51 / 30) == best.metrics["bill"]
    assert metrics["bill"] == pytest.approx(-best.objective)


@pytest.mark.parametrize(("seed", "options"), list(enumerate(CASES)))
def test_no_policy_passes_the_bound_and_the_quick_lp_equals_the_stated_one(seed, options):
    returns = []
    for policy in POLICIES.values():
        env = make_env(ID, policy(), {"n_evs": 8, "n_days": 1, **options})
        returns.append(run_episode(env, policy(), seed).total_reward)
    assert max(returns) <= bound(env.config, env.scenario).objective * env.simulation.reward_scale
    program = foreseen_program(env.config, env.scenario)
    program.waiting_cost_per_kwh = np.random.default_rng(seed).uniform(0, 0.2, program.stay.size)
    program.least_kwh[np.argmax(program.room_kwh[program.period])] = 0.1
    program.reserves = [Reserve(0, program.hours, 0.05), Reserve(None, 2 * program.hours, 0.1)]
    if options.get("site_limit_kw", 150) is None:
        program.reserves.pop()
    assert solve_quickly(program).cost == pytest.approx(solve(program).cost)


def test_the_bound_of_a_large_site_equals_the_simplex_method_s_optimum():
    """So many vehicles take the interior-point method, and have the site's limits repeated."""
    env = make_env(ID, Greedy(), {"n_evs": 150, "n_days": 1, "storage_kwh": 400, "site_limit_kw": 300})
    env.reset(seed=0)
    program = foreseen_program(env.config, env.scenario)
    assert program.stay.size > 4000
    least_cost = solve_quickly(program).cost
    assert -least_cost <= bound(env.config, env.scenario).objective <= -least_cost * (1 - 1e-6)


def test_a_day_without_vehicles_has_the_building_s_bill():
    options = {"sessions": records(["2019-07-10 08:00", "2019-07-12 08:00"], 8, 5), "dates": "2019-07-11..2019-07-11"}
    for name in ("llf", "mpc"):
        env = make_env(ID, policy := POLICIES[name](), options | {"n_days": 1, "base_load": 10, "tariff": 0.1})
        assert run_episode(env, policy, 0).metrics["bill"] == pytest.approx(24)
    assert bound(env.config, env.scenario).objective == pytest.approx(-24)


def test_smart_charging_saves_and_idling_does_not():
    class Idle(Greedy):
        def act(self, view):
            return -super().act(view)

    policies = {"idle": Idle} | POLICIES
    metrics = {
        name: run_episode(make_env(ID, policy(), {"n_days": 4}), policy(), 10_000).metrics
        for name, policy in policies.items()
    }
    profit = {name: own["profit"] for name, own in metrics.items()}
    assert profit["idle"] < profit["greedy"] < min(profit["llf"], profit["mpc"])
    assert metrics["mpc"]["delivered_kwh"] > 0.98 * metrics["greedy"]["delivered_kwh"]


def test_mpc_learns_from_the_episode_where_no_day_came_before():
    days = pd.date_range("2019-11-04", periods=2)
    mornings, noons = (records(days + pd.Timedelta(hours=hour), 16 - hour, 16) for hour in (8, 12))
    options = {"sessions": pd.concat([mornings, noons]), "n_days": 2, "knee_soc": 1}
    env = make_env(ID, policy := POLICIES["mpc"](), options)
    run_episode(env, policy, 0)
    assert env.view().history.n_days == 0
    assert policy._expected.arrival.tolist() == [96 + 32, 96 + 48]
    assert policy._expected.need_kwh == pytest.approx([16, 16])


def test_mpc_fears_no_early_leaver_before_it_has_seen_one():
    tariff = {"price_per_kwh": 0.11, "periods": [{"hours": "13-16", "price_per_kwh": 0.099}]}
    options = {"sessions": records(["2019-07-10 08:00"], 8, 16), "n_days": 1, "tariff": tariff}
    env = make_env(ID, policy := POLICIES["mpc"](), options)
    assert run_episode(env, policy, 0).metrics["bill"] == pytest.approx(16 * 0.099)


def test_mpc_counts_on_no_room_after_a_vehicle_has_left():
    """Four need 4 kWh each from 8:00 to 10:15, and a fifth needs 2 kWh by 11:00. Energy is cheaper from 10:00."""
    mornings = pd.date_range("2019-07-09 08:00", periods=2)
    sessions = pd.concat([records(mornings.repeat(4), 2.25, 4), records(mornings, 3, 2)])
    tariff = {"price_per_kwh": 0.11, "periods": [{"hours": "10-16", "price_per_kwh": 0.1}], "demand_charge_per_kw": 30}
    options = {"sessions": sessions, "n_days": 1, "dates": "2019-07-10..2019-07-10", "least_power_kw": 0}
    env = make_env(ID, policy := POLICIES["mpc"](), options | {"tariff": tariff})
    assert run_episode(env, policy, 0).metrics["peak_kw"] == pytest.approx(16 / 2.25)


def test_errors_of_a_building_s_forecast_do_not_let_mpc_s_peak_creep_up():
    """Each night needs 60 kWh, which fit under the building's evening load of 40 kW."""
    evenings = pd.date_range("2019-07-08 17:00", periods=5).repeat(6)
    options = {"sessions": records(evenings, 14, 10), "n_days": 5, "base_load": [5] * 17 + [40] * 6 + [5]}
    env = make_env(ID, policy := POLICIES["mpc"](), options | {"tariff": 0.1, "demand_charge_per_kw": 25})
    assert run_episode(env, policy, 0).metrics["peak_kw"] < 1.2 * 40


def test_cap_is_the_level_that_the_earlier_days_needed():
    """Each day two vehicles need 16 kWh each between 8:00 and 16:00, and the second comes at noon."""
    days = pd.date_range("2019-11-04", periods=12)
    mornings, noons = (records(days + pd.Timedelta(hours=hour), 16 - hour, 16) for hour in (8, 12))
    options = {"sessions": pd.concat([mornings, noons]), "n_days": 2, "dates": "2019-11-12..2019-11-13"}
    metrics = run_episode(make_env(ID, policy := POLICIES["cap"](), options), policy, 0).metrics
    assert (metrics["peak_kw"], metrics["delivered_kwh"]) == pytest.approx((4, 64))


def test_the_model_of_leaving_finds_who_leaves():
    """Of those who declare 12 hours, half leave after 8. Those who declare 8 hours keep to it."""
    declared = np.tile([32, 32, 48, 48], 200)
    times = {"arrival": np.full(800, 28), "departure": 28 + declared, "leave": 28 + np.tile([32, 32, 32, 48], 200)}
    stays = make_stays(
        vehicle=np.arange(800), **times, energy_kwh=0, target_kwh=5, charge_kw=5, n_slots=96, efficiency=1
    )
    demand = Demand.of(SiteConfig(), stays).select(np.array([0, 2]))
    gone = Leaving(SiteConfig(), stays).chance_gone(demand, np.full(2, 4.0), demand.arrival)
    assert gone[0, 31] < 0.02
    assert gone[1, 28] < 0.05
    assert gone[1, 47] == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("name", ["llf", "cap", "mpc"])
def test_another_future_changes_no_observation_or_action(name):
    now = 42  # before the next day's prices are published
    times = pd.date_range("2019-07-10", periods=48, freq="h", tz=ZONE)
    prices = pd.DataFrame({"price": np.random.default_rng(0).uniform(0.05, 0.2, 48)}, times)
    dearer = prices.mul(np.repeat([1, 9], 24), axis=0)
    options = SUNNY | {"n_evs": 10, "n_days": 2, "demand_charge_per_kw": 15}
    envs = [make_env(ID, POLICIES[name](), options | {"tariff": tariff}) for tariff in (prices, dearer)]
    for env in envs:
        env.reset(seed=1)
    scenario, stays = envs[1].scenario, envs[1].scenario.stays
    stays = stays._replace(leave=np.minimum(stays.leave, now + 1)).select(stays.arrival <= now)
    later = np.arange(192) >= now
    loads = {"base_load_kw": scenario.base_load_kw + 30 * later, "solar_kw": scenario.solar_kw * ~later}
    envs[1].reset(options={"scenario": dataclasses.replace(scenario, stays=stays, **loads)})

    seen = []
    for env in envs:
        policy, steps = POLICIES[name](), []
        for _ in range(now + 3):
            view = env.view()
            steps.append(np.r_[view.observation, action := policy.act(view)])
            env.step(action)
        seen.append(np.array(steps))
    assert np.array_equal(seen[0][: now + 1], seen[1][: now + 1])
    assert not np.array_equal(seen[0][now + 1], seen[1][now + 1])
