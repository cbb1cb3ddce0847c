import collections
import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import pytest

import baselines
import training
from ev_envs import ENV_IDS
from training.commands.playing import PolicyError
from training.learning import train_seeds
from training.policies.run_folder import read_run, shipped_folder
from training.runtime.files import own_folder
from training.runtime.workers import Workers

ID = "EVParkingLot-v0"
SMALL = f"evaluate {ID} --set n_evs=20"
OPTIONS = {"n_evs": 20}

# Each episode leaves a line in `played`. What happens in the third is up to the test.
MINE = """
import os, pathlib, time
import baselines

HERE = pathlib.Path(__file__).parent

class Agent(baselines.Policy):
    def reset(self, action_space, rng):
        super().reset(action_space, rng)
        with open(HERE / "played", "a") as file:
            file.write("x")
        if len((HERE / "played").read_text()) >= 3 and (HERE / "trap").exists():
            trap = (HERE / "trap").read_text()
            (HERE / "trap").unlink()
            exec(trap)

    def act(self, view):
        return self.rng.uniform(-1, 1, 6)
"""


@pytest.fixture
def mine(command, tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return lambda trap: (tmp_path / "trap").write_text(trap)


def results(rows):
    return (pd.read_csv(rows) if isinstance(rows, str) else rows).drop(columns="decision_ms")


def expected(episodes=4):
    """`Agent` acts as `random` does."""
    return results(training.evaluate(ID, ["mine:Agent=random", "greedy"], episodes=episodes, options=OPTIONS))


def test_the_command_prints_a_table_and_writes_what_the_function_returns(command, tmp_path):
    (tmp_path / "mine.py").write_text("def full(observation):\n    return [1.0] * 6\n")
    code, out, _ = command(f"{SMALL} --policy greedy --policy mine:full --policy bound --episodes 2 --out out")
    assert (code, "bound *" in out) == (0, True)
    stored = results("out/episodes.csv")
    pd.testing.assert_frame_equal(
        stored, results(training.evaluate(ID, ["greedy", "mine:full", "bound"], episodes=2, options=OPTIONS))
    )
    assert stored["return"][:2].tolist() == stored["return"][2:4].tolist()


def test_finished_episodes_survive_a_kill_and_are_not_played_again(command, mine, wait_for):
    mine("time.sleep(300)")
    line = f"{SMALL} --policy mine:Agent --policy greedy --episodes 4 --out out"
    with subprocess.Popen([sys.executable, "-m", "training", *line.split()]) as process:
        wait_for(lambda: not Path("trap").exists(), process)
        assert "another command is writing" in command(line)[2]
        process.kill()
    with Path("out/episodes.jsonl").open("a") as journal:
        journal.write('\n{"fingerprint": "sha')
    assert command(line)[0] == 0
    assert len(Path("played").read_text()) == 5 + 1  # each time, one kept episode is played as a check
    pd.testing.assert_frame_equal(results("out/episodes.csv"), expected())
    assert command(line.replace("--episodes 4", "--episodes 5"))[0] == 0
    assert len(Path("played").read_text()) == 6 + 2


@pytest.mark.parametrize("trap", ["1 / 0", "raise SystemExit('enough')"])
@pytest.mark.filterwarnings("always:.* outdated, because it failed")
def test_a_failing_policy_stops_no_other_and_starts_anew_once_mended(command, mine, trap):
    mine(trap)
    line = f"{SMALL} --policy mine:Agent --policy greedy --episodes 4 --out out"
    code, out, error = command(line)
    assert (code, "greedy" in out, "mine:Agent" in out) == (1, True, False)
    assert "'mine:Agent' failed on seed 2" in error
    assert results("out/episodes.csv").policy.value_counts().to_dict() == {"greedy": 4, "mine:Agent": 2}
    assert "Left out: mine:Agent failed" in Path("out/report.html").read_text()
    assert "Traceback" in Path("out/errors.log").read_text()
    Path("mine.py").write_text(MINE + "# mended\n")
    assert command(line)[0] == 0
    assert len(Path("played").read_text()) == 7
    pd.testing.assert_frame_equal(results("out/episodes.csv"), expected())


def test_the_function_raises_at_the_end_with_the_other_rows():
    with pytest.raises(PolicyError, match=r"'bad' failed on seed 0.*NaN") as caught:
        training.evaluate(ID, {"bad": lambda _: np.full(6, np.nan), "good": "greedy"}, episodes=2, options=OPTIONS)
    assert caught.value.rows.policy.tolist() == ["good", "good"]


def test_other_settings_are_never_mixed_in(command, mine):
    Path("day.csv").write_text("start,end,kWh\n2024-06-13T08:00+02,2024-06-13T12:00+02,5\n")
    line = f"{SMALL} --policy mine:Agent --episodes 1 --set sessions=day.csv --out out"
    assert command(line)[0] == 0
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    assert "case is not set there and 2 here" in command(f"{line} --set case=2")[2]
    assert "first_seed" in command(f"{line} --seed 5")[2]
    Path("mine.py").write_text(MINE.replace("-1, 1", "0, 1"))
    assert "another version of 'mine:Agent'" in command(line)[2]
    Path("day.csv").write_text(Path("day.csv").read_text().replace(",5", ",6"))
    assert "sessions has other content" in command(line)[2]
    assert before == {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    Path("out/settings.json").unlink()
    assert "unknown settings" in command(line)[2]


def test_new_weights_under_an_old_name_are_refused(tmp_path):
    def evaluate(weights):
        return training.evaluate(ID, {"mine": lambda _: weights}, episodes=1, options=OPTIONS, out=tmp_path)

    pd.testing.assert_frame_equal(evaluate(np.ones(6)), evaluate(np.ones(6)))
    with pytest.raises(ValueError, match="another version of 'mine'"):
        evaluate(np.zeros(6))


def test_a_results_folder_of_format_1_still_opens(tmp_path):
    shutil.copytree(Path(__file__).with_name("results_format_1"), tmp_path / "out")
    rows = training.evaluate(ID, ["greedy"], episodes=3, options=OPTIONS, out=tmp_path / "out")
    assert rows.decision_ms[:2].tolist() == [123, 123]  # as stored, so not played again
    pd.testing.assert_frame_equal(
        results(rows).dropna(axis=1),  # its rows lack the later metrics
        results(training.evaluate(ID, ["greedy"], episodes=3, options=OPTIONS))[results(rows).dropna(axis=1).columns],
    )
    assert {"return", "peak_kw", "unserved_kwh"} <= set(rows.dropna(axis=1))


def test_processes_give_the_same_results_when_one_dies(command, mine):
    mine("os._exit(1)")
    assert command(f"{SMALL} --policy mine:Agent --policy greedy --episodes 4 --jobs 2 --out out")[0] == 0
    assert not Path("trap").exists()
    pd.testing.assert_frame_equal(results("out/episodes.csv"), expected())


@pytest.mark.slow
def test_a_cluster_gives_the_same_results_and_agents_when_a_worker_dies(command, mine, monkeypatch):
    monkeypatch.delenv("EV_ENVS_DATA_DIR", raising=False)
    mine("os.kill(os.getppid(), 9); time.sleep(60)")  # the Dask worker, under which the episode's process runs
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        assert (
            command(f"{SMALL} --policy mine:Agent --policy greedy --episodes 4 --scheduler {address} --out out")[0] == 0
        )
        short = {
            "steps": 768,
            "options": OPTIONS,
            "hyperparameters": {"n_envs": 4, "repeats": 2, "checkpoint_steps": 96, "batch_size": 1152},
        }
        there = train_seeds(ID, "there", [0, 1], scheduler=address, **short)
        monkeypatch.setenv("EV_ENVS_DATA_DIR", "sets")  # the workers have started without it
        asking = collections.deque([functools.partial(os.getenv, "EV_ENVS_DATA_DIR")])
        with Workers(scheduler=address).work(asking) as outcomes:
            assert [told for _, told in outcomes] == [str(Path("sets").absolute())]
    assert not Path("trap").exists()
    pd.testing.assert_frame_equal(results("out/episodes.csv"), expected())
    weights = [read_run(folder)[1].layers[0][0] for folder in (*there, *train_seeds(ID, "here", [0, 1], **short))]
    assert np.array_equal(weights[:2], weights[2:])
    assert not np.array_equal(*weights[:2])
    assert training.evaluate(ID, ["there"], episodes=1, options=OPTIONS).policy.tolist() == [
        "there/seed-0",
        "there/seed-1",
    ]


def test_a_folder_has_one_writer(tmp_path):
    with own_folder(tmp_path), pytest.raises(ValueError, match="another command"):
        training.evaluate(ID, ["greedy"], out=tmp_path)


@pytest.mark.parametrize("env_id", list(filter(shipped_folder, ENV_IDS)))
def test_the_shipped_agent_beats_the_naive_policy(env_id):
    suite = baselines.suite(env_id)
    rows = training.evaluate(env_id, ["rl", suite.naive], episodes=3, quick=True).groupby("policy")["return"].mean()
    assert rows["rl"] > rows[suite.naive]


def test_the_shipped_agents_need_neither_torch_nor_a_solver():
    program = (
        "import sys, training; training.evaluate('EVStationSelect-v0', ['rl'], episodes=1, options={'n_evs': 9});"
        "print(*{'torch', 'cvxpy', 'stable_baselines3'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "\n"


def test_a_shipped_agent_that_the_options_do_not_fit_is_left_out_unless_it_is_named():
    options = {"storage_kwh": 50, "n_days": 1, "n_evs": 8}
    with pytest.warns(UserWarning, match="so it is left out"):
        rows = training.evaluate("EVChargingSite-v1", episodes=1, options=options)
    assert set(rows.policy) == {*baselines.suite("EVChargingSite-v1").default_policies, "bound"}
    with pytest.raises(ValueError, match="to which a battery"):
        training.evaluate("EVChargingSite-v1", ["rl"], episodes=1, options=options)
