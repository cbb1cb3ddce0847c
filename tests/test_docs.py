"""The manual's tables and links are right. `training/test_manual.py` runs its code and commands."""

import dataclasses
import re
import tomllib
from pathlib import Path

import gymnasium as gym
import pytest
import yaml

from benchmarks.pages import fill_marks
from docs.tables import tables_by_page
from ev_envs import ENV_IDS
from tests.released import interface

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
BLOCKS = [(name, code) for name, text in PAGES.items() for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL)]


def test_the_tables_of_options_and_observations_are_the_codes():
    for path, tables in tables_by_page().items():
        assert PAGES[path.name] == fill_marks(PAGES[path.name], tables), "run `python -m docs.tables`"


def test_every_page_is_in_the_sites_menu():
    menu = (ROOT / "mkdocs.yml").read_text(encoding="utf-8")
    assert set(re.findall(r"[\w-]+\.md", menu)) == set(PAGES) - {"README.md"}


def test_every_example_is_on_its_page():
    shown = re.findall(r'--8<-- "examples/(.*)"', PAGES["examples.md"])
    assert sorted(shown) == sorted(path.name for path in (ROOT / "examples").glob("[!_]*.py"))


def test_the_links_lead_somewhere():
    for name, text in PAGES.items():
        for path, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            if path.startswith("https://"):
                continue
            assert (ROOT / ("" if name == "README.md" else "docs") / path).exists(), (name, path)
            titles = re.findall(r"^#+ (.*)", PAGES.get(Path(path).name, text), re.MULTILINE)
            assert not heading or heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles], (
                name,
                heading,
            )


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_each_field_of_a_view_is_in_the_reference(env_id):
    env = gym.make(env_id, n_evs=20).unwrapped
    env.reset(seed=0)
    view = env.view()
    for part in (view, getattr(view, "vehicles", view)):
        assert f".{type(part).__name__}\n" in PAGES["api.md"]
        docstrings = "".join(own.__doc__ or "" for own in type(part).__mro__)
        public = {field.name for field in dataclasses.fields(part) if not field.name.startswith("_")}
        assert public == set(re.findall(r"^ +(\w+): ", docstrings, re.MULTILINE))


def test_the_reference_lists_exactly_what_is_offered():
    listed = {":".join(path.rsplit(".", 1)) for path in re.findall(r"^::: (\S+)", PAGES["api.md"], re.MULTILINE)}
    offered = set(interface.offered_paths())
    assert listed <= offered
    under_other_names = [interface.find(path) for path in listed]
    assert [path for path in offered - listed if not any(interface.find(path) is x for x in under_other_names)] == []


def test_the_examples_and_the_manual_import_only_what_is_offered():
    sources = [code for _, code in BLOCKS] + [path.read_text() for path in (ROOT / "examples").glob("*.py")]
    imports = re.findall(r"^from ((?:ev_envs|baselines|training)\S*) import (.+)", "\n".join(sources), re.MULTILINE)
    used = {f"{module}:{name}" for module, names in imports for name in names.split(", ")}
    assert used
    assert used <= set(interface.offered_paths())


def test_the_citation_file_has_the_packages_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == project["version"]


def test_the_manuals_vector_env_counts_rightly_under_gymnasiums_wrappers():
    (code,) = [code for name, code in BLOCKS if name == "interface.md" and "make_vec" in code]
    exec(code, made := {})
    envs = gym.wrappers.vector.NormalizeObservation(gym.wrappers.vector.RecordEpisodeStatistics(made["envs"]))
    envs.reset(seed=0)
    infos = [envs.step(envs.action_space.sample())[4] for _ in range(2 * 97)]
    assert [set(info["episode"]["l"]) for info in infos if "episode" in info] == [{96}, {96}]
