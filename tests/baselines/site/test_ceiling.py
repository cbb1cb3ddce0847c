"""The ceiling's penalty is fair to policies without foresight, and the ceiling lies above the true optimum."""

import dataclasses
import itertools

import gymnasium as gym
import numpy as np
import pytest

import training
from baselines.site.bound import bound
from baselines.site.ceiling import ceiling
from benchmarks.ceiling import ToldWhoLeaves, penalties
from ev_envs.core.stays import make_stays

SITE = "EVChargingSite-v1"
LARGE = {"n_evs": 3000, "n_days": 2, "site_limit_kw": 9000, "later_hours": 1.3, "short_stay_share": 0.2}


def standard_errors_from_zero(of_stays):
    return abs(of_stays.sum()) / np.sqrt((of_stays**2).sum())


@pytest.mark.parametrize("policy", ["random", "greedy", "llf", "cap", "rl", "rl-direct"])
def test_the_penalty_has_a_mean_of_zero_without_foresight(policy):
    assert standard_errors_from_zero(penalties(policy, 0, **LARGE)) < 3


def test_it_has_under_mpc_too_but_not_under_a_policy_that_is_told_who_leaves():
    assert standard_errors_from_zero(penalties("mpc", 0, **LARGE | {"n_evs": 150, "site_limit_kw": 450})) < 3
    assert standard_errors_from_zero(penalties(ToldWhoLeaves(), 0, **LARGE)) > 10


@pytest.mark.parametrize("chances", [(0, 0.1, 0.1, 0), (0.3, 0.05, 0.2, 0), (0.02, 0.4, 0, 0)])
def test_the_ceiling_lies_between_the_enumerated_optimum_and_the_bound(chances):
    """One driver, who needs two of four slots and may leave after each. The last two are cheaper."""
    prices = [0.3, 0.3] + [0.1] * 94
    plain = {"knee_soc": 1, "least_power_kw": 0, "unserved_price_per_kwh": 1}
    env = gym.make(SITE, n_evs=1, n_days=1, charger_kw=4, tariff=prices, **plain).unwrapped
    env.reset(seed=0)
    stay = {"vehicle": [0], "arrival": [0], "departure": [4], "energy_kwh": 0, "target_kwh": 2, "charge_kw": 4}
    scenarios = [
        dataclasses.replace(env.scenario, stays=make_stays(**stay, leave=[leave], n_slots=96, efficiency=1))
        for leave in (1, 2, 3, 4)
    ]
    weights = np.cumprod([1, *(1 - np.array(chances[:3]))]) * [*chances[:3], 1]

    def played(scenario, actions):
        env.reset(options={"scenario": scenario})
        return sum(env.step([action])[1] for action in actions)

    plans = itertools.product([-1, 0, 1], repeat=4)  # while the driver stays, nothing else is learned
    optimum = max(weights @ [played(scenario, plan) for scenario in scenarios] for plan in plans)
    upper = weights @ [bound(env.config, scenario).objective for scenario in scenarios]
    ceilings = [ceiling(env.config, one, np.array(chances[:n])).objective for n, one in enumerate(scenarios, 1)]
    assert optimum - 1e-6 <= weights @ ceilings < (optimum + upper) / 2


@pytest.mark.usefixtures("invented_data")
def test_it_is_a_row_of_generated_sites_only():
    rows = training.evaluate(SITE, ["greedy", "mpc", "ceiling", "bound"], episodes=2, options={"n_days": 1})
    summary = training.summarise(rows)
    assert summary.clairvoyant["ceiling"]
    assert summary.verdict.dropna().index.tolist() == ["greedy"]
    with pytest.raises((ValueError, RuntimeError), match="needs generated drivers"):
        training.evaluate("EVChargingSite-ACN-v0", ["ceiling"], episodes=1)
