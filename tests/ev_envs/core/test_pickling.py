import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

from ev_envs import ENV_IDS


def with_read_only_arrays(value):
    """A copy as joblib, Dask and Ray make it."""
    buffers = []
    pickled = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(pickled, buffers=[bytes(buffer.raw()) for buffer in buffers])


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("make", [gym.make, lambda *given, **options: gym.make_vec(*given, 2, **options)])
def test_an_env_goes_on_after_a_journey_that_makes_arrays_read_only(env_id, make):
    assert not with_read_only_arrays(np.zeros(3)).flags.writeable
    env = make(env_id, n_evs=30)
    env.reset(seed=0)
    action = env.action_space.sample()
    sent, kept = with_read_only_arrays(env), copy.deepcopy(env)
    assert np.array_equal(sent.step(action)[0], kept.step(action)[0])
    assert np.array_equal(sent.reset()[0], kept.reset()[0])
