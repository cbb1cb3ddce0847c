"""What users stored with a release opens whole, plays, resumes and extends."""

import json
import shutil
from pathlib import Path

import minari
import numpy as np
import pandas as pd
import pytest

import baselines
import training
from ev_envs.tasks import RETIRED
from tests.released import folders
from training.evaluation.submissions import Submission
from training.evaluation.time_series import read_series

pytestmark = pytest.mark.filterwarnings("ignore:.*training steps", "ignore:.*are outdated")
KEY = ["env", "policy", "seed"]


def expected_outdated(folder):
    """By id and name, the policies whose rows a correction has changed, or that are in doubt."""
    envs = json.loads(Path(folder, "settings.json").read_text())["envs"]
    found = set()
    for line in map(json.loads, Path(folder, "episodes.jsonl").read_text().strip().splitlines()):
        env_id, name, options = line["env"], line["policy"], envs[line["env"]]["options"]
        may_be_misread = "version" not in line and "sessions" in options
        has_unknown_function = line.get("version", "0.1.0") < "0.3" and "bids" in options
        if env_id in RETIRED or may_be_misread or has_unknown_function:
            found.add((env_id, name))
            continue
        for correction in baselines.suite(env_id).corrections[line.get("n_corrections", 0) :]:
            is_of_policy = not correction.policies or name in correction.policies
            if is_of_policy and (not correction.options or set(correction.options) & set(options)):
                found.add((env_id, name))
    return found


def assert_rows_are_kept(before, folder, outdated=(), key=KEY):
    """Equal times show that no episode was played again. Another agent may ship as `rl` by now."""
    set_apart = Path(folder, "outdated.csv")
    if set_apart.exists():
        replaced = pd.read_csv(set_apart).query("policy == 'rl'")
        outdated = {*outdated, *zip(replaced.env, replaced.policy, strict=True)}
    is_outdated = np.array([pair in outdated for pair in zip(before.env, before.policy, strict=True)])
    for rows, file in ((before[~is_outdated], "episodes.csv"), (before[is_outdated], "outdated.csv")):
        if len(rows):
            kept = rows[key].merge(pd.read_csv(Path(folder, file)), on=key).reindex(columns=before.columns)
            given = rows.reset_index(drop=True).dropna(axis=1, how="all").drop(columns="stored", errors="ignore")
            pd.testing.assert_frame_equal(kept[given.columns], given, check_dtype=False)


def skip_unless(is_there):
    if not is_there:
        pytest.skip("this release's fixture does not have the case")


@pytest.fixture(autouse=True)
def _in_a_copy(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    monkeypatch.setattr("training.learning.curve.CURVE_EPISODES", 1)
    folders.write_users_files()


@pytest.mark.parametrize("name", folders.RUNS)
def test_a_stopped_run_resumes_to_the_agent_that_the_release_trained(name):
    folder = Path("runs", name)
    skip_unless(folder.exists())
    env_id, settings = folders.RUNS[name]
    was_on = json.loads((folder / "run.json").read_text())["env"]
    stopped_at, curve = folders.first_weights(folder), pd.read_csv(folder / "curve.csv")
    training.train(env_id, folder, resume=True, options=settings["options"], wrapper=settings.get("wrapper"))
    with np.load("final_weights.npz") as final:
        error, whole_way = (np.abs(own - final[name]).mean() for own in (folders.first_weights(folder), stopped_at))
    # A run on a retired id goes on in the one that took its place.
    assert error < whole_way / (2 if was_on in RETIRED else 100)
    resumed = pd.read_csv(folder / "curve.csv")
    assert resumed["return"][: len(curve)].tolist() == pytest.approx(curve["return"].tolist())
    assert resumed.steps.iloc[-1] >= settings.get("steps", folders.RUN_STEPS) > curve.steps.iloc[-1]


@pytest.mark.parametrize("env_id", folders.EVALUATIONS)
def test_a_results_folder_keeps_its_rows_and_takes_more(env_id):
    policies, options = folders.EVALUATIONS[env_id]
    before, outdated = pd.read_csv("evaluation/episodes.csv"), expected_outdated("evaluation")
    skip_unless(env_id in before.env.replace(RETIRED).tolist())
    more = {"episodes": folders.EPISODES + 1, "options": options}
    extended = training.evaluate(env_id, [*policies, "random"], out="evaluation", **more)
    assert_rows_are_kept(before, "evaluation", outdated)
    fresh = training.evaluate(env_id, [*policies, "random"], **more)
    assert extended["return"].tolist() == pytest.approx(fresh["return"].tolist(), rel=1e-5)
    assert "random" in Path("evaluation/report.html").read_text(encoding="utf-8")


def test_a_results_folder_keeps_its_time_series():
    skip_unless(Path("evaluation/courses.jsonl").exists())
    rows = pd.read_csv("evaluation/episodes.csv", float_precision="round_trip").query("env == 'EVAggIET-v0'")
    series = read_series(Path("evaluation"), rows.to_dict("records"))
    assert [own["reward"].sum() for own in series.values()] == pytest.approx(rows["return"].tolist(), rel=1e-5)


def test_a_sweep_folder_keeps_its_rows_and_takes_more():
    skip_unless(Path("sweep").exists())
    before = pd.read_csv("sweep/episodes.csv")
    extended = training.evaluate(**folders.SWEEP, episodes=folders.EPISODES + 1, out="sweep")
    assert_rows_are_kept(before, "sweep", key=[*KEY, *folders.SWEEP["sweep"]])
    fresh = training.evaluate(**folders.SWEEP, episodes=folders.EPISODES + 1)
    assert extended["return"].tolist() == pytest.approx(fresh["return"].tolist(), rel=1e-5)


def test_a_benchmarks_folder_keeps_its_rows():
    skip_unless(Path("benchmark").exists())
    before, outdated = pd.read_csv("benchmark/episodes.csv"), expected_outdated("benchmark")
    training.benchmark(**folders.BENCHMARK, out="benchmark")
    assert_rows_are_kept(before, "benchmark", outdated)


def test_a_study_keeps_its_scores_and_its_submission_and_sets_a_retired_task_apart():
    skip_unless(Path("study").exists())
    task_id, by_method = folders.PAPER["tasks"][0], ["task", "method"]
    before, outdated = pd.read_csv("study/episodes.csv"), expected_outdated("study")
    scores = pd.read_csv("study/paper/scores.csv").query("task == @task_id").set_index(by_method).score
    training.benchmark(**folders.PAPER | {"tasks": task_id}, out="study")
    assert_rows_are_kept(before, "study", outdated)
    again = pd.read_csv("study/paper/scores.csv").set_index(by_method).score
    assert set(again.index) == set(scores.index)
    kept = scores.drop(["rl", "rl-direct"], level="method")  # those now have three training seeds
    assert again[kept.index].tolist() == pytest.approx(kept.tolist())
    assert "EVChargingSite-v1 has taken its place" in Path("study/report.html").read_text(encoding="utf-8")
    training.submit("study", "full", "again.json")
    submitted = Submission.read(Path("submission.json"))
    assert submitted.text() == Path("submission.json").read_text(encoding="utf-8")
    assert Submission.read(Path("again.json")).tasks[task_id].returns == submitted.tasks[task_id].returns


def test_a_methods_runs_for_a_retired_id_play_the_one_that_took_its_place():
    skip_unless(Path("runs/td3").exists())
    shutil.copytree("runs/td3", "method/EVChargingSite-v0")
    rows = training.evaluate("EVChargingSite-v1", ["method", "runs/td3"], episodes=1, options={"n_days": 1})
    assert (len(rows), rows["return"].nunique()) == (2, 1)


def test_a_users_own_model_plays_as_it_did():
    skip_unless(Path("own").exists())
    env_id, options = folders.MODEL
    rows = training.evaluate(env_id, ["own/model.zip"], episodes=folders.EPISODES, options=options)
    assert rows["return"].tolist() == pytest.approx(pd.read_csv("own/returns.csv")["return"].tolist(), rel=1e-4)


@pytest.mark.parametrize("dataset_id", folders.DATASETS)
def test_a_recorded_dataset_replays_in_its_own_env(dataset_id, monkeypatch):
    skip_unless(Path("datasets").exists())
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(Path("datasets").absolute()))
    dataset = minari.load_dataset(dataset_id)
    env, episode = dataset.recover_environment(), dataset[0]
    (about,) = dataset.storage.get_episode_metadata([0])
    env.reset(seed=int(about["seed"]))
    assert [env.step(action)[1] for action in episode.actions] == pytest.approx(episode.rewards.tolist())
