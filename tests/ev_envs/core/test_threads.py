"""Threads that share a batch give the steps of one thread, whatever happens between the steps."""

import copy
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

from ev_envs.core import threads

INTERRUPTED = """
import os, queue, random, signal, threading, time
import gymnasium, numpy as np

envs = gymnasium.make_vec("ev_envs:EVParkingLot-v0", 64, n_threads=3)
envs.reset(seed=0)
actions, orders = np.zeros((64, 6)), queue.SimpleQueue()
envs.step(actions)
signal.signal(signal.SIGINT, signal.default_int_handler)

def interrupt():
    for delay in iter(orders.get, None):
        time.sleep(delay)
        os.kill(os.getpid(), signal.SIGINT)

threading.Thread(target=interrupt, daemon=True).start()
for _ in range(1000):
    try:
        orders.put(random.random() / 500)
        while True:
            envs.step(actions)
    except KeyboardInterrupt:
        pass
print(envs.reset(seed=0)[0].sum(), envs.step(actions)[0].sum())
"""


def started(n_threads):
    envs = gym.make_vec("EVParkingLot-v0", 12, n_threads=n_threads)
    envs.reset(seed=0)
    return envs


def play(envs):
    return [envs.step(np.full((12, 6), level))[1].tolist() for level in np.linspace(-1, 1, 120)]


@pytest.mark.parametrize("bad_row", [0, 7])
def test_an_error_in_any_thread_is_raised_once_every_part_has_ended(bad_row):
    ended, all_have_begun = [], threading.Barrier(3, timeout=30)

    def job(failing_row, rows):
        all_have_begun.wait()
        if failing_row in rows:
            raise ValueError("this part")
        ended.extend(rows)

    with pytest.raises(ValueError, match="this part"):
        threads.in_threads(3, job, bad_row, np.arange(9))
    assert sorted(ended) == [row for row in range(9) if row // 3 != bad_row // 3]


def test_vector_envs_in_several_threads_play_as_one_thread_would():
    with ThreadPoolExecutor(3) as executor:
        assert list(executor.map(play, map(started, (2, 2, 5)))) == [play(started(1))] * 3


def test_the_caller_steps_all_rows_if_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    threads._executor.cache_clear()
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert play(started(3)) == play(started(1))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_copy_and_a_forked_child_go_on_as_one_thread_would():
    envs, alone = started(2), started(1)
    assert play(envs) == play(alone)
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    child = context.Process(target=lambda: results.put(play(envs)))
    child.start()
    assert results.get() == play(copy.deepcopy(envs)) == play(envs) == play(alone)
    child.join()


def test_a_thousand_interrupts_leave_no_hang():
    printed = subprocess.check_output([sys.executable, "-c", INTERRUPTED], text=True, timeout=120)
    envs = gym.make_vec("EVParkingLot-v0", 64, n_threads=1)
    assert printed.split() == [str(envs.reset(seed=0)[0].sum()), str(envs.step(np.zeros((64, 6)))[0].sum())]
