import gymnasium as gym
import numpy as np
import pytest

from ev_envs.core.dispatch import dispatch
from ev_envs.core.fleet import POWER, load_stays, make_fleet, open_slot
from ev_envs.core.stays import group_starts, make_stays


def stays(arrival, departure, **fields):
    times = {"vehicle": np.arange(len(arrival)), "arrival": np.array(arrival), "departure": np.array(departure)}
    return make_stays(**times, **fields, charge_kw=4, n_slots=40, efficiency=1)


def test_stays_are_cut_prorated_and_kept_reachable():
    cut = stays([-30, 5, 30, 40], [10, 7, 50, 44], energy_kwh=10, target_kwh=18)
    assert cut.arrival.tolist() == [0, 5, 30]
    assert cut.departure.tolist() == [10, 7, 40]
    assert cut.target_kwh == pytest.approx([12, 12, 14])


@pytest.mark.parametrize(
    ("total_kw", "powers"),
    [(4, [4, 0, 0]), (6, [4, 2, 0]), (9, [4, 4, 1]), (99, [4, 4, 4]), (-1, [4, -1, -4]), (-99, [4, -4, -4])],
)
def test_dispatch_charges_the_urgent_and_discharges_the_lax(total_kw, powers):
    three = stays([0, 0, 0], [2, 10, 30], energy_kwh=10, target_kwh=12, discharge_kw=4)
    fleet = load_stays(make_fleet(1, group_starts(3, 1), 1.0), 0, three)
    open_slot(fleet, 0, 0)
    dispatch(fleet, 0, 0, float(total_kw), True)
    assert fleet.real[0, POWER] == pytest.approx(powers)


@pytest.mark.parametrize("control", ["aggregate", "priority"])
def test_rounding_at_the_site_limit_switches_no_charger_off(control):
    returns = []
    for limit_kw in 90 + 1e-13 * np.arange(4):
        env = gym.make("EVChargingSite-v1", site_limit_kw=limit_kw, control=control)
        env.reset(seed=0)
        actions = np.random.default_rng(0).uniform(0, 1, (480, *env.action_space.shape))
        returns.append(sum(env.step(action)[1] for action in actions))
    assert returns == pytest.approx(returns[:1] * 4, rel=1e-10)
