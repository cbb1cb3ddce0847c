"""The tools for a plain Stable-Baselines3 user, and the interface that a model brings along."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import training
from tests.by_hand import return_by_hand
from training.learning import (
    MaskablePairedBuffer,
    MaskableSharedWeightsPolicy,
    NativeVecEnv,
    PairedBuffer,
    SharedWeightsPolicy,
)
from training.policies.agent import Agent
from training.policies.run_folder import shipped_folder

LOTS, STATIONS = "EVParkingLot-v0", "EVStationSelect-v0"
SEED = training.FIRST_TRAINING_SEED


def test_swapping_two_lots_swaps_their_actions_and_an_absent_vehicle_does_not_count():
    env = gym.make(LOTS, n_evs=12, control="priority")
    policy, layout = PPO(SharedWeightsPolicy, env, seed=SEED).policy, env.observation_space.layout
    env.reset(seed=0)
    for _ in range(30):
        observation = env.step(-np.ones(18))[0]
    shared, lots, vehicles = layout.split(observation)
    lot_order, vehicle_order = np.r_[1, 0, 2:6], np.r_[2, 3, 0, 1, 4:12]
    swapped = np.r_[shared, lots[lot_order].ravel(), vehicles[vehicle_order].ravel()]
    first, second = policy.predict(np.array([observation, swapped]), deterministic=True)[0]
    assert first[np.r_[lot_order, 6 + vehicle_order]] == pytest.approx(second, abs=1e-7)
    assert first[0] != first[1]

    policy.evaluate_actions(torch.as_tensor(observation[None]), torch.full((1, 18), 0.5))[1].backward()
    assert np.array_equal(policy.log_std.grad[6:] != 0, vehicles[:, 0] > 0)
    assert 0 < np.count_nonzero(vehicles[:, 0]) < 12


def test_with_shared_episodes_it_learns_to_select_stations():
    envs = VecNormalize(NativeVecEnv(STATIONS, 16, repeats=4, n_evs=100))
    buffer = {"rollout_buffer_class": MaskablePairedBuffer, "rollout_buffer_kwargs": {"repeats": 4}}
    settings = {"n_steps": 100, "batch_size": 400, "n_epochs": 4, "learning_rate": 3e-3, "gamma": 0.5, "seed": SEED}
    model = MaskablePPO(MaskableSharedWeightsPolicy, envs, **buffer, **settings).learn(9600)
    rows = training.evaluate(STATIONS, {"mine": model}, with_baselines=True, episodes=2, options={"n_evs": 100})
    assert training.summarise(rows).gap_closed["mine"] > 0.7


@pytest.mark.parametrize("interface", [{}, {"control": "vehicle"}, {"control": "priority", "observation": "full"}])
def test_a_model_plays_under_the_interface_that_it_was_trained_with(interface, tmp_path):
    envs = NativeVecEnv(LOTS, 4, repeats=2, n_evs=12, **interface)
    buffer = {"rollout_buffer_class": PairedBuffer, "rollout_buffer_kwargs": {"repeats": 2}}
    model = PPO(SharedWeightsPolicy, envs, n_steps=16, n_epochs=1, seed=SEED, **buffer).learn(64)
    model.save(tmp_path / "model.zip")
    policies, tables = {"live": model, "saved": tmp_path / "model.zip"}, []
    rows = training.evaluate(LOTS, policies, episodes=1, options={"n_evs": 12}, show=tables.append)
    expected = return_by_hand(LOTS, lambda seen: model.predict(seen, deterministic=True)[0], 0, n_evs=12, **interface)
    assert rows["return"].tolist() == pytest.approx([expected] * 2)
    assert ("saved: It plays with control=" in tables[0].caption) == bool(interface)

    other = {"n_evs": 12, "control": "aggregate" if interface else "vehicle"}
    with pytest.warns(UserWarning, match="plays with its own control="):
        assert training.evaluate(LOTS, policies, episodes=1, options=other)["return"].equals(rows["return"])


def test_an_agent_refuses_an_env_of_another_interface():
    agent = Agent.load(shipped_folder("EVAggIET-v0"))
    with pytest.raises(ValueError, match="observation='default'"):
        agent.fit("EVAggIET-v0", gym.make("EVAggIET-v0", n_evs=20, observation="full").unwrapped.simulation)


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="unchanged flat observation"):
        PPO(SharedWeightsPolicy, gym.make("Pendulum-v1"))
    with pytest.raises(ValueError, match="repeats=3 does not divide"):
        PPO("MlpPolicy", NativeVecEnv(LOTS, 4), rollout_buffer_class=PairedBuffer, rollout_buffer_kwargs={"repeats": 3})
