import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from stable_baselines3 import PPO

import training
from baselines.episode import make_env, play
from baselines.policy import Random
from training.cli import main
from training.learning import train
from training.runs import Agent, unit_observations
from training.sb3 import NativeVecEnv
from training.summary import half_width, summarise

ID = "EVAggIET-v0"
TINY = {"n_evs": 50, "n_slots": 96}


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["ev-envs", *line.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_evaluate_prints_a_table_and_writes_what_the_function_returns(command, tmp_path):
    (tmp_path / "mine.py").write_text("def full(observation):\n    return [1.0] * 10\n")
    names = ["greedy", "mine:full", "bound"]
    line = f"evaluate {ID} --policy {' --policy '.join(names)} --episodes 2 --set n_evs=50 --set n_slots=96 --out out"
    code, out, _ = command(line)
    assert code == 0
    assert "bound *" in out
    stored, direct = pd.read_csv("out/episodes.csv"), training.evaluate(ID, names, episodes=2, options=TINY)
    pd.testing.assert_frame_equal(stored.drop(columns="decision_ms"), direct.drop(columns="decision_ms"))
    assert stored["return"][:2].tolist() == stored["return"][2:4].tolist()
    assert "exists already" in command(line)[2]


def test_list_shows_policies_and_options(command):
    code, out, _ = command(f"list {ID}")
    assert code == 0
    assert "mpc-long" in out
    assert "n_evs=30000" in out


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("evaluate EVAgg-v0", f"choose from {ID}"),
        (f"evaluate {ID} --policy mcp", "mpc-long"),
        (f"evaluate {ID} --policy nowhere:agent", "No module named 'nowhere'"),
        (f"evaluate {ID} --policy .", "not a readable run folder"),
        (f"evaluate {ID} --set n_ev=5", "did you mean n_evs?"),
        (f"evaluate {ID} --set n_evs", "KEY=VALUE"),
        (f"evaluate {ID} --set day_ahead_prices=no.csv --set real_time_prices=no.csv", "no price file no.csv"),
        (f"train {ID} --algo dqn --out run", "choose ppo"),
        (f"train {ID} --out ..", "not empty"),
    ],
)
def test_a_mistake_gets_one_line(command, line, fix):
    code, _, error = command(line)
    assert code == 1
    assert fix in error
    assert error.count("\n") == 1


def test_statistics_by_hand():
    returns = {"greedy": [1, 2, 3], "mpc": [5, 7, 9], "mine": [6, 9, 12], "bound": [11, 12, 13]}
    rows = [(ID, name, seed, value) for name, values in returns.items() for seed, value in enumerate(values)]
    mine = summarise(pd.DataFrame(rows, columns=["env", "policy", "seed", "return"])).loc["mine"]
    assert mine[["return", "difference", "score"]].tolist() == pytest.approx([9, 2, 0.7])
    assert mine.difference_margin == pytest.approx(4.3027 / 3**0.5, rel=1e-4)
    assert mine.return_margin == pytest.approx(3 * 4.3027 / 3**0.5, rel=1e-4)
    assert np.isnan(half_width(pd.Series([1.0])))


def test_a_trained_agent_learns_and_acts_as_in_stable_baselines(tmp_path):
    model = train(ID, tmp_path, steps=60_000, options={"n_evs": 100, "ev_weight": 300})
    returns = training.evaluate(ID, ["greedy", str(tmp_path)], episodes=3, options={"n_evs": 300, "ev_weight": 100})
    assert returns["return"][3:].mean() > returns["return"][:3].mean()
    agent = Agent(tmp_path)
    env = make_env(ID, agent, TINY)
    agent.fit(ID, env)
    steps = list(play(env, agent, 0))
    inputs = unit_observations(env.simulation.layout, np.array([step.observation for step in steps[:-1]]))
    expected = model.predict(inputs, deterministic=True)[0].reshape(-1, 10)
    assert np.array([step.action for step in steps[1:]]) == pytest.approx(expected, abs=1e-5)
    with pytest.raises(ValueError, match="does not fit"):
        training.evaluate(ID, [str(tmp_path)], options={"control": "vehicle", **TINY})


def test_a_run_folder_of_format_1_still_opens_and_plays_as_it_did():
    rows = training.evaluate(ID, [str(Path(__file__).with_name("run_format_1"))], episodes=5)
    assert rows["return"].mean() == pytest.approx(194.79, abs=0.01)


def test_a_maskable_agent_gets_the_masks(tmp_path):
    stations, options = "EVStationSelect-v0", {"n_evs": 50, "station_capacity": 4}
    model = train(stations, tmp_path, algo="maskable-ppo", steps=1, options=options)
    env = make_env(stations, agent := Agent(tmp_path), options)
    agent.fit(stations, env)
    steps = list(play(env, agent, 0))
    assert steps[-1].info["metrics"]["redirected"] == 0
    assert not all(step.info["action_mask"].all() for step in steps)
    for last, step in itertools.pairwise(steps):
        assert (
            step.action == model.predict(last.observation, action_masks=last.info["action_mask"], deterministic=True)[0]
        )


def test_stable_baselines_takes_the_id_as_it_is():
    model = PPO("MlpPolicy", ID, n_steps=320, n_epochs=1, device="cpu").learn(320)
    assert [episode["l"] for episode in model.ep_info_buffer] == [288]


def test_the_adapter_gives_terminal_observations():
    envs, single = NativeVecEnv(ID, 2, n_evs=50, n_slots=1), make_env(ID, Random(), {"n_evs": 50, "n_slots": 1})
    envs.seed(7)
    envs.reset()
    single.reset(seed=8)
    observations, _, ended, infos = envs.step(np.ones((2, 10)))
    last, *_, info = single.step(np.ones(10))
    assert ended.all()
    assert np.array_equal(infos[1]["terminal_observation"], last)
    assert infos[1]["metrics"] == info["metrics"]
    assert np.array_equal(observations[1], single.reset()[0])
