import gymnasium as gym
import numpy as np
import pandapower.networks as pn
import pytest

from tests.ev_envs.iet.reference_opf import reference_lmps
from training.reproductions.iet import congestion_ratio
from training.reproductions.iet_gains import PRINTED_BATTERIES, Study

ID = "ev_envs:EVAggIET-v0"


def test_the_congestion_ratio_equals_that_of_an_opf_in_cvxpy():
    env, net = gym.make(ID, n_evs=10, n_slots=1).unwrapped, pn.case118()
    env.reset(seed=0)
    scenario, power_mw = env.scenario, np.zeros(118)
    power_mw[list(scenario.grid.aggregator_buses)] = 60
    lmp, base = (
        reference_lmps(net, range(118), scenario.base_load[0], own, scenario.grid.limit_mw)
        for own in (power_mw, 0 * power_mw)
    )
    congestion = lmp - base - np.average((lmp - base)[net.load.bus], weights=net.load.p_mw)
    expected = congestion[[43, 58]] / 1000 / scenario.real_time_price.mean()
    assert expected[0] > 0.1
    assert congestion_ratio(scenario, np.full((1, 10), 60_000.0), (44, 59))[0] == pytest.approx(expected, abs=1e-4)


def test_the_printed_batteries_need_the_same_metered_energy():
    usual, printed = (gym.make(ID, n_evs=50, **options).unwrapped for options in ({}, PRINTED_BATTERIES))
    usual.reset(seed=0)
    printed.reset(seed=0)
    for name in ("energy_kwh", "target_kwh"):
        assert getattr(printed.scenario.stays, name) == pytest.approx(getattr(usual.scenario.stays, name) / 0.9)


def test_lmp_iteration_matters_only_under_congestion():
    study = Study(n_evs=200, n_slots=32, n_seeds=1)
    no_lmp, mpc = study.congestion(1)
    assert no_lmp == pytest.approx(mpc, rel=0.02)
    no_lmp, mpc = study.congestion(3)
    assert mpc - no_lmp > 0.1 * abs(mpc)
