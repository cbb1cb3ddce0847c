"""Over seeded options, prices and records: no baseline fails, nothing beats the bound, and no trick pays."""

import numpy as np
import pandas as pd
import pytest

import baselines
from baselines.episode import make_env, play, run_episode
from baselines.policy import Greedy, Policy

ID = "EVAggIET-v0"
SUITE = baselines.suite(ID)
HOURS = pd.date_range("2025-06-01", periods=72, freq="h", tz="UTC")


class Trick(Policy):
    def __init__(self, choose):
        self.choose = choose

    def act(self, view):
        return np.broadcast_to(self.choose(view, np.arange(view.base_lmp.shape[1])), self.action_space.shape)


TRICKS = {
    "wash trades": Trick(lambda view, aggregator: (-1.0) ** (view.slot + aggregator)),
    "one feeds the rest": Trick(
        lambda view, aggregator: np.where(aggregator == view.slot % aggregator.size, 1.0, -0.2)
    ),
    "congest and relieve": Trick(
        lambda view, aggregator: np.where(aggregator == 0, (-1.0) ** (view.slot + 1), (-1.0) ** view.slot)
    ),
    "swing the LMPs": Trick(lambda view, aggregator: (-1.0) ** (view.slot // 4)),
    "withhold": Trick(lambda view, aggregator: 0.0),
    "drain": Trick(lambda view, aggregator: -1.0),
}


def prices(day_ahead, real_time):
    return {"day_ahead_prices": pd.DataFrame(day_ahead, HOURS), "real_time_prices": pd.DataFrame(real_time, HOURS)}


def records(rng, n_records=60):
    """Drivers come at any hour, and leave both before and after the time that they declared."""
    arrival = HOURS[0] + pd.to_timedelta(np.sort(rng.integers(0, 72 * 60, n_records)), "min")
    stay, declared = (pd.to_timedelta(rng.integers(60, 600, n_records), "min") for _ in range(2))
    times = {"arrival": arrival, "departure": arrival + stay, "declared_departure": arrival + declared}
    return pd.DataFrame({**times, "energy_kwh": rng.uniform(0.5, 7, n_records)})


def draw_options(seed):
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    options = {
        "n_slots": pick(1, 7, 30, 56),
        "aggregator_buses": pick((43,), (6, 43), (6, 43, 43, 114)),
        "ev_weight": pick(1, 1000, 20_000),
        "trading": pick(True, True, False),
        "sell_ratio": pick(0, 0.8, 1),
        "v2g_share": pick(0, 0.8, 1),
        "charge_efficiency": pick(0.6, 0.9, 1),
        "discharge_efficiency": pick(0.6, 0.9, 1),
        "wear_cost_per_kwh": pick(0, 0.02),
        "early_shortfall_price": pick(0, 0.03, 2),
        "overstay_fines": pick(True, False),
    }
    if seed % 2:  # heavy tails: negative prices, and prices far above the fee
        options |= prices(*(pick(-0.02, 0.03, 0.2) + 0.03 * rng.standard_t(1.5, (2, HOURS.size, 3))))
    if seed % 3:
        return options | {"n_evs": pick(1, 9, 40), "early_share": pick(0, 0.6), "late_share": pick(0, 0.3)}
    return options | {"sessions": records(rng)} | pick({}, {"n_evs": 25})


@pytest.mark.parametrize("seed", range(14))
def test_no_policy_fails_or_beats_the_bound(seed):
    options = draw_options(seed)
    policies = {name: policy() for name, policy in SUITE.policies.items()} | TRICKS
    if options["n_slots"] > 7:
        del policies["centralized"]  # it is slow
    envs = {}
    for name, policy in policies.items():
        key = tuple(policy.options.items())
        if key not in envs:
            env = make_env(ID, policy, options)
            env.reset(seed=seed)
            envs[key] = env, SUITE.bound(env.config, env.scenario)
        env, bound = envs[key]
        metrics = run_episode(env, policy, seed).metrics
        rounding = 1e-6 * (env.config.ev_weight + abs(bound.objective))
        assert metrics["profit"] <= bound.objective + rounding, name
        assert metrics["unserved_kwh"] == 0, name
        assert metrics["overstay_income"] == pytest.approx(bound.metrics["overstay_income"]), name
        assert metrics["lmp_charge"] >= -rounding, name
        assert abs(metrics["trade_cost"]) <= rounding, name


def flat_price_metrics(policy, seed, price_per_kwh, **options):
    flat = np.full((HOURS.size, 1), price_per_kwh)
    return run_episode(make_env(ID, policy, {"n_slots": 96, **prices(flat, flat), **options}), policy, seed).metrics


@pytest.mark.parametrize("name", TRICKS)
@pytest.mark.parametrize("sell_ratio", [0, 1])
def test_gaming_the_auction_gains_nothing(name, sell_ratio):
    # Without losses, a trade could pay only if the auction made money.
    options = {
        "n_evs": 100,
        "ev_weight": 1e-3,
        "sell_ratio": sell_ratio,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
    }
    honest, tricky = (flat_price_metrics(policy, 0, 0.03, **options) for policy in (Greedy(), TRICKS[name]))
    assert tricky["profit"] <= honest["profit"] * (1 + 1e-6)


@pytest.mark.parametrize("name", TRICKS)
def test_gaming_the_lmp_charge_earns_nothing_in_any_slot(name):
    env = make_env(ID, trick := TRICKS[name], {"n_evs": 100, "ev_weight": 2000, "n_slots": 96})
    steps = [step.info for step in play(env, trick, 0)]
    assert sum(step["binding_lines"] for step in steps) > 0
    assert min(step["lmp_charge"] for step in steps) >= -1e-6


@pytest.mark.parametrize("seed", range(2))
def test_withholding_from_early_leavers_pays_only_while_it_is_free(seed):
    fleet = {"sessions": records(np.random.default_rng(seed))} if seed else {"n_evs": 100, "early_share": 0.5}

    def gains(shortfall_price):
        options = fleet | {"early_shortfall_price": shortfall_price}
        policies = (Greedy(), *TRICKS.values())
        honest, *tricky = (flat_price_metrics(policy, seed, 0.2, **options)["profit"] for policy in policies)
        return np.array(tricky) - honest

    assert gains(0).max() > 1  # energy costs more than its fee
    assert gains(0.2).max() < 0
