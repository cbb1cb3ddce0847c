"""Every file of the leaderboard follows its rules, and the page is made from them."""

import json

import pytest

from benchmarks import leaderboard
from benchmarks.agents.methods import SEEDED_METHODS
from benchmarks.agents.submitting import own_submission
from benchmarks.pages import ROOT, fill_marks
from training.evaluation.submissions import Submission

TASK = "EVParkingLot-v0"


def test_every_file_is_valid_and_on_the_page():
    submissions = leaderboard.read_submissions()
    assert len({submission.name for submission in submissions}) == len(submissions)
    assert all(one.address.startswith("https://") or (ROOT / one.address).exists() for one in submissions)
    page = leaderboard.PAGE.read_text(encoding="utf-8")
    assert page == fill_marks(page, leaderboard.tables()), "run `python -m benchmarks.leaderboard`"


@pytest.mark.parametrize("method", SEEDED_METHODS)
def test_our_entries_are_the_stored_rows(method):
    assert Submission.read(leaderboard.FOLDER / f"{method}.json").tasks == own_submission(method).tasks


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda fields, returns: returns.pop("seed-2"), "2 training seeds"),
        (lambda fields, returns: returns["seed-1"].pop(), "29 episodes"),
        (lambda fields, returns: returns.update({"seed-1": [0.0] * 30}), "above the bound"),
        (lambda fields, returns: returns.update({"seed-1": [float("nan")] * 30}), "finite"),
        (lambda fields, returns: returns.update(best=returns["seed-0"]), "not named like seed-0"),
        (lambda fields, returns: fields["tasks"].update(Other=fields["tasks"][TASK]), "Other is no task"),
        (lambda fields, returns: fields.update(format=3), "format"),
        (lambda fields, returns: fields.pop("address"), "address"),
    ],
)
def test_a_file_that_breaks_a_rule_is_refused(change, message):
    fields = json.loads((leaderboard.FOLDER / "standard-ppo.json").read_text(encoding="utf-8"))
    fields["tasks"] = {TASK: fields["tasks"][TASK]}
    change(fields, fields["tasks"][TASK]["returns"])
    with pytest.raises(ValueError, match=message):
        Submission.of(fields, "it")
