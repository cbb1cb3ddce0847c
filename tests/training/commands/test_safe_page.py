"""The page "Safe and multi-agent learning" at a small size."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.test_docs import PAGES

BLOCKS = re.findall(r'```(\w+)(?: title="(.*?)")?\n(.*?)```', PAGES["safe.md"], re.DOTALL)


def test_it_leads_from_two_learners_to_their_table_and_figures(command, monkeypatch):
    monkeypatch.setattr("training.learning.curve.CURVE_EPISODES", 1)
    for language, title, text in BLOCKS:
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        else:
            for program, *arguments in map(shlex.split, text.splitlines()):
                if program == "python":
                    monkeypatch.setattr(sys, "argv", [*arguments, "--seeds", "1", "--steps", "1"])
                    runpy.run_path(arguments[0], run_name="__main__")
                else:
                    status, _, errors = command(*arguments)
                    assert status == 0, errors
    rows = pd.read_csv("results/episodes.csv")
    rows = rows[rows.policy.str.match("constrained|independent")]
    assert len(rows) == 200
    assert rows.local.all()
    scores = pd.read_csv("results/paper/scores.csv").set_index("method")
    assert scores.cost_kwh["constrained/seed-0"] == pytest.approx(
        rows[rows.policy.str.match("constrained")].cost_kwh.mean()
    )
    for name in re.findall(r"`([\w-]+\.(?:pdf|tex))`", PAGES["safe.md"]):
        assert Path("results/paper", name).stat().st_size
