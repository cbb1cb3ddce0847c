import gymnasium as gym
import numpy as np
import pytest

from ev_envs.core.stays import make_stays
from ev_envs.data import read_speed_trace
from ev_envs.parking.config import ParkingConfig
from ev_envs.parking.motion import CYCLES, Trip
from ev_envs.parking.scenario import Scenario


def make(**options):
    return gym.make("ev_envs:EVParkingLot-v0", **options).unwrapped


@pytest.mark.parametrize("control", ["aggregate", "vehicle"])
@pytest.mark.parametrize(("limit_kw", "share"), [(None, False), (30, False), (30, True), (0, False), (5, True)])
def test_no_actions_pass_a_limit_and_the_energy_adds_up(control, limit_kw, share):
    env, rng = make(control=control, peak_limit_kw=limit_kw, share_limit=share), np.random.default_rng(0)
    for seed, lean in enumerate((-2, 0, 2)):
        env.reset(seed=seed)
        steps = [env.step(rng.normal(lean, 1, env.action_space.shape)) for _ in range(96)]
        metrics, stays, lot_kw = steps[-1][4]["metrics"], env.scenario.stays, env.simulation.state.lot_kw[0]
        need_kwh = (stays.target_kwh - stays.energy_kwh).sum()
        assert lot_kw.sum() * 0.25 * 0.95 + metrics["unserved_kwh"] == pytest.approx(need_kwh)
        assert sum(step[1] for step in steps) == pytest.approx(
            -(lot_kw.sum(axis=1).max() + 10 * metrics["unserved_kwh"]) / 200
        )
        assert metrics["limit_excess_kwh"] == 0
        if limit_kw is None:
            assert metrics["unserved_kwh"] == 0
        else:
            assert lot_kw[20:28].reshape(8, 3, 2).sum(axis=2).max() <= limit_kw + 1e-9
            assert share or lot_kw[20:28].max() <= limit_kw / 2 + 1e-9


@pytest.mark.parametrize(("share", "unserved_kwh"), [(False, 5), (True, 2)])
def test_a_day_that_cannot_be_served_by_hand(share, unserved_kwh):
    """A vehicle needs 8 kWh from 12:00 to 13:00; its aggregator may draw 6 kW and its lot 3."""
    env = make(n_evs=2, n_aggregators=1, peak_limit_kw=6, share_limit=share, charge_efficiency=1)
    times = {"vehicle": np.array([0]), "arrival": np.array([20]), "departure": np.array([24])}
    stays = make_stays(**times, energy_kwh=0, target_kwh=8, charge_kw=8, n_slots=96, efficiency=1)
    env.reset(options={"scenario": Scenario(stays)})
    metrics = [env.step([-1, 1]) for _ in range(96)][-1][4]["metrics"]
    assert metrics["unserved_kwh"] == pytest.approx(unserved_kwh)
    assert metrics["peak_kw"] == pytest.approx(8 - unserved_kwh)
    assert metrics["load_factor"] == pytest.approx(4 / 96)


def test_a_penalty_that_would_pay_for_not_serving_is_refused():
    with pytest.raises(ValueError, match="unserved_penalty_kw_per_kwh"):
        make(unserved_penalty_kw_per_kwh=4)


def test_trip_energies():
    energies = [trip.energy_kwh(ParkingConfig()) for trip in CYCLES.values()]
    assert energies == pytest.approx([1.099, 0.328, 1.702, 0.941, 1.981, 2.112, 0.840, 1.835], rel=0.005)


def test_the_three_sums_equal_the_forces_second_by_second():
    speed = np.r_[0, np.random.default_rng(0).uniform(0, 30, 200)]
    v = speed[1:]
    force = 1600 * np.diff(speed) + 0.6 * 2.3 * 0.29 * v**2 + 1600 * 9.81 * (0.01 * np.cos(0.02) + np.sin(0.02))
    assert Trip.of(speed).energy_kwh(ParkingConfig(slope_rad=0.02)) == pytest.approx(v @ force / 0.85 / 3.6e6)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("rows", ["0\t0\n2\t7.2\n3\t36\n", "0,0\r\n2,7.2\r\n3,36\r\n\r\n", "0;0\n2;7,2\n3;36"])
def test_speed_traces_as_they_are_saved(tmp_path, encoding, rows):
    (tmp_path / "trace.txt").write_text("My trip\nTime, s Speed (km/h)\n" + rows, encoding)
    assert read_speed_trace(tmp_path / "trace.txt") == pytest.approx([0, 1, 2, 10])


def test_a_users_trace_sets_the_trip(tmp_path):
    path = tmp_path / "trace.txt"
    path.write_text("0 20\n600 20\n")
    with pytest.raises(ValueError, match="speed_unit"):
        make(speed_traces=[path])
    env = make(speed_traces=[path], speed_unit="m/s")
    env.reset(seed=0)
    assert env.view().trips == ((600, 601 * 20, 601 * 8000, 0),)
    path.write_text("mph\n0 20\n1 fast\n")
    with pytest.raises(ValueError, match="row 3"):
        read_speed_trace(path)
