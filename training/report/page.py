"""The reports of a results folder: an HTML page that needs no other file, and tables for Markdown and LaTeX."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd

import baselines
from training.evaluation.across_tasks import performance_profiles
from training.evaluation.journal import VERSION
from training.evaluation.results_folder import write_csv
from training.evaluation.results_record import EnvRecord
from training.evaluation.statistics import method_of
from training.policies.entries import BOUNDS
from training.problems import problem_of
from training.problems.common.record import in_currency
from training.report.accounts import account_unit, find_accounts
from training.report.captions import facts_of
from training.report.comparisons import Comparisons, Overview
from training.report.curves import cost_curves, plot_curves
from training.report.explanations import explain
from training.report.highlights import without_further_seeds
from training.report.methods import with_budgets
from training.report.panels import Looks, looks_of
from training.report.paper import write_paper
from training.report.pictures import embed, picture_bytes
from training.report.plots import THRESHOLDS, plot_costs, plot_profiles, plot_returns
from training.report.sections import Part, Picture, Section, write_sections
from training.runtime.files import write_for_people, write_json

REQUEST = "report.json"
_RETURNS = {
    "return": "Each episode's return as a dot, with the means and their intervals",
    "difference": "Each episode's paired difference as a dot, with the means and their intervals",
}


def write_reports(folder: Path, comparisons: Comparisons) -> None:
    """Write `report.html`, `table.md`, `table.tex`, `summary.csv`, `accounts.csv`, `curves.png` and `paper/`.

    A base and methods that were named once hold until others are, so that a paper's files stay up to date.
    """
    results = comparisons.results
    earlier = read_request(folder)
    against, methods = comparisons.against or earlier.get("against"), comparisons.methods or earlier.get("methods", ())
    if against != comparisons.against:
        comparisons = Comparisons(results, against)
    versions = {"version": VERSION, "matplotlib": matplotlib.__version__}
    write_json(folder / REQUEST, {"against": against, "methods": methods, **versions})
    comparable = results.comparable_by_id()
    curves = {env_id: found for env_id, record in results.records.items() if (found := _curves(record))}
    looks = looks_of(
        method_of(name)
        for env_id, record in results.records.items()
        for name in record.policies
        if name not in (*BOUNDS, *baselines.suite(env_id).policies)
    )
    compared = [episodes for episodes, _ in comparable.values() if len(episodes)]
    overview = comparisons.overview(pd.concat(compared)) if compared else Overview(None, None, None, None)
    profiles = None if overview.tasks is None else performance_profiles(overview.tasks, THRESHOLDS)
    sections = _overview_sections(overview, profiles, looks)
    for env_id, (episodes, missing) in comparable.items():
        section = _section(folder, comparisons, env_id, episodes, missing, curves.get(env_id), looks)
        sections.append(_with_costs(section, overview, looks))
    write_paper(folder, results, overview, curves, profiles, {name: looks[name] for name in methods or looks})
    write_sections(folder, sections)
    if curves:
        write_for_people(folder / "curves.png", picture_bytes(plot_curves(curves, looks), "png"))
    if compared:
        write_csv(folder / "summary.csv", pd.concat(summary_rows(comparisons, episodes) for episodes in compared))
        write_csv(folder / "accounts.csv", pd.concat(_account_rows(comparisons, episodes) for episodes in compared))


def read_request(folder: Path) -> dict[str, Any]:
    """What a folder's reports were last written with, if by this format."""
    path = folder / REQUEST
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def _overview_sections(overview: Overview, profiles: Mapping[str, np.ndarray] | None, looks: Looks) -> list[Section]:
    sections = [Section(table.title, facts=[], table=table) for table in overview.further_tables]
    if profiles is None:
        return sections
    picture = Picture(embed(plot_profiles(profiles, looks)), "The share of each policy's scores above each score")
    return [Section("Across tasks", facts=[], table=overview.across, pictures=[picture]), *sections]


def summary_rows(comparisons: Comparisons, episodes: pd.DataFrame) -> pd.DataFrame:
    """One id's part of `summary.csv`."""
    rows = comparisons.of(episodes).summary.reset_index().assign(episodes=episodes.seed.nunique())
    rows.insert(0, "env", episodes.env.iloc[0])
    return rows


def _account_rows(comparisons: Comparisons, episodes: pd.DataFrame) -> pd.DataFrame:
    env_id = episodes.env.iloc[0]
    record = comparisons.results.records[env_id]
    accounts = find_accounts(comparisons.of(episodes).episodes, record.options)
    rows = accounts.reset_index().melt("policy", var_name="account", value_name="mean")
    rows.insert(0, "env", env_id)
    return rows.assign(unit=account_unit(env_id, record.currency))


def _section(
    folder: Path,
    comparisons: Comparisons,
    env_id: str,
    episodes: pd.DataFrame,
    missing: list[str],
    curves: Mapping[str, Any] | None,
    looks: Looks,
) -> Section:
    if not len(episodes):
        return Section(env_id, [], missing)
    record = comparisons.results.records[env_id]
    pooled, summary, table = comparisons.of(episodes)
    unit = in_currency(problem_of(env_id).return_unit, record.currency)
    pictures = [
        Picture(embed(plot_returns(pooled, summary, unit, [column])), description)
        for column, description in _RETURNS.items()
        if column in summary
    ]
    parts = explain(folder, without_further_seeds(pooled), record)
    if curves:
        note = (
            "The agent without exploration at each checkpoint, on validation episodes. A band spans the training "
            f"seeds, and a dot at 0 is the untrained agent. Returns are in units of {unit}."
        )
        drawn = [Picture(embed(plot_curves({env_id: curves}, looks)), "Return against training steps")]
        if of_costs := cost_curves({env_id: curves} if "over_budget" in summary else {}):
            drawn.append(Picture(embed(plot_curves(of_costs, looks, "cost_kwh")), "Safety cost against training steps"))
        parts.append(Part("Learning curves", notes=[note], pictures=drawn))
    return Section(env_id, facts_of(env_id, record), missing, table, pictures, parts)


def _with_costs(section: Section, overview: Overview, looks: Looks) -> Section:
    """The section of a whole task with a cost budget also has the picture of score against cost."""
    if overview.scores is None or (costs := with_budgets(overview.scores).query("task == @section.name")).empty:
        return section
    picture = Picture(embed(plot_costs(costs, looks)), "Each method's score against its safety cost")
    return dataclasses.replace(section, pictures=[*section.pictures, picture])


def _curves(record: EnvRecord) -> dict[str, Any]:
    return {name: policy.curve for name, policy in record.policies.items() if policy.curve}
