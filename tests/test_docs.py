"""The manual's code runs, and its tables are the code's."""

import re
import shlex
from pathlib import Path

import gymnasium as gym
import pytest
import typer

from ev_envs import ENV_IDS, TASK_IDS
from training.cli import app

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
BLOCKS = [(name, code) for name, text in PAGES.items() for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL)]


@pytest.mark.parametrize(("name", "code"), BLOCKS, ids=[name for name, _ in BLOCKS])
def test_the_code_runs(name, code, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exec(compile(code, name, "exec"), {})


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_the_tables_match_the_env(env_id):
    simulation = gym.make(env_id, n_evs=20).unwrapped.simulation
    page = PAGES[type(simulation).__module__.split(".")[1] + ".md"]
    fields = type(simulation.config).model_fields
    expected = {f"| `{name}` | `{field.default!r}` | {field.description} |" for name, field in fields.items()}
    rows = {line for line in page.split("## Options")[1].splitlines() if line.startswith("| `")}
    assert expected <= rows
    assert all("RT only" in row for row in rows - expected)
    for name, meaning in (*simulation.layout.shared.items(), *simulation.layout.unit.items()):
        assert f"| `{name}` | {meaning} |" in page + PAGES["interface.md"]


def test_the_commands_parse():
    blocks = "".join(re.findall(r"```sh\n(.*?)```", "".join(PAGES.values()), re.DOTALL)).replace("\\\n", "")
    lines = [shlex.split(line, comments=True) for line in blocks.splitlines() if line.startswith("ev-envs ")]
    assert len(lines) > 10
    for _, name, *arguments in lines:
        parsed = typer.main.get_command(app).commands[name].make_context(name, arguments).params
        assert parsed.get("env_id") in (None, "ID", "hard", *ENV_IDS, *TASK_IDS)


def test_the_links_lead_somewhere():
    for name, text in PAGES.items():
        for path, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            assert (ROOT / ("" if name == "README.md" else "docs") / path).exists(), (name, path)
            titles = re.findall(r"^#+ (.*)", PAGES.get(Path(path).name, text), re.MULTILINE)
            assert not heading or heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles], (
                name,
                heading,
            )
