"""A user's own files are loaded as they are now, and nothing else of theirs runs."""

import subprocess
import sys
import threading
import time
from pathlib import Path

import distributed
import numpy as np
import pandas as pd
import pytest

import training
from training.commands.playing import PolicyError

ID, OPTIONS = "EVParkingLot-v0", {"n_evs": 20}
FULL = "def act(observation):\n    return [1.0] * 6\n"
TRAP = "open('ran', 'a').write(__file__)\nraise SystemExit('an unrelated file ran')\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def returns(policy, episodes=2, **settings):
    return training.evaluate(ID, {"it": policy}, episodes=episodes, options=OPTIONS, **settings)["return"].tolist()


def test_the_command_works_among_files_with_the_names_of_ours_and_of_libraries():
    own_policy = "import baselines\nfrom level import LEVEL\nclass Agent(baselines.Policy):\n"
    own_policy += "    def act(self, view):\n        return [LEVEL] * 6\n"
    traps = dict.fromkeys(["training.py", "baselines/__init__.py", "queue.py", "random.py", "highspy.py"], TRAP)
    write(traps | {"mine.py": own_policy, "level.py": "LEVEL = 1.0", "baselines/rule.py": FULL})
    line = f"evaluate {ID} --set n_evs=20 --episodes 2 --jobs 2 --out out --policy mine:Agent --policy greedy"
    command = [Path(sys.executable).with_name("ev-envs"), *line.split(), "--policy", "baselines/rule.py:act"]
    subprocess.run([*command, "--policy", "bound"], check=True, capture_output=True)
    assert not Path("ran").exists()
    assert pd.read_csv("out/episodes.csv")["return"][:6].tolist() == pytest.approx(3 * returns("greedy"))


@pytest.mark.parametrize(
    ("files", "text"),
    [
        ({"training.py": FULL}, "training:act"),
        ({"training.py": FULL}, "training.py:act"),
        ({"training/rule.py": FULL}, "training.rule:act"),
        (
            {"baselines/__init__.py": "", "baselines/a.py": "from .b import act", "baselines/b.py": FULL},
            "baselines.a:act",
        ),
        ({"random.py": FULL}, "random:act"),
        ({"lr=0.1/my-rule.py": "from beside import act", "lr=0.1/beside.py": FULL}, "lr=0.1/my-rule.py:act"),
        ({"late.py": "def act(seen):\n    import full\n    return full.act(seen)", "full.py": FULL}, "late.py:act"),
    ],
)
def test_a_policy_is_found_wherever_and_however_it_is_named(files, text):
    write(files)
    modules, path = {name: sys.modules[name] for name in ("training", "baselines", "random")}, sys.path.copy()
    rows = training.evaluate(ID, [text], episodes=2, options=OPTIONS)
    assert (rows.policy[0], rows["return"].tolist()) == (text, returns("greedy"))
    assert modules.items() <= sys.modules.items()
    assert sys.path == path


def test_an_import_of_their_own_training_is_explained():
    write({"training.py": FULL, "mine.py": "from training import act"})
    with pytest.raises(ValueError, match="`training` is the package of ev-envs: rename yours"):
        returns("mine.py:act")


@pytest.mark.parametrize("on_cluster", [False, True])
def test_an_edit_counts_at_the_next_evaluation_in_a_standing_process(on_cluster, request):
    where = {}
    if on_cluster:
        cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        request.addfinalizer(cluster.close)
        where = {"scheduler": cluster.scheduler_address}
    write({"mine.py": "import level\ndef act(observation):\n    return [level.LEVEL] * 6\n"})
    for level in (0.5, 1.0):
        write({"level.py": f"LEVEL = {level}"})
        assert returns("mine:act", **where) == returns(lambda _, level=level: [level] * 6)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("level.py", "1.0", "0.5"), ("scale.txt", "1", "0.5"), ("mine.py", "[1.0] * 6", "[0.5] * 6")],
)
def test_a_results_folder_notices_a_change_in_what_a_policy_imports_or_reads(name, old, new):
    mine = "import level, numpy, torch\nSCALE = torch.tensor(float(numpy.loadtxt('scale.txt')))\n"
    mine += "def act(observation):\n    return torch.tensor([1.0] * 6) * SCALE * level.LEVEL\n"
    write({"mine.py": mine, "level.py": "LEVEL = 1.0", "scale.txt": "1"})
    assert returns("mine:act", out="out") == returns("mine:act", out="out")
    write({name: Path(name).read_text().replace(old, new)})
    with pytest.raises(ValueError, match="another version"):
        returns("mine:act", out="out")


def test_a_lambda_and_a_class_of_a_notebook_play_in_other_processes():
    program = f"""
import baselines, training
level = 1.0
class Mine(baselines.Policy):
    def act(self, view):
        return [level] * 6
policies = {{"a": lambda observation: [level] * 6, "b": Mine, "c": Mine(), "greedy": "greedy"}}
rows = training.evaluate("{ID}", policies, episodes=1, options={OPTIONS}, jobs=2)
print(len(rows), rows["return"].nunique())
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "4 1\n"


def test_an_object_that_cannot_travel_is_named():
    lock = threading.Lock()
    with pytest.raises(ValueError, match=r"policy 'it' cannot be pickled.*file.py:object"):
        returns(lambda _: lock, jobs=2)


class Ramp:
    def __init__(self):
        self.step = 500

    def reset(self):
        self.step = 0

    def __call__(self, observation):
        self.step += 1
        return np.full(6, self.step / 48 - 1)


class PredictedRamp(Ramp):
    def predict(self, observation, deterministic):
        return self(observation), None


class RampInItsState:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        step = 1 if episode_start[0] else state + 1
        return np.full(6, step / 48 - 1), step


@pytest.mark.parametrize("policy", [Ramp, PredictedRamp(), RampInItsState()])
def test_a_stateful_policy_is_told_when_an_episode_starts(policy):
    from_the_clock = returns(lambda observation: np.full(6, (round(observation[0] * 96) + 1) / 48 - 1))
    assert returns(policy) == pytest.approx(from_the_clock)


def test_a_policy_that_hangs_fails_at_the_time_limit_and_stops_no_other():
    policies = {"hangs": lambda _: time.sleep(600), "greedy": "greedy"}
    with pytest.raises(PolicyError, match=r"'hangs' failed on seed 0.*time limit of 2 s") as caught:
        training.evaluate(ID, policies, episodes=2, options=OPTIONS, time_limit=2)
    assert caught.value.rows["return"].tolist() == returns("greedy")
