"""A traced episode as a table of its accounts, and as a picture."""

import dataclasses
from typing import TYPE_CHECKING

import baselines
from training.evaluation.provenance import find_currency
from training.evaluation.tracing import TracedEpisode
from training.report.accounts import account_unit, accounts_table, find_accounts
from training.report.captions import name_episode, on_units
from training.report.marks import marked, on_marks
from training.report.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def trace_table(episode: TracedEpisode) -> Table:
    """A column for each policy, with its accounts and its return."""
    setting, totals = episode.setting, episode.totals()
    currency = find_currency(setting.env_id, setting.config)
    accounts = find_accounts(totals, dict(setting.config)).rename(_marks(episode)).T
    unit = account_unit(setting.env_id, currency)
    notes = [
        f"The accounts are in {unit}, and costs are negative.",
        *on_units(setting.env_id, currency),
        *on_marks(totals),
    ]
    table = accounts_table(_title(episode), accounts.rename_axis("account"), " ".join(notes))
    returns = ["return", *(f"{total:z,.3f}" for total in totals["return"])]
    return dataclasses.replace(table, rows=[*table.rows, returns])


def trace_figure(episode: TracedEpisode) -> "Figure":
    """The policies over each other, held against the reference method if it is among them, or else the last."""
    from training.report.overlays import plot_series  # matplotlib is slow to import

    setting, names = episode.setting, list(episode.replays)
    reference = baselines.suite(setting.env_id).reference
    yardstick = reference if reference in names else names[-1] if len(names) > 1 else None
    series = {name: [replay.series] for name, replay in episode.replays.items()}
    return plot_series(
        setting.env_id, series, yardstick, find_currency(setting.env_id, setting.config), _title(episode)
    )


def _marks(episode: TracedEpisode) -> dict[str, str]:
    return {name: marked(name, rows) for name, rows in episode.totals().groupby("policy")}


def _title(episode: TracedEpisode) -> str:
    env = next(iter(episode.replays.values())).env
    return name_episode(episode.setting.env_id, episode.setting.options, episode.seed, env.day)
