"""The control `priority`, against sorting the vehicles and giving each its power under the control `vehicle`."""

import gymnasium as gym
import numpy as np
import pytest

from baselines.episode import make_env, run_episode
from baselines.policy import Greedy

IET, RT, LOTS, SITE = "EVAggIET-v0", "EVGuangdongRT-v0", "EVParkingLot-v0", "EVChargingSite-v1"
CASES = [
    (IET, {"n_evs": 80, "n_slots": 60}, 0.6 * 22 + 0.4 * 6.6),
    (RT, {"n_evs": 60}, 0.75 * 3.52 + 0.25 * 7.04),
    (SITE, {"n_evs": 20, "n_days": 1, "site_limit_kw": 60, "least_power_kw": 0}, 3.0),
    (LOTS, {"n_evs": 60, "peak_limit_kw": 9}, 3.5),
    (LOTS, {"n_evs": 60, "peak_limit_kw": 9, "share_limit": True}, 3.5),
]


def fill_in_order(must_kw, furthest_kw, ranks, total_kw):
    """Vehicles of one rank take equal shares of what they could."""
    power_kw, left_kw = must_kw.copy(), abs(total_kw - must_kw.sum())
    for rank in np.unique(ranks)[::-1]:
        extra_kw = (furthest_kw - must_kw) * (ranks == rank)
        if (wanted_kw := abs(extra_kw.sum())) > 0:
            power_kw += extra_kw * min(left_kw / wanted_kw, 1)
            left_kw = max(left_kw - wanted_kw, 0)
    return power_kw


def by_sorting(env_id, view, set_points, ranks, kw_per_ev):
    vehicles = view.vehicles
    shares = set_points if vehicles.two_way else (set_points + 1) / 2
    totals_kw = shares * kw_per_ev * np.diff(vehicles.starts)[: shares.size]
    must_kw, most_kw, power_kw = vehicles.must_kw, vehicles.most_kw.copy(), vehicles.must_kw
    if env_id == LOTS:
        under_limit = vehicles.group // view.config.lots_per_limit
        for limit in np.unique(under_limit) if view.slot in view.config.limit_slots else ():
            own = under_limit == limit
            allowed_kw = max(view.config.each_limit_kw, must_kw[own].sum())
            most_kw[own] = fill_in_order(must_kw[own], most_kw[own], ranks[own], allowed_kw)
        return fill_in_order(must_kw, most_kw, ranks, max(totals_kw.sum(), must_kw.sum()))
    for group, total_kw in enumerate(totals_kw):
        own = vehicles.group == group
        if total_kw >= must_kw[own].sum():
            power_kw[own] = fill_in_order(must_kw[own], most_kw[own], ranks[own], total_kw)
        elif vehicles.two_way:
            power_kw[own] = fill_in_order(must_kw[own], vehicles.least_kw[own], -ranks[own], total_kw)
    return power_kw


@pytest.mark.parametrize("decimals", [0, 1, 12], ids=["three ranks", "some ties", "no ties"])
@pytest.mark.parametrize(("env_id", "options", "kw_per_ev"), CASES)
def test_the_power_goes_to_the_vehicles_in_order(env_id, options, kw_per_ev, decimals):
    env, twin = (gym.make(env_id, control=control, **options).unwrapped for control in ("priority", "vehicle"))
    env.reset(seed=4)
    twin.reset(seed=4)
    layout, rng, ended, n_rationed = env.simulation.layout, np.random.default_rng(decimals), False, 0
    while not ended:
        view, set_points = twin.view(), rng.uniform(-0.9, 0.3, layout.n_units)
        priorities = rng.uniform(-1.2, 1.2, layout.n_vehicles).round(decimals)
        ranks = priorities.take(view.vehicles.vehicle, mode="clip").clip(-1, 1)  # DIM vehicles have none
        power_kw = by_sorting(env_id, view, set_points, ranks, kw_per_ev)
        n_rationed += ((power_kw > view.vehicles.must_kw + 1e-6) & (power_kw < view.vehicles.most_kw - 1e-6)).any()
        observation, reward, ended, _, _ = env.step(np.r_[set_points, priorities])
        expected = twin.step(view.vehicles.vehicle_action(power_kw)[: layout.n_vehicles])
        assert reward == pytest.approx(expected[1], abs=1e-7)
        assert layout.split(observation)[2] == pytest.approx(layout.split(expected[0])[2], abs=1e-5)
    assert n_rationed > 5


@pytest.mark.parametrize(("env_id", "options"), [(IET, CASES[0][1]), (RT, {"n_evs": 60}), (LOTS, {"case": 1})])
def test_the_top_of_the_range_asks_for_all_that_is_feasible(env_id, options):
    envs = [make_env(env_id, Greedy(), options | {"control": control}) for control in ("priority", "aggregate")]
    by_priority, usual = (run_episode(env, Greedy(), 0).total_reward for env in envs)
    assert by_priority == pytest.approx(usual)


def test_the_sites_chargers_keep_to_their_least_power_and_under_the_set_point():
    env = gym.make(SITE, control="priority", n_days=1).unwrapped
    env.reset(seed=0)
    rng = np.random.default_rng(0)
    for _ in range(95):
        before = env.view().vehicles
        info = env.step(np.r_[-0.5, rng.uniform(-1, 1, 52).round(1)])[4]
        assert info["power_kw"] <= max(150 / 4, before.must_kw.sum()) + 1e-9
        after = env.view().vehicles
        _, old, new = np.intersect1d(
            *(100 * seen.vehicle + seen.arrival for seen in (before, after)), return_indices=True
        )
        power_kw = 4 * (after.energy_kwh[new] - before.energy_kwh[old])
        assert ((power_kw < 1e-9) | (power_kw > np.minimum(1.25, before.most_kw[old]) - 1e-9)).all()
