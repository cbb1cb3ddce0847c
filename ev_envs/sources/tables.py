"""Read and check the tables that an env's options name."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from ev_envs.core.config import PriceFileConfig
from ev_envs.data.cells.columns import listed
from ev_envs.data.findings import DataWarning
from ev_envs.data.loads import read_load
from ev_envs.data.prices import read_prices
from ev_envs.sources.cache import read_once
from ev_envs.sources.plausibility import check_loads_add_up, check_prices
from ev_envs.sources.typical_days import day_of_numbers, fill_days, is_undated

_MARKETS = ("day_ahead_prices", "real_time_prices")


def price_tables(
    config: PriceFileConfig,
    choose: Callable[[list[str]], Sequence[str]],
    *,
    n_days: int = 1,
    fee_option: str | None = None,
) -> dict[str, pd.DataFrame]:
    """Both markets' prices at the nodes that `choose` picks from those that both have.

    A single day is repeated to the `n_days` that the env needs. `fee_option` names what drivers pay for a kWh, which
    the prices' size is checked against.
    """
    day_ahead, real_time = (price_table(option, getattr(config, option)) for option in _MARKETS)
    day_ahead, real_time = _at_same_nodes(day_ahead, real_time), _at_same_nodes(real_time, day_ahead)
    if day_ahead.shape[1] == real_time.shape[1] == 1:
        real_time.columns = day_ahead.columns
    nodes = _choose_shared(day_ahead, real_time, choose)
    day_ahead, real_time = day_ahead[nodes], real_time[nodes]
    check_prices(
        dict(zip(_MARKETS, (day_ahead, real_time), strict=True)),
        (fee_option, getattr(config, fee_option)) if fee_option else None,
    )
    return {
        "day_ahead_prices": fill_days("day_ahead_prices", day_ahead, n_days, beside=real_time),
        "real_time_prices": fill_days("real_time_prices", real_time, n_days, beside=day_ahead),
    }


def price_table(option: str, source: Any) -> pd.DataFrame:
    """An option of prices, per kWh. One day's numbers give a day without a date."""
    return day_of_numbers(source, "price") if isinstance(source, tuple) else timed_table(option, source, read_prices)


def load_table(source: Any) -> pd.DataFrame:
    """The option `base_load`, in kW."""
    table = timed_table("base_load", source, read_load)
    check_loads_add_up(table)
    return table


def read_as_written(source: Any) -> pd.DataFrame:
    """A series that is neither a price nor a power, with its numbers as they stand in the file."""
    return read_load(source, unit="kW")


def _at_same_nodes(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """A single day's single column holds for every node of the other market."""
    if is_undated(table) and table.shape[1] == 1 and (other.shape[1] > 1 or not is_undated(other)):
        return table.iloc[:, [0] * other.shape[1]].set_axis(other.columns, axis=1)
    return table


def _choose_shared(
    day_ahead: pd.DataFrame, real_time: pd.DataFrame, choose: Callable[[list[str]], Sequence[str]]
) -> list[str]:
    shared = [node for node in day_ahead if node in real_time]
    if not shared:
        raise ValueError(
            f"day_ahead_prices has {listed(list(day_ahead))} and real_time_prices has {listed(list(real_time))}: "
            "they need a node of the same name"
        )
    nodes = list(choose(shared))
    with contextlib.suppress(ValueError):  # the wider choice may be an open one
        if passed_over := [node for node in choose(list(day_ahead)) if node not in shared]:
            message = f"only day_ahead_prices has {listed(passed_over)}, so the nodes are {listed(nodes)}"
            warnings.warn(f"{message}; price_nodes picks others", DataWarning, stacklevel=3)
    return nodes


def read_option(option: str, source: Any, reader: Callable[[Any], pd.DataFrame]) -> pd.DataFrame:
    """Read what an option names, saying how a reader's arguments can be given."""
    try:
        table = read_once(reader, source)
    except ValueError as error:
        way = f" to {reader.__name__} and pass its result, or save it with `ev-envs inspect --out`"
        if not str(error).endswith("="):
            way = f". Give such arguments{way}" if "=" in str(error) else ""
        raise ValueError(f"option {option}: {error}{way}") from None
    has_dates = not (isinstance(table.index, pd.DatetimeIndex) and is_undated(table))
    if table.attrs["zone"] == "UTC" and has_dates and not isinstance(source, pd.DataFrame):
        warnings.warn(f"option {option}: days follow UTC; for a local day, read the file with tz=", DataWarning, 2)
    return table


def timed_table(option: str, source: Any, reader: Callable[[Any], pd.DataFrame]) -> pd.DataFrame:
    """An option's file or DataFrame, checked to be numbers by the starts of their intervals."""
    table = source if isinstance(source, pd.DataFrame) else read_option(option, source, reader)
    if not isinstance(table.index, pd.DatetimeIndex) or table.index.tz is None or table.index.hasnans:
        raise ValueError(f"option {option}: the DataFrame needs a time-zone-aware index of interval starts")
    if len(table) < 2 or table.empty or table.index.has_duplicates or table.columns.has_duplicates:
        raise ValueError(f"option {option}: needs a column, two times or more, and no time or column twice")
    if not all(map(pd.api.types.is_numeric_dtype, table.dtypes)):
        raise ValueError(f"option {option}: every column must hold numbers")
    return table.sort_index().astype(float).rename(columns=str)
