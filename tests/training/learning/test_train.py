import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import training
from baselines.episode import make_env, play
from training.learning import train
from training.learning.vec_env import NativeVecEnv
from training.policies.agent import Agent
from training.policies.run_folder import read_run
from training.problems import problem_of

IET, RT, STATIONS, PARKING = "EVAggIET-v0", "EVGuangdongRT-v0", "EVStationSelect-v0", "EVParkingLot-v0"


def test_a_trained_agent_learns_and_its_folder_has_the_curve_and_the_logs(tmp_path):
    few = {"n_envs": 16, "repeats": 2, "checkpoint_steps": 864, "n_steps": 96, "batch_size": 1024, "layers": [32]}
    train(IET, tmp_path, steps=41_000, options={"n_evs": 100, "ev_weight": 300}, hyperparameters=few)
    returns = training.evaluate(IET, ["greedy", tmp_path], episodes=3, options={"n_evs": 300, "ev_weight": 100})[
        "return"
    ]
    assert returns[3:].mean() > 1.1 * returns[:3].mean()
    curve, logs = pd.read_csv(tmp_path / "curve.csv"), EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    assert curve.steps.tolist() == [0, 13_824, 27_648, 41_472]
    assert [event.value for event in logs.Scalars("tuning/return")] == pytest.approx(curve["return"].tolist())
    assert logs.Scalars("train/learning_rate")[-1].value < logs.Scalars("train/learning_rate")[0].value / 10


@pytest.mark.parametrize(
    ("env_id", "algo", "options"),
    [
        (IET, "ppo", {"n_slots": 40}),
        (IET, "td3", {"n_slots": 40}),
        (RT, "ppo", {"control": "vehicle"}),
        (RT, "sac", {}),
        (PARKING, "sac", {}),
        (STATIONS, "ppo", {}),
        (STATIONS, "maskable-ppo", {"station_capacity": 2}),
    ],
)
def test_the_numpy_agent_acts_as_stable_baselines_does(tmp_path, env_id, algo, options):
    options = {"n_evs": 30, **options}
    few = {"n_envs": 2, "repeats": 1, "rule": None} | ({"n_steps": 50} if "ppo" in algo else {"learning_starts": 50})
    model = train(env_id, tmp_path, algo=algo, steps=100, options=options, hyperparameters=few)
    env = make_env(env_id, agent := Agent.load(tmp_path), options)
    agent.fit(env_id, env.simulation)
    steps = list(play(env, agent, 0))
    observations, masks = np.array([step.observation for step in steps[:-1]]), {}
    make_inputs = problem_of(agent.run.env).inputs[agent.run.inputs].make
    inputs = agent.network.normalisation(make_inputs(env.simulation.layout, observations))
    if algo == "maskable-ppo":
        masks = {"action_masks": np.array([step.info["action_mask"] for step in steps[:-1]])}
        assert not masks["action_masks"].all()
        assert steps[-1].info["metrics"]["redirected"] == 0
    theirs = model.predict(inputs.reshape(-1, *model.observation_space.shape), deterministic=True, **masks)[0]
    assert np.ptp(theirs) > 1e-3
    assert np.ravel([step.action for step in steps[1:]]) == pytest.approx(theirs.ravel(), abs=1e-5)


@pytest.mark.parametrize("algo", ["ppo", pytest.param("sac", marks=pytest.mark.slow)])
def test_a_killed_run_resumes_to_the_same_agent(command, wait_for, algo):
    own = "--hyper n_steps=48" if algo == "ppo" else "--hyper learning_starts=20 --hyper batch_size=16"
    line = f"train {RT} --algo {algo} --seed 3 --steps 960 --set n_evs=20 {own} --hyper n_envs=2 --hyper repeats=1"
    line += " --hyper checkpoint_steps=48"
    with subprocess.Popen([sys.executable, "-m", "training", *line.split(), "--out", "killed"]) as process:
        wait_for(Path("killed/run.json").exists, process)
        process.kill()
    with pytest.warns(UserWarning, match="of its 960 training steps"):
        Agent.load("killed")
    assert "--resume" in command(f"{line} --out killed")[2]
    assert "seed is 3 there and 4 here" in command(f"train {RT} --out killed --resume --seed 4")[2]
    assert command(f"train {RT} --out killed --resume")[0] == command(f"{line} --out whole")[0] == 0
    for (first, _), (second, _) in zip(*(read_run(Path(name))[1].layers for name in ("killed", "whole")), strict=True):
        assert np.array_equal(first, second)
    pd.testing.assert_frame_equal(
        *(pd.read_csv(f"{name}/curve.csv").drop(columns="seconds") for name in ("killed", "whole"))
    )


@pytest.mark.parametrize(("algo", "own"), [("ppo", "n_steps=48"), ("sac", "learning_starts=80")])
def test_a_finished_run_goes_on_for_more_steps(command, algo, own):
    few = f"--hyper {own} --hyper n_envs=2 --hyper repeats=1 --hyper checkpoint_steps=48"
    assert command(f"train {RT} --algo {algo} --set n_evs=20 {few} --steps 96 --out run")[0] == 0
    before = read_run(Path("run"))[1].layers[0][0]
    assert command(f"train {RT} --out run --resume --steps 288")[0] == 0
    run, network = read_run(Path("run"))
    assert (run.steps, run.total_steps) == (288, 288)
    assert pd.read_csv("run/curve.csv").steps.tolist() == [0, 96, 192, 288]
    assert 0 < np.abs(network.layers[0][0] - before).mean() < np.abs(before).mean() / 2
    assert "--steps is the new total" in command(f"train {RT} --out run --resume --steps 96")[2]


def test_the_model_that_training_returns_scores_as_its_folder_does(tmp_path):
    model = train(RT, tmp_path, steps=192, options={"n_evs": 20}, hyperparameters={"n_envs": 2, "repeats": 1})
    rows = training.evaluate(RT, {"model": model, "folder": tmp_path}, episodes=1, options={"n_evs": 20})
    assert rows["return"][0] == pytest.approx(rows["return"][1], rel=1e-5)
    with pytest.raises(ValueError, match="give that folder"):
        training.evaluate(RT, [tmp_path / "model.zip"])


def test_a_users_maskable_model_gets_the_masks():
    options = {"n_evs": 30, "station_capacity": 2}
    model = MaskablePPO("MlpPolicy", NativeVecEnv(STATIONS, 1, **options), seed=0, device="cpu")
    rows = training.evaluate(STATIONS, {"masked": model, "random": "random"}, episodes=1, options=options)
    assert rows.redirected[0] == 0 < rows.redirected[1]


def test_stable_baselines_takes_the_id_as_it_is():
    model = PPO("MlpPolicy", IET, n_steps=320, n_epochs=1, device="cpu").learn(320)
    assert [episode["l"] for episode in model.ep_info_buffer] == [288]
