"""Warn of tables that can be played but are probably not what the user meant."""

import warnings
from collections.abc import Mapping

import pandas as pd

from ev_envs.data.cells.units import different_currencies
from ev_envs.data.findings import DataWarning
from ev_envs.data.likeness import named_total, sum_of_the_others, unlike_pair

_DEAREST_PER_KWH = 10.0  # in dollars, euros or yuan; more is a price per MWh
_MOST_ABOVE = 10  # times what drivers pay
_MOST_BELOW = 100  # likewise; wholesale prices can be far under what drivers pay
_MARKETS_APART = 5  # times the other market's typical price


def check_prices(tables: Mapping[str, pd.DataFrame], fee: tuple[str, float] | None) -> None:
    """`tables` are by their options. `fee` is the option that says what drivers pay for a kWh, with its value."""
    currencies = {option: table.attrs.get("currency", "") for option, table in tables.items()}
    typical = {option: float(table.abs().median().median()) for option, table in tables.items()}
    if different_currencies(currencies.values()):
        _warn(
            f"{' but '.join(f'{option} is in {money}' for option, money in currencies.items())}, and nothing is "
            "converted: give files in one currency, or convert one DataFrame and set its attrs['currency']"
        )
    elif min(typical.values()) > 0 and max(typical.values()) > _MARKETS_APART * min(typical.values()):
        _warn(
            f"a typical price is {' but '.join(f'{price:.3g} in {option}' for option, price in typical.items())}: "
            "check that both have one currency, and that each was read with the right unit="
        )
    for option, table in tables.items():
        _check_price_scale(option, typical[option], fee)
        if pair := unlike_pair(list(table), "price"):
            _warn(
                f"option {option}: {pair[0]!r} and {pair[1]!r} are taken as two nodes, but seem to be different kinds "
                "of price: pick one with price_nodes, or read the file with price="
            )


def _check_price_scale(option: str, typical: float, fee: tuple[str, float] | None) -> None:
    if fee and fee[1] > 0 and typical > 0:
        name, fee_per_kwh = fee
        if not fee_per_kwh / _MOST_BELOW <= typical <= fee_per_kwh * _MOST_ABOVE:
            _warn(
                f"option {option}: a typical price is {typical:g}; it is read as per kWh, and {name} is "
                f"{fee_per_kwh:g}. If it is in another unit, read it with unit=; if in another currency, set the "
                "env's fees and penalties in that one"
            )
    elif typical > _DEAREST_PER_KWH:
        _warn(f"option {option}: a typical price is {typical:g}; it is read as per kWh. If not, read it with unit=")


def check_loads_add_up(table: pd.DataFrame) -> None:
    """The columns of `base_load` are added up or dealt out, so none may hold another or be of another kind."""
    remedy = "keep only the columns to use, or read the file with load="
    if total := sum_of_the_others(table) or named_total(table):
        _warn(f"option base_load: {total!r} seems to hold other columns, which then count twice: {remedy}")
    elif pair := unlike_pair(list(table), "load"):
        _warn(f"option base_load: {pair[0]!r} and {pair[1]!r} seem to be different kinds of load: {remedy}")


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
