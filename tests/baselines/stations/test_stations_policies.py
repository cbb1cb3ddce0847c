import itertools

import numpy as np
import pytest

import baselines
import training
from baselines.episode import make_env, play, play_on, run_episode
from baselines.policy import Random
from baselines.stations.bound import bound
from baselines.stations.policies import Nearest

ID = "EVStationSelect-v0"


@pytest.mark.parametrize("delta", [0, 0.25, 0.5, 0.75, 1])
def test_greedy_beats_random_and_the_bound_is_above_both(delta):
    rows = training.evaluate(ID, episodes=2, options={"delta": delta, "n_evs": 300})
    returns = rows.pivot(index="seed", columns="policy", values="return")
    assert (returns["greedy-mcs"] > returns["random-mcs"]).all()
    assert returns.le(returns.bound, axis=0).all(axis=None) if delta <= 0.5 else "bound" not in returns


def test_asking_for_a_bound_that_does_not_exist_says_so():
    with pytest.raises(ValueError, match="no bound for delta"):
        training.evaluate(ID, ["bound"], options={"delta": 0.6})


@pytest.mark.parametrize("delta", [0, 0.25, 0.5])
@pytest.mark.parametrize("capacity", [None, 2])
def test_the_bound_is_above_the_enumerated_optimum(delta, capacity):
    env = make_env(ID, Random(), {"n_evs": 5, "n_stations": 3, "delta": delta, "station_capacity": capacity})
    for seed in range(3):
        best = -np.inf
        for choices in itertools.product(range(3), repeat=5):
            env.reset(seed=seed)
            best = max(best, sum(env.step(choice)[1] for choice in choices if not env.simulation.done[0]) / 0.1)
        assert best - 1e-9 <= bound(env.config, env.scenario).objective < best + 3


def test_crowding_a_station_or_choosing_masked_ones_does_not_pay():
    env = make_env(ID, Nearest(), {"n_evs": 200, "station_capacity": 14})
    honest = run_episode(env, baselines.suite(ID).policies["greedy-mcs"](), 0).total_reward
    for trick in (np.argmax, np.argmin):
        env.reset(seed=0)
        assert sum(env.step(trick(env.action_masks()))[1] for _ in range(200) if not env.simulation.done[0]) < honest


@pytest.mark.parametrize("name", ["nearest", "random-mcs", "greedy-mcs", "greedy-mcs-printed", "priced-places"])
def test_no_sight_of_the_future(name):
    env = make_env(ID, policy := baselines.suite(ID).policies[name](), {"n_evs": 60})
    seen, day = list(itertools.islice(play(env, policy, 0), 30)), env.scenario
    other = day._replace(target_kwh=np.where(np.arange(60) < 30, day.target_kwh, 1.0))
    again = list(itertools.islice(play_on(env, policy, 0, env.reset(options={"scenario": other})[0]), 30))
    assert [step.action for step in seen] == [step.action for step in again]
    assert np.array_equal(seen[-2].observation, again[-2].observation)
    assert not np.array_equal(seen[-1].observation, again[-1].observation)
