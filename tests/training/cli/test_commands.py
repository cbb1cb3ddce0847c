import io
import re
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import training
from ev_envs import ENV_IDS
from ev_envs.data import read_load, read_prices, read_sessions
from training.runtime import progress

ID = "EVAggIET-v0"
SAMPLES = Path(__file__).parents[2] / "ev_envs" / "data" / "samples"


@pytest.mark.parametrize("name", ["list", "evaluate", "train", "trace", "render", "record", "inspect", "reproduce"])
def test_every_command_has_help(command, name):
    assert name in command("")[1]
    code, out, _ = command(f"{name} --help")
    assert (code, f"ev-envs {name}" in out) == (0, True)


def test_the_version_is_the_packages(command):
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    assert command("--version")[:2] == (0, f"ev-envs {project['version']}\n")


@pytest.mark.parametrize(
    "line",
    [
        "list {}",
        "evaluate {} --policy rl --episodes 1 --out out",
        "trace {} --policy greedy",
        "render {} --step 1 --out a.png",
        "record {} --policy greedy --episodes 1 --dataset a-v0",
        "train {} --steps 1 --hyper n_envs=1 --hyper repeats=1 --out run",
    ],
)
def test_every_command_takes_an_id_as_gym_make_does(command, line, monkeypatch, tmp_path):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    assert command(line.format("ev_envs:EVParkingLot-v0"))[0] == 0
    assert not any("ev_envs:" in path.read_text() for path in tmp_path.glob("*/[rs]*.json"))


def test_a_flag_given_twice_gets_a_warning(command):
    code, out, error = command(
        "evaluate EVParkingLot-v0 --policy greedy --policy random --seed 1 --seed=2 --episodes 1"
    )
    assert (code, "from seed 2" in out) == (0, True)
    assert error.strip() == "warning: --seed is given more than once, and only the last counts"


@pytest.mark.parametrize("line", ["reproduce parking --quick", "evaluate EVParkingLot-v0 --policy 电=greedy", "--help"])
def test_output_fits_80_columns_and_a_windows_code_page_stops_nothing(command, monkeypatch, line):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert command(line)[0] == 0
    stream.flush()
    assert len(stream.buffer.getvalue()) > 100
    assert max(map(len, stream.buffer.getvalue().splitlines())) <= 80


def test_piped_training_says_how_far_it_is(command, monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    _, _, error = command("train EVParkingLot-v0 --steps 192 --hyper n_envs=2 --hyper repeats=1 --out run")
    assert re.search("EVParkingLot-v0 ppo, seed 0: 100%.* 192/192", error)


def test_list_shows_policies_and_options(command):
    code, out, _ = command(f"list {ID}")
    assert code == 0
    assert "mpc-long" in out
    assert "n_evs=30000" in out


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("evalute", "--help"),
        ("list EVAgg-v0", f"choose from {ID}"),
        ("evaluate EVAgg-v0", f"choose from {ID}"),
        (f"evaluate {ID} --polcy mpc", "--policy"),
        (f"evaluate {ID} --episodes many", "--episodes"),
        (f"evaluate {ID} --policy mcp", "mpc-long"),
        (f"evaluate {ID} --policy nowhere:agent", "No module named 'nowhere'"),
        (f"evaluate {ID} --policy .", "not a readable run folder"),
        (f"evaluate {ID} --policy mpc=greedy", "name that no baseline has"),
        (f"evaluate {ID} --policy a=greedy --policy a=mpc", "two policies are named"),
        (f"evaluate {ID} --set n_ev=5", "did you mean n_evs?"),
        (f"evaluate {ID} --set n_evs", "KEY=VALUE"),
        (f"evaluate {ID} --set sessions=no.csv", "no.csv: there is no such file"),
        (f"evaluate {ID} --policy greedy --jobs 0", "at least 1"),
        (f"evaluate {ID} --policy greedy --out {__file__}", "give --out a folder"),
        (f"evaluate {ID} --episodes 1000000000", "1,000,000 at most"),
        (f"evaluate {ID} --set n_evs=2 --set n_evs=3", "n_evs twice"),
        (f"evaluate {ID} --policy greedy --time-limit 0", "above 0"),
        (f"evaluate {ID} --policy model.zip", "no such file"),
        (f"evaluate {ID} --policy mine.py:act", "there is no file mine.py"),
        (f"train {ID} --out run --hyper gamma=1 --hyper gamma=0", "gamma twice"),
        (f"train {ID}", "--out"),
        (f"train {ID} --algo maskable-ppo --out run", "choose ppo, sac, td3"),
        ("train EVStationSelect-v0 --algo sac --out run", "choose maskable-ppo, ars, ppo"),
        (f"train {ID} --out ..", "not empty"),
        (f"train {ID} --out run --hyper layers=wide", "hyperparameter layers"),
        (f"train {ID} --out run --hyper n_steps=many", "should be a number"),
        (f"train {ID} --out run --hyper gama=1", "unknown hyperparameter gama"),
        (f"train {ID} --out run --seed 1 --seed 1", "must differ"),
        (f"render {ID} --out film.mp4", ".png, .pdf, .svg or .gif"),
        (f"trace {ID} --out steps.xlsx", ".csv or .parquet"),
        (f"trace {ID} --plot steps.gif", "give --plot a file name"),
        (f"trace {ID} --policy bound --quick", "has no trace"),
        (f"trace {ID} --vehicle 3", "--vehicles"),
        (f"trace {ID} --out a.csv --vehicles a.csv", "the same file"),
        ("trace EVParkingLot-v0 --policy greedy --vehicles a.csv --vehicle 200", "from 0 to 199"),
        ("evaluate --sweep n_evs=1,2", "give its id"),
        (f"evaluate {ID} --sweep n_evs", "KEY=A,B,C"),
        (f"evaluate {ID} --sweep n_evs=1,,2", "KEY=A,B,C"),
        (f"evaluate {ID} --sweep n_evs=5,5", "n_evs=5 twice"),
        (f"evaluate {ID} --sweep n_ev=5,6", "did you mean n_evs?"),
        (f"evaluate {ID} --sweep n_evs=5,6 --set n_evs=7", "both set and swept"),
        (f"evaluate {ID} --sweep split=test,train", "--split"),
        ("benchmark --trace-baselines", "give --out"),
        (f"render {ID} --policy bound --out a.png", "not one policy that plays"),
        (f"record {ID} --policy greedy --dataset ../mine", "like iet/mpc-v0"),
        ("inspect no.csv", "no such file"),
        (f"inspect {SAMPLES / 'shandong.csv'} --price y_true", "give --tz"),
        (f"inspect {SAMPLES / 'pjm.csv'} --kind prices --energy kWh", "--energy does not apply"),
        ("reproduce paper", "choose from iet"),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_fix(command, line, fix):
    code, _, error = command(line)
    assert code > 0
    assert fix in error
    assert error.strip().count("\n") == 0


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [
        ("stable_baselines3", f"train {ID} --out run", "train"),
        ("minari", f"record {ID} --policy greedy --dataset a-v0", "offline"),
        ("distributed", "evaluate EVParkingLot-v0 --policy greedy --scheduler tcp://127.0.0.1:1", "cluster"),
    ],
)
def test_a_missing_extra_is_named(command, monkeypatch, module, line, extra):
    for name in [name for name in sys.modules if name.startswith((module, "training.learning"))]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(vars(training), "learning", None)  # importing it anew rebinds this, which is then undone
    monkeypatch.delitem(vars(training), "learning")
    monkeypatch.setitem(sys.modules, module, None)
    code, _, error = command(line)
    assert code == 1
    assert f'pip install ".[{extra}]"' in error
    assert error.strip().count("\n") == 0


def test_inspect_says_what_was_understood(command):
    code, out, _ = command(f"inspect {SAMPLES / 'chargepoint.csv'}")
    assert code == 0
    for fact in ("sessions", "ChargePoint", "America/Denver", "30.75 kWh", "4 read, 2 kept, 2 dropped", "1: no energy"):
        assert fact in out


@pytest.mark.filterwarnings("ignore::ev_envs.data.DataWarning")
@pytest.mark.parametrize(
    ("name", "reader", "arguments"),
    [
        ("shandong.csv", read_prices, {"price": "y_true", "unit": "MWh", "tz": "Asia/Shanghai", "stamp": "end"}),
        ("smard.csv", read_prices, {}),
        ("aemo.csv", read_load, {"load": "TOTALDEMAND"}),
        ("acn.json", read_sessions, {}),
        ("elaad.csv", read_sessions, {"tz": "UTC"}),
    ],
)
def test_what_inspect_saves_reads_back_without_arguments(command, name, reader, arguments):
    flags = " ".join(f"--{key} {value}" for key, value in arguments.items())
    assert command(f"inspect {SAMPLES / name} {flags} --out saved.csv")[0] == 0
    pd.testing.assert_frame_equal(reader("saved.csv"), reader(SAMPLES / name, **arguments))
    assert command("inspect saved.csv")[1].split()[1] == reader.__name__.removeprefix("read_")


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_render_writes_a_film_whose_frames_differ(command, env_id):
    assert command(f"render {env_id} --policy random --set n_evs=40 --frames 2 --out a/film.gif")[0] == 0
    with Image.open("a/film.gif") as film:
        assert (film.n_frames, film.size) == (2, (960, 540))


def test_render_writes_the_picture_of_a_step_and_names_policy_seed_and_currency(command):
    line = "render EVGuangdongRT-v0 --policy mine=greedy --seed 3 --set n_evs=40 --step 30 --out step"
    assert [command(f"{line}.{kind}")[0] for kind in ("svg", "pdf")] == [0, 0]
    env = gym.make("EVGuangdongRT-v0", split="test", n_evs=40)
    env.reset(seed=3)
    profit = sum(env.step(np.ones(1))[-1]["profit"] for _ in range(30))
    texts = set(ElementTree.parse("step.svg").getroot().itertext())
    assert {"mine in EVGuangdongRT-v0 with n_evs=40, seed 3", f"Profit so far {profit:,.0f} CNY"} <= texts
    assert Path("step.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.usefixtures("invented_data")
def test_render_draws_the_day_that_evaluate_plays_under_the_same_split_and_seed(command):
    task = "EVParkingLot-ACN-v0"
    row = training.evaluate(task, ["greedy"], episodes=1, seed=4, split="validation").iloc[0]
    assert command(f"render {task} --policy greedy --split validation --seed 4 --out day.svg")[0] == 0
    assert f"seed 10004, from {row.day}" in Path("day.svg").read_text(encoding="utf-8")
    assert f"Peak {row.peak_kw:,.0f} kW" in Path("day.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("line", ["list", f"list {ID}", "list EVChargingSite-v1"])
def test_lists_fit_80_columns(command, monkeypatch, line):
    monkeypatch.setenv("COLUMNS", "80")
    assert max(map(len, command(line)[1].splitlines())) <= 80
