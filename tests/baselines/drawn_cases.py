"""Seeded options, prices and records for the property tests of parking, Guangdong and station selection."""

import numpy as np
import pandas as pd

import baselines
from baselines.episode import make_env, run_episode
from baselines.policy import Policy, Random

MONDAY = pd.Timestamp("2024-06-03", tz="Europe/Berlin")


class Rule(Policy):
    """A policy from a function of the view."""

    def __init__(self, choose, **options):
        self.choose, self.options = choose, options

    def act(self, view):
        return np.broadcast_to(self.choose(view), self.action_space.shape)


def picker(rng):
    return lambda *values: values[rng.integers(len(values))]


def records(*rows):
    """Each row is hours from Monday's midnight of arrival, leaving and declared departure, and kWh."""
    table = pd.DataFrame(rows, columns=["arrival", "departure", "declared_departure", "energy_kwh"], dtype=float)
    return table.assign(**{name: MONDAY + pd.to_timedelta(table[name], "h") for name in table.columns[:3]})


def drawn_records(rng, n_records=40):
    """Four days of drivers who come at any hour, and leave before or after the time that they declared."""
    arrival, hours = rng.uniform(0, 96, n_records), rng.uniform(0.3, 10, n_records)
    declared = arrival + hours * rng.uniform(0.5, 2.5, n_records)
    return records(*zip(arrival, arrival + hours, declared, hours * rng.uniform(0.1, 7, n_records), strict=True))


def price_files(day_ahead, real_time):
    hours = pd.date_range(MONDAY - pd.Timedelta(days=10), periods=day_ahead.size, freq="h")
    tables = (pd.DataFrame({"node": prices.ravel()}, hours) for prices in (day_ahead, real_time))
    return dict(zip(("day_ahead_prices", "real_time_prices"), tables, strict=True))


def drawn_prices(rng):
    """Two weeks with spikes and negative hours."""
    day_ahead = rng.normal(0.3, 0.2, 24 * 14)
    return price_files(day_ahead, day_ahead + 0.1 * rng.standard_t(1.5, day_ahead.size))


def episode(env_id, policy, options, seed=0):
    """The return and the metrics of a policy, of a baseline's name, or of `bound`."""
    suite = baselines.suite(env_id)
    if policy == "bound":
        env = make_env(env_id, Random(), options)
        env.reset(seed=seed)
        bound = suite.bound(env.config, env.scenario)
        return {"return": bound.objective * env.simulation.reward_scale, **bound.metrics}
    policy = suite.policies[policy]() if isinstance(policy, str) else policy
    played = run_episode(make_env(env_id, policy, options), policy, seed)
    return {"return": played.total_reward, **played.metrics}


def assert_bound_holds(env_id, options, seed, tricks):
    """Every baseline ends its episode, and neither they nor the `tricks` are above the bound."""
    best = episode(env_id, "bound", options, seed)["return"]
    for policy in (*baselines.suite(env_id).policies, *tricks):
        played = episode(env_id, policy, options, seed)
        assert np.isfinite(list(played.values())).all(), policy
        assert played["return"] <= best + 1e-9, policy
