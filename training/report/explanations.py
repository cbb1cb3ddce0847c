"""Why the policies of one table differ: their accounts, a few of their episodes, and their leads by date."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

import baselines
from training.evaluation.results_record import EnvRecord
from training.evaluation.time_series import read_series
from training.problems import problem_of
from training.problems.common.record import EpisodeSeries, in_currency
from training.report.accounts import account_unit, accounts_table, explain_difference, find_accounts, less_those_of
from training.report.highlights import Highlight, PolicyRoles, drawn_rows, find_highlights, find_roles, leads
from training.report.marks import marked
from training.report.overlays import plot_series
from training.report.panels import colours_of
from training.report.pictures import embed
from training.report.plots import plot_leads_by_day
from training.report.sections import Part, Picture
from training.runtime.seeds import FIRST_SEEDS

_ACCOUNTS = "Where the return comes from"
_PANELS = "From the top, a picture has what the policies faced, what they did, and where their returns drew apart."


class _Subject(NamedTuple):
    """One id's episodes, with what is known of them."""

    env_id: str
    episodes: pd.DataFrame
    record: EnvRecord
    roles: PolicyRoles

    @property
    def return_unit(self) -> str:
        return in_currency(problem_of(self.env_id).return_unit, self.record.currency)


def explain(folder: Path, episodes: pd.DataFrame, record: EnvRecord) -> list[Part]:
    """The parts of a page that follow one id's table. The episodes have passed `pool_seeds`."""
    roles = find_roles(episodes)
    accounts = _accounts(episodes, record, roles)
    if roles is None:
        return [accounts] if accounts else []
    subject = _Subject(episodes.env.iloc[0], episodes, record, roles)
    return list(filter(None, [accounts, _single_episodes(folder, subject), _by_date(subject)]))


def _accounts(episodes: pd.DataFrame, record: EnvRecord, roles: PolicyRoles | None) -> Part | None:
    accounts = find_accounts(episodes, record.options)
    if accounts.empty:
        return None
    unit = account_unit(episodes.env.iloc[0], record.currency)
    marks = {name: marked(name, rows) for name, rows in episodes.groupby("policy")}
    caption = "Costs are negative. The return is the total times a constant. Unused accounts are left out."
    means = accounts_table(f"Means of an episode, in {unit}", accounts.rename(marks), caption)
    if roles is None or roles.yardstick not in accounts.index:
        return Part(_ACCOUNTS, tables=[means])
    differences = less_those_of(accounts, roles.yardstick)
    explained = [name for name in roles.explained if name in differences.index]
    sentences = [explain_difference(differences.loc[name], roles.yardstick, unit) for name in explained]
    title = f"Less those of {roles.yardstick}, in {unit}"
    caption = "Green is a gain, and red a loss. Accounts in which all are equal are left out."
    against = accounts_table(title, differences.rename(marks), caption, signed=True)
    return Part(_ACCOUNTS, lead=sentences, tables=[means, against], tinted=against)


def _single_episodes(folder: Path, subject: _Subject) -> Part:
    roles = subject.roles
    rows = drawn_rows(subject.episodes, roles)
    found = read_series(folder, rows.to_dict("records"))
    rows = rows.assign(is_found=[key in found for key in zip(rows.policy, rows.seed, strict=True)])
    pictures = []
    for highlight in find_highlights(subject.episodes, roles):
        here = rows[(rows.seed == highlight.seed) & rows.is_found]
        by_policy = {
            name: [found[run, highlight.seed] for run in here.policy[here.method == name]] for name in roles.drawn
        }
        if by_policy[highlight.policy]:
            pictures.append(_picture(subject, highlight, {name: runs for name, runs in by_policy.items() if runs}))
    notes = _on_missing(rows[~rows.is_found])
    if pictures:
        notes.insert(0, f"Episodes are ranked by the lead over {roles.yardstick}. {_PANELS}")
    return Part("Single episodes", notes=notes, pictures=pictures)


def _picture(subject: _Subject, highlight: Highlight, by_policy: dict[str, list[EpisodeSeries]]) -> Picture:
    yardstick, seed = subject.roles.yardstick, highlight.seed
    row = subject.episodes[subject.episodes.seed == seed].iloc[0]
    day = f", from {row.day}" if pd.notna(row.get("day")) else ""
    title = f"{'Worst' if highlight.is_worst else 'Median'} episode of {highlight.policy}: seed {seed}{day}"
    lead = leads(subject.episodes, yardstick).loc[seed, highlight.policy]
    split = row.split if pd.notna(row.get("split")) else "test"
    flags = f"--seed {seed - FIRST_SEEDS.get(split, 0)}" + ("" if split == "test" else f" --split {split}")
    caption = (
        f"Its lead over {yardstick} is {lead:+z,.3f} here, in units of {subject.return_unit}. "
        f"For each step's numbers, run ev-envs trace {subject.env_id} {flags} with your policies and options."
    )
    figure = plot_series(subject.env_id, by_policy, yardstick, subject.record.currency)
    return Picture(embed(figure), "Prices or demand, power and return over the episode", title, caption)


def _on_missing(rows: pd.DataFrame) -> list[str]:
    is_stored = rows.stored.astype(bool) if "stored" in rows else pd.Series(False, rows.index)
    notes = []
    if stored := ", ".join(rows.method[is_stored].unique()):
        notes.append(
            f"Not drawn: {stored}, of which only the totals are stored. "
            "Run ev-envs benchmark again with --trace-baselines, which plays these episodes alone."
        )
    if others := ", ".join(rows.method[~is_stored].unique()):
        notes.append(f"Not drawn: {others}, whose steps this folder has not kept. ev-envs trace draws any episode.")
    return notes


def _by_date(subject: _Subject) -> Part | None:
    episodes, roles = subject.episodes, subject.roles
    if "day" not in episodes or episodes.day.isna().any() or episodes.day.nunique() < 2:
        return None
    naive = baselines.suite(subject.env_id).naive
    names = [name for name in roles.drawn if name in roles.explained or name not in (naive, roles.yardstick)]
    colours = {
        name: colour for name, colour in colours_of(roles.drawn, roles.yardstick, naive).items() if name in names
    }
    by_seed = leads(episodes, roles.yardstick)[names]
    by_day = by_seed.set_axis(pd.to_datetime(episodes.groupby("seed").day.first()[by_seed.index])).sort_index()
    each = plot_leads_by_day(by_day, colours, f"Lead over {roles.yardstick}\n({subject.return_unit})", joined=False)
    summed = plot_leads_by_day(by_day.cumsum(), colours, f"Sum of the leads\n({subject.return_unit})", joined=True)
    pictures = [
        Picture(embed(each), "Each episode's lead against its date", "Each episode"),
        Picture(embed(summed), "The sum of the leads against the date", "All episodes up to a date"),
    ]
    note = f"A lead is the return less that of {roles.yardstick}. A jump in the sum shows a day that weighs much."
    return Part("Over time", notes=[note], pictures=pictures)
