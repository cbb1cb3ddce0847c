"""Gymnasium's own vector env over single envs is the reference."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

STATIONS = "ev_envs:EVStationSelect-v0"


def both(env_id, mode, **options):
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, **options)
    return native, gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **options)


@pytest.mark.parametrize("env_id", [STATIONS, "ev_envs:EVParkingLot-v0"])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("limit", [None, 7, 12])
def test_limits_and_partial_resets_work_as_with_single_envs(env_id, mode, limit):
    native, singles = both(env_id, mode, n_evs=12, max_episode_steps=limit)
    assert data_equivalence(native.reset(seed=1), singles.reset(seed=1), exact=True)
    native.action_space.seed(0)
    n_ends = 0
    for step in range(110):
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), singles.step(actions)
        assert data_equivalence(ours[:4], theirs[:4], exact=True)
        ended = ours[2] | ours[3]
        n_ends += ended.sum()
        for name in ("_metrics", "_final_obs"):
            assert np.array_equal(ours[4].get(name), theirs[4].get(name))
        mask = (ended & (mode == "Disabled")) | (np.arange(3) == step - 3)
        if mask.any():
            seed = 50 if step == 4 else None
            first, second = (envs.reset(seed=seed, options={"reset_mask": mask})[0] for envs in (native, singles))
            assert np.array_equal(first, second)
    assert n_ends >= 3


def test_a_large_batch_of_parking_days_plays_the_days_of_single_envs():
    """It draws many days at once, in several goes."""
    native = gym.make_vec("ev_envs:EVParkingLot-v0", 250, autoreset_mode="SameStep", n_threads=2)
    singles = {row: gym.make("ev_envs:EVParkingLot-v0") for row in (0, 80, 124, 249)}
    native.reset(seed=3)
    for row, env in singles.items():
        env.reset(seed=3 + row)
    for actions in np.random.default_rng(0).uniform(-1, 1, (2 * 96, *native.action_space.shape)):
        observations, rewards, _, _, infos = native.step(actions)
        for row, env in singles.items():
            observation, reward, ended, _, info = env.step(actions[row])
            if ended:
                assert info["metrics"] == {name: infos["final_info"]["metrics"][name][row] for name in info["metrics"]}
                observation, _ = env.reset()
                assert data_equivalence(native.simulation.scenarios[row].stays, env.scenario.stays, exact=True)
            assert np.array_equal(observations[row], observation)
            assert rewards[row] == reward


def test_without_autoreset_an_ended_row_must_be_reset():
    envs = gym.make_vec(STATIONS, 2, autoreset_mode="Disabled", n_evs=1)
    with pytest.raises(ResetNeeded, match="every row"):
        envs.reset(options={"reset_mask": np.array([True, False])})
    envs.reset(seed=0)
    envs.step([0, 0])
    with pytest.raises(ValueError, match="2 booleans"):
        envs.reset(options={"reset_mask": [0, 1]})
    envs.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(ResetNeeded, match="row 1 has ended"):
        envs.step([0, 0])


@pytest.mark.parametrize("make", [gym.make, lambda *given, **options: gym.make_vec(*given, 3, **options)])
def test_the_action_space_samples_under_the_envs_own_mask(make):
    env = make(STATIONS, n_evs=40, station_capacity=3)
    env.action_space.seed(0)
    _, info = env.reset(seed=0)
    n_ruled_out = 0
    for _ in range(39):
        mask = info["action_mask"]
        assert mask.dtype == bool
        action = env.action_space.sample(mask=mask)
        allowed = np.take_along_axis(mask, np.asarray(action)[..., None], -1)[..., 0]
        assert np.array_equal(allowed, mask.any(axis=-1))
        n_ruled_out += (~mask).sum()
        info = env.step(action)[4]
    assert n_ruled_out > 0


@pytest.mark.parametrize("seed", [7, None])
def test_repeats_play_the_episodes_of_their_first_row(seed):
    envs, plain = (gym.make_vec("EVParkingLot-v0", 6, n_evs=12, repeats=repeats) for repeats in (3, 1))
    envs.reset(seed=seed)
    plain.reset(seed=7)
    actions = np.zeros((6, 6))
    rewards, usual = (np.array([one.step(actions)[1] for _ in range(200)]) for one in (envs, plain))
    assert np.array_equal(rewards, rewards[:, [0, 0, 0, 3, 3, 3]])
    assert not np.array_equal(rewards[:, 0], rewards[:, 3])
    assert np.array_equal(rewards[:, [0, 3]], usual[:, [0, 3]]) == (seed == 7)
    with pytest.raises(ValueError, match="repeats=4"):
        gym.make_vec("EVParkingLot-v0", 6, repeats=4)


def test_call_gives_what_separate_envs_give():
    native, separate = (
        gym.make_vec("EVStationSelect-v0", 2, mode, n_evs=20) for mode in ("vector_entry_point", "sync")
    )
    assert native.autoreset_mode == separate.autoreset_mode
    for envs in (native, separate):
        envs.reset(seed=3)
    assert np.array_equal(native.call("action_masks"), separate.call("action_masks"))
    assert [view.target_kwh for view in native.call("view")] == [view.target_kwh for view in separate.call("view")]
    assert native.get_attr("config") == separate.get_attr("config")
    with pytest.raises(AttributeError, match="offer only"):
        native.call("step", 0)
