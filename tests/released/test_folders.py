"""What users stored with a release opens, resumes and extends."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baselines
import training
from tests.released import folders
from training.learning import train
from training.policies.names import find_policy
from training.policies.run_folder import read_run

pytestmark = pytest.mark.filterwarnings("ignore:.*training steps", "ignore:.*are outdated")
KEY = ["env", "policy", "seed"]


def corrected_policies(folder, named_id):
    """By id and name, those whose rows in a folder are outdated: by a later correction, or by a new shipped agent."""
    envs = json.loads(Path(folder, "settings.json").read_text())["envs"]
    corrected = set()
    for line in map(json.loads, Path(folder, "episodes.jsonl").read_text().strip().splitlines()):
        env_id, name = line["env"], line["policy"]
        for correction in baselines.suite(env_id).corrections[line.get("n_corrections", 0) :]:
            is_of_policy = not correction.policies or name in correction.policies
            if is_of_policy and (not correction.options or set(correction.options) & set(envs[env_id]["options"])):
                corrected.add((env_id, name))
        # Another shipped agent shows only once it is named again.
        if (env_id, name) == (named_id, "rl") and line["fingerprint"] != find_policy(env_id, "rl").fingerprint():
            corrected.add((env_id, name))
    return corrected


def assert_rows_are_kept(before, folder, corrected=(), key=KEY):
    """Equal times show that no episode was played again."""
    is_corrected = np.array([pair in corrected for pair in zip(before.env, before.policy, strict=True)])
    for rows, file in ((before[~is_corrected], "episodes.csv"), (before[is_corrected], "outdated.csv")):
        if len(rows):
            kept = rows[key].merge(pd.read_csv(Path(folder, file)), on=key).reindex(columns=before.columns)
            pd.testing.assert_frame_equal(kept, rows.reset_index(drop=True), check_dtype=False)


def skip_unless(is_there):
    if not is_there:
        pytest.skip("this release's fixture does not have the case")


@pytest.fixture(autouse=True)
def _in_a_copy(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    folders.write_users_files()


@pytest.mark.parametrize("name", folders.RUNS)
def test_a_stopped_run_resumes_to_the_agent_that_the_release_trained(name):
    folder = Path("runs", name)
    skip_unless(folder.exists())
    env_id, settings = folders.RUNS[name]
    stopped_at = read_run(folder)[1].layers[0][0]
    train(env_id, folder, resume=True, options=settings["options"], wrapper=settings.get("wrapper"))
    with np.load("final_weights.npz") as final:
        error = np.abs(read_run(folder)[1].layers[0][0] - final[name]).mean()
        assert error < np.abs(stopped_at - final[name]).mean() / 100
    n_steps = settings.get("steps", folders.RUN_STEPS)
    assert pd.read_csv(folder / "curve.csv").query("steps > 0").steps.tolist() == [n_steps // 2, n_steps]


@pytest.mark.parametrize("env_id", folders.EVALUATIONS)
def test_a_results_folder_keeps_its_rows_and_takes_more(env_id):
    policies, options = folders.EVALUATIONS[env_id]
    before = pd.read_csv("evaluation/episodes.csv")
    skip_unless(env_id in before.env.tolist())
    corrected = corrected_policies("evaluation", env_id)
    more = {"episodes": folders.EPISODES + 1, "options": options}
    extended = training.evaluate(env_id, [*policies, "random"], out="evaluation", **more)
    assert_rows_are_kept(before, "evaluation", corrected)
    fresh = training.evaluate(env_id, [*policies, "random"], **more)
    assert extended["return"].tolist() == pytest.approx(fresh["return"].tolist(), rel=1e-5)
    assert "random" in Path("evaluation/report.html").read_text(encoding="utf-8")


def test_a_sweep_folder_keeps_its_rows_and_takes_more():
    skip_unless(Path("sweep").exists())
    before = pd.read_csv("sweep/episodes.csv")
    extended = training.evaluate(**folders.SWEEP, episodes=folders.EPISODES + 1, out="sweep")
    assert_rows_are_kept(before, "sweep", key=[*KEY, *folders.SWEEP["sweep"]])
    fresh = training.evaluate(**folders.SWEEP, episodes=folders.EPISODES + 1)
    assert extended["return"].tolist() == pytest.approx(fresh["return"].tolist(), rel=1e-5)


def test_a_benchmarks_folder_keeps_its_rows():
    skip_unless(Path("benchmark").exists())
    before = pd.read_csv("benchmark/episodes.csv")
    corrected = corrected_policies("benchmark", folders.BENCHMARK["tasks"])
    training.benchmark(**folders.BENCHMARK, out="benchmark")
    assert_rows_are_kept(before, "benchmark", corrected)
