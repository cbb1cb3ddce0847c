"""Threads that share a batch give the steps of one thread, whatever happens between the steps."""

import copy
import multiprocessing
import subprocess
import sys
import time

import gymnasium as gym
import numpy as np
import pytest

from ev_envs.core import team
from ev_envs.core.kernels import kernel

pytestmark = pytest.mark.skipif(not team.IS_POSSIBLE, reason="threads sleep between steps here")


@kernel
def add_slowly(sums, actions, rows, n_turns):
    for row in rows:
        if actions[row] < 0:
            raise ValueError("a bad row")
        for _ in range(n_turns):
            sums[row] = np.sqrt(sums[row] ** 2)
        sums[row] += actions[row]
    return rows.size


@pytest.mark.parametrize("n_threads", [2, 5])
def test_each_row_is_stepped_once_with_helpers_awake_or_asleep(n_threads):
    rng, add, sums, expected = np.random.default_rng(0), team.Team(add_slowly, n_threads), np.zeros(50), np.zeros(50)
    for step in range(2000):
        actions, rows = rng.integers(9, size=50).astype(float), np.flatnonzero(rng.random(50) < rng.random())
        assert add(sums, actions, rows, 100) == rows.size
        expected[rows] += actions[rows]
        assert np.array_equal(sums, expected)
        if step % 200 == 0:
            time.sleep(0.01)
        if step % 300 == 0:
            sums = sums.copy()  # as when a fleet's arrays grow


@pytest.mark.parametrize("bad_row", [0, 49])
def test_an_error_in_any_thread_reaches_the_caller_and_the_team_goes_on(bad_row):
    add, sums, rows = team.Team(add_slowly, 2), np.zeros(50), np.arange(50)
    with pytest.raises(ValueError, match="a bad row"):
        add(sums, np.where(rows == bad_row, -1.0, 1.0), rows, 50_000)
    sums[:] = 0
    add(sums, np.ones(50), rows, 50_000)
    assert (sums == 1).all()


def play(envs):
    return [envs.step(np.full((12, 6), level))[1].tolist() for level in np.linspace(-1, 1, 120)]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_copy_and_a_forked_child_go_on_as_one_thread_would():
    envs, alone = (gym.make_vec("EVParkingLot-v0", 12, n_threads=n_threads) for n_threads in (2, 1))
    for each in (envs, alone):
        each.reset(seed=0)
        play(each)
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    child = context.Process(target=lambda: results.put(play(envs)))
    child.start()
    assert results.get() == play(copy.deepcopy(envs)) == play(envs) == play(alone)
    child.join()


@pytest.mark.slow
def test_an_unknown_numba_compiles_in_the_plain_way_and_says_so():
    program = """
import gymnasium
envs = gymnasium.make_vec("ev_envs:EVStationSelect-v0", 4, n_threads=2, n_evs=20)
envs.reset(seed=0)
rewards = envs.step([0, 1, 2, 3])[1]
"""
    newer = "import numba; numba.version_info = numba.version_info._replace(short=(9, 9))"
    command = [sys.executable, "-c", f"{newer}{program}print(*rewards)"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    exec(program, known := {})
    assert list(map(float, run.stdout.split())) == pytest.approx(known["rewards"])
    assert run.stderr.count("compiles in the plain way") == 1
