"""A day of GreedyMCS."""

from collections.abc import Iterator

from baselines.episode import make_env, run_episode
from baselines.stations.policies import GreedyMCS
from benchmarks.figures import Figure, seconds


def _day(n_evs: int, n_stations: int) -> Figure:
    env = make_env("EVStationSelect-v0", policy := GreedyMCS(), {"n_evs": n_evs, "n_stations": n_stations})
    time = seconds(lambda: run_episode(env, policy, 0))
    return Figure(f"A `greedy-mcs` day, {n_evs:,} EVs, {n_stations} stations", time, "s")


def measure() -> Iterator[Figure]:
    yield _day(1000, 10)
    yield _day(10_000, 60)
