"""Rows from before and after a correction never mix, and a folder survives what happens around it."""

import dataclasses
import errno
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import baselines
import training
from baselines.parking import SUITES
from baselines.policy import Correction
from training.policies.first_fingerprints import first_fingerprint
from training.policies.names import find_policy

ID = "EVParkingLot-v0"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def evaluate(policies, episodes=2):
    return training.evaluate(ID, policies, episodes=episodes, options={"n_evs": 20}, out="out")


def correct(monkeypatch, *corrections):
    suite = baselines.suite(ID)
    monkeypatch.setitem(SUITES, ID, dataclasses.replace(suite, corrections=(*suite.corrections, *corrections)))


def test_outdated_rows_are_kept_named_and_left_out_until_they_are_played_again(monkeypatch):
    first = evaluate(["greedy", "renamed=llf"])
    correct(monkeypatch, Correction("llf now looks ahead", ("llf",)), Correction("no matter", options=("sessions",)))
    with pytest.warns(UserWarning, match="renamed played in ev-envs .* outdated, because llf now looks ahead"):
        evaluate(["greedy"])
    stored = pd.read_csv("out/episodes.csv")
    assert stored.decision_ms.tolist() == pytest.approx(first.decision_ms.tolist())
    assert stored.outdated.fillna("").tolist() == ["", "", *["llf now looks ahead"] * 2]
    assert pd.read_csv("out/summary.csv").policy.tolist() == ["greedy"]
    assert "because llf now looks ahead" in Path("out/report.html").read_text()

    with pytest.warns(UserWarning, match="outdated"):
        again = evaluate(["renamed=llf"], episodes=1)
    assert again.decision_ms[0] != first.decision_ms[2]
    stored = pd.read_csv("out/episodes.csv")
    assert (stored.policy.tolist(), "outdated" in stored) == (["greedy", "greedy", "renamed"], False)
    assert pd.read_csv("out/outdated.csv").decision_ms.tolist() == pytest.approx(first.decision_ms[2:].tolist())


def test_a_folder_from_a_version_with_more_corrections_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        correct(later, Correction("the reward is mended"))
        evaluate(["greedy"])
    with pytest.raises(ValueError, match="upgrade ev-envs"):
        evaluate(["greedy"])


class Stateful:
    def reset(self): ...

    def __call__(self, observation):
        return np.ones(6)


def test_rows_of_format_1_are_outdated_if_their_policy_was_played_wrongly():
    old = first_fingerprint(find_policy(ID, Stateful()))
    policy = {"fingerprint": old, "failed": None, "curve": None}
    envs = {ID: {"options": {"n_evs": 20}, "first_seed": 0, "policies": {"mine": policy}}}
    row = {"fingerprint": old, "env": ID, "policy": "mine", "seed": 0, "return": 99.0}
    Path("out").mkdir()
    Path("out/settings.json").write_text(json.dumps({"format": 1, "envs": envs}))
    Path("out/episodes.jsonl").write_text(json.dumps(row))
    with pytest.warns(UserWarning, match="0.1.0 are outdated, because it is now told when an episode starts"):
        assert evaluate({"mine": Stateful()})["return"].max() < 0
    assert pd.read_csv("out/outdated.csv")["return"].tolist() == [99]


@pytest.mark.filterwarnings("ignore:.*are outdated")
@pytest.mark.parametrize("was_misread", [False, True])
def test_rows_of_the_first_version_are_outdated_only_if_it_misread_their_file(was_misread):
    Path("day.csv").write_text("start,end,kWh\n2024-06-13T08:00+02,2024-06-13T12:00+02,5\n")
    settings = {"episodes": 2, "options": {"sessions": "day.csv"}, "out": "out"}
    training.evaluate(ID, ["greedy", "random"], **settings)
    lines = [json.loads(line) for line in Path("out/episodes.jsonl").read_text().split("\n")[1:]]
    for line in lines:
        del line["version"], line["n_corrections"]
        line["return"] += was_misread
    Path("out/episodes.jsonl").write_text("\n".join(map(json.dumps, lines)))
    for _ in range(2):
        rows = training.evaluate(ID, ["random"], **settings)
        assert (rows.decision_ms[0] != lines[2]["decision_ms"]) == was_misread
        assert ("greedy" not in pd.read_csv("out/summary.csv").policy.tolist()) == was_misread


def test_files_that_another_program_has_locked_stop_nothing(monkeypatch):
    evaluate(["greedy"], episodes=1)
    replace = Path.replace

    def refuse_open_files(path, target):
        if target.name in ("episodes.csv", "summary.csv", "report.html"):
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(path, target)

    with monkeypatch.context() as windows:
        windows.setattr(Path, "replace", refuse_open_files)
        with pytest.warns(UserWarning, match="is open in another program"):
            evaluate(["greedy"], episodes=3)
    assert len(pd.read_csv("out/episodes.new.csv")) == 3
    evaluate(["greedy"], episodes=3)
    assert len(pd.read_csv("out/episodes.csv")) == 3
    assert not list(Path("out").glob("*.new.*"))


@pytest.mark.parametrize(("n_writes", "name"), [(0, "settings.json"), (1, "episodes.jsonl"), (2, "episodes.csv")])
def test_a_full_disk_names_the_file_and_leaves_a_folder_that_goes_on(monkeypatch, n_writes, name):
    room = iter(range(n_writes))

    def sync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(os, "fsync", sync)
        with pytest.raises(OSError, match=f"No space left on device: .*{name}"):
            evaluate(["greedy"])
    assert not list(Path("out").glob("*.part"))
    assert len(evaluate(["greedy"])) == 2
