"""The page "Benchmark your algorithm" at a small size, and what a reviewer then does with its folder."""

import contextlib
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from stable_baselines3 import PPO
from typer.testing import CliRunner

import training
from tests.by_hand import return_by_hand
from training.cli import app
from training.evaluation import journal
from training.evaluation.submissions import Submission
from training.policies.user_code import UserObject, loading_afresh, searching

PAGE = (Path(__file__).parents[3] / "docs" / "your-algorithm.md").read_text(encoding="utf-8")
LOTS, RT = "EVParkingLot-v0", "EVGuangdongRT-v0"
SMALLER = {"100_000": "16", "n_steps=256, batch_size=512": "n_steps=2, batch_size=16", "EVChargingSite-v1": RT}


def smaller(text):
    for large, small in SMALLER.items():
        text = text.replace(large, small)
    return text


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The folder, and what each command printed."""
    folder, printed = tmp_path_factory.mktemp("study"), {}
    with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setattr("training.learning.curve.CURVE_EPISODES", 1)
        for name, text in re.findall(r'```\w+ title="(.*?)"\n(.*?)```', smaller(PAGE), re.DOTALL):
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)
        for line in "".join(re.findall(r"```sh\n(.*?)```", smaller(PAGE), re.DOTALL)).splitlines():
            program, command, *arguments = shlex.split(line)
            if program == "python":
                with loading_afresh(), searching(folder):
                    exec(Path(command).read_text(), {})
            else:
                printed[command] = CliRunner().invoke(app, [command, *arguments], catch_exceptions=False).output
    return folder, printed


@pytest.fixture
def moved(study, tmp_path, monkeypatch):
    """The results folder of a copy of the study, seen from a third place."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(study[0], tmp_path / "far" / "away") / "results"


def test_each_variant_is_scored_under_its_own_wrapper_and_control(study):
    folder, _ = study
    rows = pd.read_csv(folder / "results" / "episodes.csv").set_index(["env", "policy", "seed"])
    run = folder / "runs" / "variant" / LOTS / "seed-1"
    model, statistics = PPO.load(run / "model.zip"), pd.read_pickle(run / "vecnormalize.pkl")
    with loading_afresh():
        wrapper = UserObject.named("wrappers.py:two_frames", folder).load()

    def act(seen):
        return model.predict(statistics.normalize_obs(seen), deterministic=True)[0]

    assert rows["return"][LOTS, "variant/seed-1", 4] == pytest.approx(
        return_by_hand(LOTS, act, 4, wrapper, control="priority")
    )


def test_the_command_names_the_wrappers_and_starts_with_scores_and_verdicts(study):
    printed = study[1]["benchmark"]
    assert re.search(r"\npolicy +score +verdict +vs stochastic-mpc", printed.split("───")[0])
    assert max(map(len, printed.splitlines())) <= 80
    text = " ".join(printed.split())
    assert "variant: It plays with control=priority, under two_frames." in text
    assert "base: It plays under clipped_reward." in text
    assert text.index("Scores by task and method") < text.index("Leads over base")


def test_the_papers_numbers_are_those_of_the_episodes(study):
    results = study[0] / "results"
    rows = pd.read_csv(results / "episodes.csv").query("env == @LOTS")
    means = rows.groupby(rows.policy.str.partition("/")[0])["return"].mean()
    by_hand = (means - means["greedy"]) / (means["bound"] - means["greedy"])
    scores = pd.read_csv(results / "paper" / "scores.csv").query("task == @LOTS").set_index("method")
    assert list(scores.index) == [
        "reference method",
        "best baseline",
        "standard-ppo",
        "rl-direct",
        "rl",
        "base",
        "variant",
    ]
    assert scores.score.tolist() == pytest.approx(by_hand[scores.policy].tolist())
    assert ((scores.score_low < scores.score) & (scores.score < scores.score_high)).all()
    leads = pd.read_csv(results / "paper" / "leads.csv").set_index("task")
    assert leads.lead[LOTS] == pytest.approx(by_hand["variant"] - by_hand["base"])

    latex = (results / "paper" / "scores.tex").read_text()
    assert f"${by_hand['variant']:.2f}_" in latex
    assert "Track &  & informed & informed & direct & direct & informed & direct & direct" in latex
    assert re.findall(r"@\w+\{([\w-]+)", (results / "paper" / "references.bib").read_text())[-2:] == [
        "sengor-peak-limitation",
        "zheng2022twophase",
    ]
    assert all((results / "paper" / name).read_bytes().startswith(b"%PDF") for name in ("curves.pdf", "profile.pdf"))
    policies = json.loads((results / "settings.json").read_text())["envs"][LOTS]["policies"]
    assert [policies[name]["curve"]["steps"][-1] for name in ("base/seed-2", "standard-ppo/seed-2")] == [16, 1_003_520]


def test_the_submission_has_each_episodes_return(study):
    submission = Submission.read(study[0] / "variant.json")
    rows = pd.read_csv(study[0] / "results" / "episodes.csv").merge(
        submission.episodes(RT), on=["env", "policy", "seed"]
    )
    assert len(rows) == 90
    assert rows.return_x.tolist() == pytest.approx(rows.return_y.tolist())
    assert (submission.track, submission.steps, submission.command) == ("direct", 16, "python train.py")
    with pytest.raises(ValueError, match="base has not stated its authors, address, command"):
        training.submit(study[0] / "results", "base", study[0] / "base.json")


def test_verify_passes_after_a_move_and_says_that_it_runs_code(study, moved):
    assert "runs the code of the policies" in study[1]["verify"]
    assert training.verify(moved, episodes=1) == ([], 12)


def edit_line(results, policy, *, forges_the_check, column="return"):
    lines = [json.loads(text) for text in (results / "episodes.jsonl").read_text().strip().splitlines()]
    for line in lines:
        if (line["env"], line["policy"]) == (LOTS, policy) and (forges_the_check or line["seed"] == 17):
            line[column] += 0.02 if column == "return" else 0.5
            if forges_the_check:
                row = {
                    key: line[key] for key in line if key not in ("fingerprint", "version", "n_corrections", "check")
                }
                line["check"] = journal._check(row, line["fingerprint"])
    (results / "episodes.jsonl").write_text("\n".join(map(json.dumps, lines)))


RUNS = Path("..", "runs", "base", LOTS)
CHANGES = {
    "a line": (
        lambda results: edit_line(results, "base/seed-0", forges_the_check=False),
        "base/seed-0 has played 29 of 30",
    ),
    "forged lines": (
        lambda results: edit_line(results, "base/seed-0", forges_the_check=True),
        r"base/seed-0: seed \d+ gives",
    ),
    "a baseline's lines": (
        lambda results: edit_line(results, "llf", forges_the_check=True),
        "llf: seed 0 is marked as stored",
    ),
    "a forged metric": (
        lambda results: edit_line(results, "base/seed-0", forges_the_check=True, column="load_factor"),
        r"base/seed-0: seed \d+ gives load_factor",
    ),
    "weights": (
        lambda results: shutil.copytree(results / RUNS / "seed-1", results / RUNS / "seed-0", dirs_exist_ok=True),
        "base/seed-0: its code, weights",
    ),
    "a wrapper": (
        lambda results: (results / ".." / "wrappers.py").write_text("two_frames = clipped_reward = lambda env: env"),
        "its code, weights or wrappers",
    ),
    "a lost policy": (lambda results: shutil.rmtree(results / RUNS / "seed-2"), "base/seed-2: cannot be played again"),
}


QUICK = ("a line", "weights")


@pytest.mark.parametrize(
    "change", [pytest.param(one, marks=[] if one in QUICK else pytest.mark.slow) for one in CHANGES]
)
def test_verify_fails_on_a_change(moved, change):
    make, message = CHANGES[change]
    make(moved)
    assert re.search(message, "\n".join(training.verify(moved, episodes=1).problems))


def test_folders_join_without_playing_and_a_taken_name_gets_its_folders(moved):
    shutil.rmtree(moved.parent / "runs")
    theirs = {"base/seed-0": lambda _: np.zeros(6), "other": lambda _: np.ones(6)}
    training.benchmark(LOTS, theirs, out="theirs")
    assert "was an object in memory" in training.verify("theirs").problems[0]
    with pytest.warns(UserWarning, match="theirs has another policy named 'base'"):
        rows = training.compare_folders([moved, "theirs"], out="joined", against="base")
    assert {"base/seed-0", "theirs: base/seed-0", "other"} <= set(rows.policy)
    assert set(pd.read_csv("joined/paper/leads.csv").policy) == {"variant", "theirs: base/seed-0", "other"}

    training.evaluate(LOTS, ["greedy"], episodes=1, options={"n_evs": 20}, out="smaller")
    for folders, keywords, message in (
        ([moved, "smaller"], {}, "smaller has EVParkingLot-v0 with other settings"),
        ([moved], {"out": "theirs"}, "is a results folder"),
        (moved, {"against": "bse"}, "no policy has that name"),
        ("far", {}, "not a results folder"),
    ):
        with pytest.raises(ValueError, match=message):
            training.compare_folders(folders, **keywords)


def test_report_chooses_and_orders_the_papers_methods_and_keeps_the_choice(moved):
    training.compare_folders(moved, methods=["variant", "best baseline", "base"])
    training.compare_folders(moved)
    scores = pd.read_csv(moved / "paper" / "scores.csv")
    assert scores.method.tolist() == ["variant", "best baseline", "base"] * 3
    assert (moved / "paper" / "leads.tex").exists()
    with pytest.raises(ValueError, match="--method varient: those with scores"):
        training.compare_folders(moved, methods=["varient"])
