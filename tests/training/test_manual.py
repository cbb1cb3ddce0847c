"""Each page of the manual, followed from top to bottom in an empty folder, with shorter trainings."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from ev_envs import ENV_IDS, TASK_IDS
from tests.test_docs import PAGES
from training.cli import app

RUN_ELSEWHERE = ("your-algorithm.md", "safe.md", "examples.md")  # by tests of their own
BLOCKS = {
    name: blocks
    for name, text in PAGES.items()
    if (blocks := re.findall(r'```(sh|python|toml|text)(?: title="(.*?)")?\n(.*?)```', text, re.DOTALL))
    if name not in RUN_ELSEWHERE
}


@pytest.mark.parametrize("name", BLOCKS)
def test_a_page_runs_and_prints_what_it_shows(name, command, monkeypatch, tmp_path):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))
    monkeypatch.setattr("training.learning.curve.CURVE_EPISODES", 1)
    output = ""
    for language, title, text in BLOCKS[name]:
        if title.startswith("needs "):  # `make test-libraries` runs these
            continue
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                output = run(command, line)
        elif language == "text":
            assert_shown(text, output)
        else:
            exec(compile(text, name, "exec"), {})
    if name == "tutorial.md":
        assert_tutorials_files()


def assert_tutorials_files():
    for path in re.findall(r"`((?:runs|results)/[\w./]+)`", PAGES["tutorial.md"]):
        assert Path(path).exists()
    report = Path("results/first/report.html").read_text(encoding="utf-8")
    assert all(name in report for name in ("runs/first", "mine.py:Steady", "stochastic-mpc"))


def run(command, line):
    """A slow command of ours is only parsed."""
    program, name, *arguments = shlex.split(re.sub(r"--steps \d+", "--steps 1", line), comments=True)
    if "# slow" in line:
        if program == "ev-envs":
            parsed = typer.main.get_command(app).commands[name].make_context(name, arguments).params
            assert parsed.get("env_id") in (None, "ID", "hard", *ENV_IDS, *TASK_IDS)
        return ""
    assert program == "ev-envs", f"mark it as slow: {line}"
    status, output, errors = command(name, *arguments)
    assert status == 0, (line, errors)
    assert "--out" not in arguments or Path(arguments[arguments.index("--out") + 1]).exists()
    return output


def assert_shown(table, output):
    """Each row's words are in one printed line, in their order."""
    for row in table.splitlines():
        assert re.search(".*".join(map(re.escape, row.split())), output), (row, output)
