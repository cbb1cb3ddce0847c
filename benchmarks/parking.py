"""The parking LP, clairvoyant and online."""

from collections.abc import Iterator

import numpy as np

from baselines.episode import make_env, run_episode
from baselines.parking.clairvoyant import best_day
from baselines.parking.online import StochasticMPC
from benchmarks.figures import Figure, peak_memory_mb, seconds
from ev_envs.parking.config import ParkingConfig
from ev_envs.parking.motion import CYCLES
from ev_envs.parking.scenario import draw_scenario


def measure() -> Iterator[Figure]:
    config, rng = ParkingConfig.from_options({}), np.random.default_rng(0)
    days = [draw_scenario(rng, config, [trip]) for trip in CYCLES.values()]
    yield Figure("The parking LP, eight scenarios", seconds(lambda: [best_day(config, day) for day in days]), "s")
    env = make_env("EVParkingLot-v0", policy := StochasticMPC())
    yield Figure("A `stochastic-mpc` day", seconds(lambda: run_episode(env, policy, 0), 1), "s")
    large = ParkingConfig.from_options({"n_evs": 2000, "peak_limit_kw": 300})
    day = draw_scenario(rng, large, [CYCLES["UDDS"]])
    yield Figure("The parking LP, one scenario of 2,000 EVs", seconds(lambda: best_day(large, day), 1), "s")
    yield Figure("Peak memory of that", peak_memory_mb(), "MB")
