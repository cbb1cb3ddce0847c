"""The bidding LP and a day of Model(k)."""

from collections.abc import Iterator

from baselines.episode import make_env, run_episode
from baselines.guangdong.bidding import StochasticLP
from baselines.guangdong.charging import ModelPredictive
from benchmarks.figures import Figure, seconds


def _bidding(n_evs: int, n_scenarios: int) -> Figure:
    env = make_env("EVGuangdongTwoPhase-v0", policy := StochasticLP(), {"n_evs": n_evs, "n_scenarios": n_scenarios})
    env.reset(seed=0)
    time = seconds(lambda: policy.bid(env.config, env.scenario.outlook))
    return Figure(f"Guangdong bids, {n_evs:,} EVs, {n_scenarios} scenarios", time, "s")


def measure() -> Iterator[Figure]:
    for n_evs, n_scenarios in ((2000, 4), (2000, 8), (2000, 32), (20_000, 4)):
        yield _bidding(n_evs, n_scenarios)
    for n_evs in (2000, 20_000):
        yield _day(n_evs)


def _day(n_evs: int) -> Figure:
    env = make_env("EVGuangdongRT-v0", policy := ModelPredictive(), {"n_evs": n_evs})
    return Figure(f"A Guangdong `mpc` day, {n_evs:,} EVs", seconds(lambda: run_episode(env, policy, 0), 1), "s")
