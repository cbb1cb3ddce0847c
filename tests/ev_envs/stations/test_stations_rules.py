import cvxpy as cp
import gymnasium as gym
import numpy as np
import pytest

from baselines.stations.policies import quote_schedule
from ev_envs.stations.config import StationsConfig
from ev_envs.stations.scenario import turn_away_penalty
from ev_envs.stations.schedule import Economy, Request, flatten

KINDS = {"charge": (0.0, 15.0), "discharge": (-10.0, 0.0), "v2g": (-10.0, 15.0)}


def random_cases(kind, count):
    rng, (least, most) = np.random.default_rng(0), KINDS[kind]
    for _ in range(count):
        n, battery = rng.integers(1, 10), rng.choice([12.0, 30.0, 100.0])
        arrival = rng.uniform(0, battery)
        target = np.clip(rng.uniform(0, battery), arrival + n * least, arrival + n * most)
        yield rng.normal(rng.choice([0, 50]), 30, n), Request(arrival, target, least, most, battery)


def assert_feasible(request, power):
    stored = request.arrival_kwh + power.cumsum()
    assert request.least_kw - 1e-7 <= power.min() <= power.max() <= request.most_kw + 1e-7
    assert -1e-7 <= stored.min() <= stored.max() <= request.battery_kwh + 1e-7
    assert stored[-1] == pytest.approx(request.target_kwh, abs=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_the_schedule_equals_cvxpys(kind):
    touches = 0
    for load, request in random_cases(kind, 80):
        flatten(load, request, ours := np.empty(load.size))
        power = cp.Variable(load.size, bounds=[request.least_kw, request.most_kw])
        stored = request.arrival_kwh + cp.cumsum(power)
        limits = [stored >= 0, stored <= request.battery_kwh, stored[-1] == request.target_kwh]
        best = cp.Problem(cp.Minimize(cp.sum_squares(load + power - load.mean())), limits).solve(solver="CLARABEL")
        assert_feasible(request, ours)
        assert ((load + ours - load.mean()) ** 2).sum() == pytest.approx(best, rel=1e-6, abs=1e-5)
        assert ours == pytest.approx(power.value, abs=0.02)
        touches += (np.abs(stored.value[:-1] - request.battery_kwh / 2) > request.battery_kwh / 2 - 1e-5).any()
    assert kind != "v2g" or touches > 20


@pytest.mark.parametrize("kind", KINDS)
def test_every_quote_is_feasible(kind):
    for load, request in random_cases(kind, 3000):
        quote_schedule(Economy.of(StationsConfig()), load, request, power := np.empty(load.size))
        assert_feasible(request, power)


@pytest.mark.parametrize(
    ("kind", "target", "expected"), [("charge", 60.0, [7.5, 2.5]), ("discharge", 40.0, [-2.5, -7.5])]
)
def test_a_quote_by_hand(kind, target, expected):
    economy = Economy.of(StationsConfig(base_price_per_kwh=0))
    quote_schedule(economy, np.array([20.0, 60.0]), Request(50.0, target, *KINDS[kind], 100.0), power := np.empty(2))
    assert power == pytest.approx(expected)


@pytest.mark.parametrize(("delta", "capacity"), [(0, None), (0.3, 4), (0.5, None), (1, 12)])
def test_the_constraints_hold_and_the_return_is_objective_7(delta, capacity):
    env = gym.make(
        "ev_envs:EVStationSelect-v0", n_evs=200, n_stations=4, delta=delta, station_capacity=capacity
    ).unwrapped
    _, info = env.reset(seed=1)
    day, rng, total, done = env.scenario, np.random.default_rng(0), 0.0, False
    load, present, vehicle, vehicle_costs, station_costs = day.base_load_kw.copy(), np.zeros((4, 24)), 0, 0.0, 0.0
    while not done:
        mask, action = info["action_mask"], rng.integers(4)
        assert mask.any()
        assert np.array_equal(mask, env.action_masks())
        _, reward, done, _, info = env.step(action)
        station = action if mask[action] else np.where(mask, day.distance_km[vehicle], np.inf).argmin()
        assert (info["station"], info["redirected"]) == (station, not mask[action])
        window = slice(day.start[vehicle, station], day.end[vehicle, station])
        power = info["schedule_kw"][window]
        limits = day.least_kw[vehicle], day.most_kw[vehicle]
        assert_feasible(Request(day.arrival_kwh[vehicle, station], day.target_kwh[vehicle], *limits, 100), power)
        load[station, window] += power
        present[station, window] += 1
        maintenance = day.maintenance_per_hour[station] * power.size
        vehicle_costs += maintenance + 0.001 * (power**2).sum() + 0.002 * (np.diff(power, prepend=0) ** 2).sum()
        station_costs += day.labour_per_hour[station] * power.size - maintenance
        total += reward
        vehicle += 1 + int(info["turned_away"])
    metrics = info["metrics"]
    payments = (0.001 * (load - day.base_load_kw) + 0.001 * (load**2 - day.base_load_kw**2)).sum()  # (3)
    objective = (1 - delta) * (-payments - vehicle_costs) + delta * (payments - station_costs)
    assert total == pytest.approx(0.1 * (objective - metrics["penalty"]))
    assert metrics["penalty"] == pytest.approx(
        metrics["redirected"] + metrics["turned_away"] * turn_away_penalty(env.config, env.scenario)
    )
    assert (present <= day.capacity[:, None]).all()
    assert vehicle == 200
    assert metrics["redirected"] > 0
    assert (metrics["turned_away"] > 0) == (capacity is not None)
