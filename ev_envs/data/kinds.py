"""Tell by its columns what a file holds."""

import os

from ev_envs.data import layouts
from ev_envs.data.cells.columns import matching
from ev_envs.data.findings import Findings
from ev_envs.data.formats.tables import read_table
from ev_envs.data.prices import PRICE
from ev_envs.data.sessions import ENERGY, NOT_ENERGY
from ev_envs.data.times.session_times import ARRIVAL


def guess_kind(path: str | os.PathLike[str], *, encoding: str | None = None, sheet: str | None = None) -> str:
    """`prices`, `sessions` or `load`."""
    with Findings(path).naming_errors():
        table = read_table(path, encoding=encoding, sheet=sheet)
    energies = matching(table, ENERGY, f"{NOT_ENERGY}|mwh|{PRICE.words}")
    if layouts.recognise(table, layouts.SESSIONS).has or (energies and matching(table, ARRIVAL)):
        return "sessions"
    is_load = (
        matching(table, r"load|demand|last\b|负荷|\b[km]w\b") and not layouts.recognise(table, layouts.PRICES).unit
    )
    return "load" if is_load and not matching(table, PRICE.words, PRICE.but) else "prices"
