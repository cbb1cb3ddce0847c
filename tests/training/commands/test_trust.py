"""What a reviewer relies on: no file of a results folder can be changed, and no seed copied or dropped, unnoticed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import training
from ev_envs import ENV_IDS
from training.evaluation.submissions import Submission
from training.report import checking
from training.report.page import write_reports

LOTS = "EVParkingLot-v0"
ABOUT = {"mine": {"track": "direct", "steps": 0, "authors": "a", "address": "b", "command": "c"}}


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def held(level):
    return lambda observation: np.full(6, level)


def changes_of(path):
    """Each is the file's content with one thing changed: for a table, a cell of each column in turn."""
    content = path.read_bytes()
    if path.suffix != ".csv":
        middle = content.index(b"0", len(content) // 2)
        yield content[:middle] + b"9" + content[middle + 1 :]
        return
    table = pd.read_csv(path, dtype=str)
    for column in table:
        changed = table.copy()
        changed.loc[table[column].first_valid_index() or 0, column] = "0.95123"
        yield changed.to_csv(index=False).encode()


def test_a_change_in_any_derived_file_or_column_is_found(monkeypatch):
    training.benchmark([LOTS, "EVGuangdongRT-v0"], {"a": "greedy", "b": "random"}, against="a", out="results")
    folder, made = Path("results"), Path("made").absolute()

    def write_once(copy, comparisons):
        if not made.exists():
            write_reports(copy, comparisons)
            shutil.copytree(copy, made, ignore=shutil.ignore_patterns("time_series"))
        shutil.copytree(made, copy, dirs_exist_ok=True)

    monkeypatch.setattr(checking, "write_reports", write_once)
    assert training.verify(folder, episodes=1).problems == []
    derived = [path for path in folder.rglob("[!.]*.*") if path.suffix not in (".json", ".jsonl", ".npz")]
    assert len(derived) == 16
    for path in derived:
        content = path.read_bytes()
        for changed in changes_of(path):
            path.write_bytes(changed)
            assert checking._difference(path, made / path.relative_to(folder), with_pictures=True), path
        path.write_bytes(content)
    for path in derived:
        path.write_bytes(next(changes_of(path)))
    found = {problem.split()[0] for problem in training.verify(folder, episodes=1).problems}
    assert found == {path.relative_to(folder).as_posix() for path in derived}


def test_changed_time_series_and_reports_of_another_version_are_found():
    training.evaluate(LOTS, ["greedy"], episodes=1, out="results")
    (path,) = Path("results/time_series").iterdir()
    with np.load(path) as stored:
        series = dict(stored)
    np.savez(path, **series | {"reward": series["reward"] / 2})
    assert "time series of seed 0 has another return" in training.verify("results").problems[0]
    path.unlink()
    Path("results/report.json").unlink()
    assert "`ev-envs report` writes them anew" in training.verify("results").problems[0]
    training.compare_folders("results")
    assert training.verify("results") == ([], 1)


@pytest.mark.slow
@pytest.mark.parametrize("env_id", ENV_IDS)
def test_honest_rows_pass_under_another_processors_code(env_id, tmp_path):
    training.evaluate(env_id, ["rl", "rl-direct"], with_baselines=True, episodes=3, out="results")
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "EV_ENVS_CACHE_DIR": str(tmp_path.parent / "generic")}
    subprocess.run([sys.executable, "-m", "training", "verify", "results"], env=generic, check=True)


def test_a_copy_of_a_run_is_no_training_seed_but_another_policy_with_its_returns_is():
    runs = {f"mine/seed-{seed}": held(level) for seed, level in enumerate([1.0, 1.0, 2.0])}  # 2 is clipped to 1
    with pytest.raises(training.PolicyError, match=r"'mine/seed-1' .* is a copy of mine/seed-0") as error:
        training.evaluate(LOTS, runs, episodes=2)
    returns = error.value.rows.groupby("policy")["return"].sum()
    assert list(returns.index) == ["mine/seed-0", "mine/seed-2"]
    assert returns.nunique() == 1


def test_submit_drops_no_seed_that_failed():
    Path("mine.py").write_text("def load(folder):\n    return lambda _: [1 / int(folder.name[-1])] * 6\n")
    for seed in range(4):
        Path(f"mine/seed-{seed}").mkdir(parents=True)
    with pytest.raises(training.PolicyError, match="ZeroDivisionError"):
        training.benchmark(LOTS, ["mine"], about={"mine": ABOUT["mine"] | {"loader": "mine.py:load"}}, out="results")
    with pytest.raises(ValueError, match=r"not all runs of mine have played.*mine/seed-0 failed"):
        training.submit("results", "mine", "mine.json")


@pytest.mark.parametrize("name", ["best baseline", "reference method/seed-0"])
def test_no_policy_takes_the_name_of_a_row_across_tasks(name):
    with pytest.raises(ValueError, match="cannot be named"):
        training.benchmark(LOTS, {name: held(0.0)})


def test_a_submission_is_not_ranked_where_a_later_version_has_corrected_the_task():
    fields = json.loads((Path(__file__).parents[3] / "leaderboard" / "rl.json").read_text(encoding="utf-8"))
    earlier = Submission.of(fields | {"version": "0.3.0"}, "it").current_tasks
    assert {LOTS, "EVAggIET-ERCOT-v0"} <= set(earlier)
    assert "EVParkingLot-ACN-v0" not in earlier
    assert "EVParkingLot-ACN-v0" in Submission.of(fields, "it").current_tasks
    for name in ("best baseline", "llf"):
        with pytest.raises(ValueError, match="is a baseline's"):
            Submission.of(fields | {"name": name}, "it")


def test_a_benchmark_fails_if_none_of_the_users_policies_plays():
    Path("mine/EVAggIET-v0").mkdir(parents=True)
    with pytest.warns(UserWarning, match="has no run"), pytest.raises(ValueError, match="none of your policies"):
        training.benchmark(LOTS, ["mine"])
