import copy

import gymnasium as gym
import numpy as np
import pytest

from ev_envs.guangdong.consumption import ranked_energy_kwh
from ev_envs.guangdong.state import BID, DAY_AHEAD, USED
from training.problems import all_problems, problem_of
from training.problems.common.stays import Arrivals
from training.problems.common.vehicles import (
    LEAST_LAXITY_FIRST,
    NO_LIMIT_KW,
    _add_due,
    fill_in_order,
    lowest_flat_kw,
    patience_of,
)

RULES = {name: rule for problem in all_problems() for name, rule in problem.rules.items()}


def vehicle(hours_left, need_kwh, charger_kw, least_kw=0.0):
    """A vehicle's block, as an env without losses observes it."""
    laxity_hours = hours_left - need_kwh / charger_kw
    return [1, hours_left / 24, laxity_hours / 24, 0.1, need_kwh / 100, least_kw / 10, charger_kw / 10]


def open_rule(name, n_rows=1, env_id=None, **options):
    rule = RULES[name]
    envs = gym.make_vec(env_id or rule.env_ids[0], n_rows, autoreset_mode="SameStep", **rule.options(), **options)
    return rule(envs.simulation.layout, envs.simulation.public_config), envs


def act(rule, observations, outputs):
    rule.inputs(observations)
    return rule.actions(observations, np.tile(outputs, (len(observations), 1)))


@pytest.mark.parametrize(
    ("target_kw", "limit_kw", "floor_kw", "powers_kw"),
    [
        (12, NO_LIMIT_KW, 0, [0, 6, 4, 2]),  # the third must; then the second, then the fourth
        (1, NO_LIMIT_KW, 0, [0, 0, 4, 0]),
        (12, NO_LIMIT_KW, 3, [0, 6, 4, 0]),  # 2 kW would be too little for a charger
        (12, 5, 0, [0, 5, 4, 1]),  # the first two share a limit, and so do the others
        (99, NO_LIMIT_KW, 0, [7, 6, 4, 5]),
    ],
)
def test_vehicles_charge_by_laxity_up_to_the_target(target_kw, limit_kw, floor_kw, powers_kw):
    vehicles = np.array([[vehicle(9, 7, 7), vehicle(2, 6, 6), vehicle(1, 4, 4, least_kw=4), vehicle(4, 5, 5)]], "f")
    limits = np.array([0, 2, 4]), np.array([float(limit_kw)])
    patience = patience_of(vehicles, LEAST_LAXITY_FIRST[None])
    (actions,) = fill_in_order(vehicles, patience, np.array([1.0 * target_kw]), *limits, 1.0 * floor_kw)
    least_kw, most_kw = np.array([0, 0, 4, 0]), np.array([7, 6, 4, 5])
    assert least_kw + (actions + 1) / 2 * (most_kw - least_kw) == pytest.approx(powers_kw, abs=1e-5)


@pytest.mark.parametrize(
    ("to_come_kwh", "limit", "total_kw"),
    [
        (0, (0.0, 0.0, 0.0), 6),  # 12 kWh are due in 2 hours
        (19, (0.0, 0.0, 0.0), 7),  # and 70 in 10 hours
        (0, (1.0, 2.0, 1.0), 10),  # the second hour gives only 2 kWh
    ],
)
def test_the_flat_power_meets_the_tightest_deadline(to_come_kwh, limit, total_kw):
    vehicles = np.array([[vehicle(2, 12, 10), vehicle(10, 20, 10)]], "f")
    flat_kw = lowest_flat_kw(vehicles, 1.0, np.zeros(1), np.array([1.0 * to_come_kwh]), np.array([10.0]), limit)
    assert 2 * flat_kw == pytest.approx([total_kw], rel=1e-5)


def test_a_stay_that_outlasts_the_day_enters_nothing_beyond_the_deadlines():
    memory = np.zeros(200)
    _add_due(np.array(vehicle(40, 200, 10), "f"), 1.0, memory[:51])  # it must start in 20 hours
    assert memory[:48].cumsum().cumsum()[-1] == pytest.approx(40, rel=1e-4)
    assert not memory[51:].any()


def test_tracking_ends_hours_at_the_kink_of_their_cost():
    rule, envs = open_rule("track", n_evs=400, cmm_share=0.7)
    observations, _ = envs.reset(seed=0)
    last_actions = []
    for slot in range(92):
        actions = act(rule, observations, [0, 0.1])
        observations, *_ = envs.step(actions)
        last_actions += [actions[0, 0]] * (slot % 4 == 3)
    hourly = envs.simulation.state.hourly[0, :, :23]
    is_dearer = envs.simulation.scenarios[0].real_time_price[:23] > hourly[DAY_AHEAD]
    is_free = np.abs(last_actions) < 1
    assert set(is_dearer[is_free]) == {True, False}
    assert (hourly[BID] / hourly[USED])[is_free] == pytest.approx(np.where(is_dearer, 1.05, 0.95)[is_free], rel=1e-5)


def play_price_plan(margin):
    """A day's hourly numbers, and what the vehicles would use in their cheapest day-ahead hours."""
    rule, envs = open_rule("price-plan", n_evs=400, default_bid_price="day-ahead")
    observations, _ = envs.reset(seed=0)
    day = envs.simulation.scenarios[0]
    for _ in range(24 + 92):
        observations, *_ = envs.step(act(rule, observations, [0, 0, 0, margin, margin]))
    cheapest_kwh = ranked_energy_kwh(rule.config, day.stays, day.outlook.day_ahead_price, day.real_time_price)
    assert envs.simulation.state.hourly[0, BID] == pytest.approx(day.bids_kwh, rel=1e-5)
    return envs.simulation.state.hourly[0, :, :23], cheapest_kwh[:23]


def test_without_leeway_each_vehicle_takes_its_cheapest_day_ahead_hours():
    hourly, cheapest_kwh = play_price_plan(-1000)
    assert hourly[USED] == pytest.approx(cheapest_kwh, rel=1e-3)


def test_with_leeway_the_plan_ends_more_hours_at_a_kink():
    def hours_at_a_kink(margin):
        hourly, _ = play_price_plan(margin)
        return np.isclose(np.abs(hourly[BID] / hourly[USED] - 1), 0.05, atol=1e-4).sum()

    assert hours_at_a_kink(-1000) == 0
    assert hours_at_a_kink(2) >= 5


def test_hourly_bids_are_placed_for_their_own_hours():
    rule, envs = open_rule("hourly-bids", n_evs=20)  # whose bids go from 10 to 100 kWh
    observations, _ = envs.reset(seed=0)
    outputs = np.zeros(29)
    outputs[5 + 7] = 1.25
    for _ in range(24):
        observations, *_ = envs.step(act(rule, observations, outputs))
    assert envs.simulation.state.hourly[0, BID] == pytest.approx([32.5] * 7 + [55] + [32.5] * 16)


def test_the_stations_rule_works_out_each_hours_load_and_keeps_to_the_mask():
    rule, envs = open_rule("priced-quotes", n_evs=400, station_capacity=16)
    observations, _ = envs.reset(seed=0)
    n_full, redirected = 0, 0
    for _ in range(300):
        n_full += (envs.simulation.state.occupancy == 16).any()
        observations, *_, info = envs.step(act(rule, observations, np.zeros(16)))
        redirected += info["redirected"][0]
    busy_hours, state = slice(7, 13), envs.simulation.state
    assert n_full > 100
    assert redirected == 0
    errors_kw = np.abs(rule.load_kw.values - state.load_kw)[..., busy_hours]
    assert np.median(errors_kw) < 0.01
    assert errors_kw.max() < 2  # of loads around 60 kW
    assert 16 * rule.occupancy.values == pytest.approx(state.occupancy, abs=1e-4)


def test_the_plain_stations_rule_takes_the_station_that_pays_best_when_tried():
    rule, envs = open_rule("priced-quotes", n_evs=300)
    observations, _ = envs.reset(seed=1)
    for _ in range(150):
        observations, *_ = envs.step(act(rule, observations, np.zeros(16)))
    for _ in range(5):
        allowed = np.flatnonzero(envs.simulation.action_mask[0])
        rewards = [copy.deepcopy(envs).step(np.array([station]))[1][0] for station in allowed]
        observations, reward, *_ = envs.step(act(rule, observations, np.zeros(16)))
        assert reward[0] == pytest.approx(max(rewards))


def test_a_rule_knows_how_long_each_vehicle_has_stayed_although_chargers_change_hands():
    rule, envs = open_rule("site-risk", n_evs=10, n_days=2)
    (observations, _), arrivals, stays = envs.reset(seed=0), Arrivals(10), set()
    for slot in range(191):
        arrivals.note(rule.vehicles(observations), np.array([slot / 4]))
        plugged = envs.simulation.view(0).vehicles
        assert arrivals.stayed_hours[0, plugged.vehicle] == pytest.approx((slot - plugged.arrival) / 4)
        stays |= set(zip(plugged.vehicle, plugged.arrival, strict=True))
        observations, *_ = envs.step(np.ones((1, 10)))
    assert len(stays) > 20


@pytest.mark.parametrize(("slot", "workdays_left"), [(0, 4), (95, 4), (96, 3), (4 * 96, 0), (6 * 96, 0)])
def test_the_sites_rule_counts_the_workdays_after_today(slot, workdays_left):
    rule, envs = open_rule("site-risk", n_evs=2)
    observations, _ = envs.reset(seed=0)
    for _ in range(slot):
        observations, *_ = envs.step(np.ones((1, 2)))
    assert rule.inputs(observations)[0, -1] ** 2 == pytest.approx(workdays_left)


def test_a_low_target_uses_the_peak_so_far_and_does_not_raise_it():
    rule, envs = open_rule("lot-target", n_evs=50, case=1)  # its lots differ in size
    observations, _ = envs.reset(seed=0)
    powers_kw = []
    for slot in range(44):
        level = 10 if slot < 20 else -10
        observations, *_, info = envs.step(act(rule, observations, [level, -level, *np.zeros(6)]))
        powers_kw.append(info["power_kw"][0])
    assert powers_kw[20:] == pytest.approx(np.minimum(powers_kw[20:], max(powers_kw[:20])), rel=1e-5)
    assert max(powers_kw[20:]) == pytest.approx(max(powers_kw[:20]), rel=1e-5)


@pytest.mark.parametrize(("name", "added_kw"), [("site-target", 0), ("site-risk", 30)])
def test_the_sites_target_is_for_the_meter(name, added_kw):
    rule, envs = open_rule(name, n_days=1, base_load=30, forecast_error=0, least_power_kw=0)
    observations, _ = envs.reset(seed=0)
    imports_kw = []
    for _ in range(40):
        observations, *_, info = envs.step(act(rule, observations, np.zeros(rule.n_outputs)))
        imports_kw.append(info["import_kw"][0])
    assert max(imports_kw) == pytest.approx(0.33 * 52 * 6.66 + added_kw, rel=1e-5)


def test_a_reserve_keeps_forecast_errors_from_raising_the_sites_peak():
    def peak_kw(reserve):
        rule, envs = open_rule("site-risk", n_days=2, base_load=100, site_limit_kw=None)
        rule._RESERVE *= reserve
        (observations, _), imports_kw = envs.reset(seed=0), []
        for _ in range(191):
            observations, *_, info = envs.step(act(rule, observations, np.zeros(rule.n_outputs)))
            imports_kw.append(info["import_kw"][0])
        return max(imports_kw)

    assert peak_kw(1) < peak_kw(0) - 10


@pytest.mark.parametrize("name", RULES)
def test_a_rule_acts_alike_in_a_batch_and_alone_after_another_episode(name):
    options = {"n_evs": 24} | ({"n_days": 1} if name.startswith("site") else {})
    options |= {"storage_kwh": 50} if RULES[name].n_stores else {}
    env_id = RULES[name].env_ids[-1]
    outputs = np.random.default_rng(0).normal(size=RULES[name].n_outputs)

    def play(rule, envs, seed):
        (observations, _), ended, played = envs.reset(seed=seed), [False], []
        while not any(ended):
            played.append(act(rule, observations, outputs))
            observations, _, ended, *_ = envs.step(played[-1])
        return np.array(played)

    in_batch = play(*open_rule(name, 3, env_id, **options), 0)
    alone = open_rule(name, 1, env_id, **options)
    play(*alone, 7)
    assert in_batch[:, 2] == pytest.approx(play(*alone, 2)[:, 0], abs=1e-4)
    space = alone[1].single_action_space
    assert all(space.contains(action) for action in in_batch.reshape(-1, *space.shape).astype(space.dtype))
    assert isinstance(space, gym.spaces.Discrete) or np.abs(in_batch).max() <= 1


def test_an_aggregators_inputs_have_the_ratios_of_its_prices():
    env = gym.make("EVAggIET-v0", n_evs=100).unwrapped
    observation, _ = env.reset(seed=0)
    layout, view = env.simulation.layout, env.view()
    inputs = problem_of("EVAggIET-v0").inputs["per-aggregator"].make(layout, observation[None])
    own = dict(zip([*layout.shared, *layout.unit], inputs.T, strict=False))
    now = np.arcsinh(100 * view.real_time_price[0])
    for name, other in (("surprise", view.day_ahead_price[0]), ("most_6h", view.day_ahead_price[1:25].max(axis=0))):
        assert 0.2 * np.sinh(own[name]) == pytest.approx(np.arcsinh(100 * other) - now, abs=1e-4)


def test_the_battery_rule_holds_the_meter_at_its_target_and_discharges_no_vehicle():
    options = {"n_days": 2, "v2g_share": 0.5, "v2g_reserve_kwh": 5, "base_load": 20, "forecast_error": 0}
    rule, envs = open_rule("site-battery", 2, "EVChargingSite-v1", storage_kwh=2000, **options)
    observations, _ = envs.reset(seed=0)
    outputs, infos = np.zeros(rule.n_outputs), []
    outputs[0], outputs[-4] = -8, 1  # a low target, and vehicles that count on the battery
    for _ in range(191):
        observations, _, _, _, info = envs.step(act(rule, observations, outputs))
        infos.append(info)
    power_kw, import_kw, discharged_kw = (
        np.array([info[name] for info in infos]) for name in ("power_kw", "import_kw", "discharged_kw")
    )
    assert import_kw.max() == pytest.approx(20 + 52 * 6.66 * (0.33 - 8 * 0.025), rel=0.01)
    assert power_kw.max() > import_kw.max()
    assert not discharged_kw.any()


def test_a_rule_and_a_site_must_agree_on_the_battery():
    with pytest.raises(ValueError, match="cannot work a battery"):
        open_rule("site-level", env_id="EVChargingSite-v1", storage_kwh=100)
    with pytest.raises(ValueError, match="needs a battery"):
        open_rule("site-battery", env_id="EVChargingSite-v1")
