import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import training
from ev_envs.wrappers import Entities

LOTS = {"id": "EVParkingLot-v0", "control": "priority", "observation": "full", "n_evs": 30}


def test_the_parts_are_the_flat_observation_and_the_mask_is_who_is_plugged_in():
    env = Entities(gym.make(**LOTS))
    env.reset(seed=0)
    for _ in range(30):
        entities = env.step(env.action_space.sample())[0]
    view = env.unwrapped.view()
    assert entities in env.observation_space
    assert entities["vehicles"].shape == (30, len(env.layout.vehicle))
    assert np.array_equal(
        np.r_[*(entities[name].ravel() for name in ("shared", "units", "vehicles"))], view.observation
    )
    assert np.flatnonzero(entities["vehicle_mask"]).tolist() == sorted(view.vehicles.vehicle)
    assert data_equivalence(copy.deepcopy(env).step(np.zeros(36)), env.step(np.zeros(36)))


def test_the_mask_of_the_units_is_that_of_the_actions():
    env, masks = Entities(gym.make("EVStationSelect-v0", n_evs=60, station_capacity=5)), []
    env.reset(seed=0)
    for _ in range(30):
        entities, _, _, _, info = env.step(0)
        assert np.array_equal(entities["unit_mask"], info["action_mask"])
        masks.append(entities["unit_mask"])
    assert "vehicles" not in entities
    assert not np.all(masks)


@pytest.mark.parametrize("kind", ["vector_entry_point", "sync"])
def test_a_vector_env_gives_what_its_single_envs_give(kind):
    same_step = {"autoreset_mode": "SameStep"}
    keywords = same_step if kind != "sync" else {"vector_kwargs": same_step}
    envs = Entities(gym.make_vec(num_envs=2, vectorization_mode=kind, **keywords, **LOTS))
    singles = gym.make_vec(num_envs=2, vectorization_mode="sync", vector_kwargs=same_step, wrappers=[Entities], **LOTS)
    assert data_equivalence(envs.reset(seed=3)[0], singles.reset(seed=3)[0])
    for _ in range(96):
        ours, theirs = envs.step(actions := envs.action_space.sample()), singles.step(actions)
        assert ours[0] in envs.observation_space
        assert data_equivalence(dict(ours[0]), dict(theirs[0]))
    assert data_equivalence(ours[4]["final_obs"][1], theirs[4]["final_obs"][1])


def test_a_policy_behind_it_is_scored_and_not_marked_as_seeing_the_future():
    def charge_all(entities):
        return np.ones(len(entities["units"]))

    rows = training.evaluate("EVParkingLot-v0", {"mine": charge_all, "greedy": "greedy"}, episodes=1, wrapper=Entities)
    assert rows["return"].nunique() == 1
    assert not rows.clairvoyant.any()


@pytest.mark.parametrize(
    "make", [lambda: gym.make("CartPole-v1"), lambda: gym.wrappers.FrameStackObservation(gym.make(**LOTS), 2)]
)
def test_another_observation_is_refused(make):
    with pytest.raises(ValueError, match="unchanged observation"):
        Entities(make())
