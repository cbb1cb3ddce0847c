"""Read and check the tables that an env's options name."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from ev_envs.core.config import PriceFileConfig
from ev_envs.data.findings import DataWarning
from ev_envs.data.loads import read_load
from ev_envs.data.prices import read_prices


def price_tables(config: PriceFileConfig, choose: Callable[[list[str]], Sequence[str]]) -> dict[str, pd.DataFrame]:
    """Both markets' prices at the nodes that `choose` picks from the day-ahead ones."""
    names = ("day_ahead_prices", "real_time_prices")
    day_ahead, real_time = (_table(name, getattr(config, name), read_prices) for name in names)
    if day_ahead.shape[1] == real_time.shape[1] == 1:
        real_time.columns = day_ahead.columns
    nodes = list(choose(list(day_ahead.columns)))
    if odd := [node for node in nodes if node not in real_time]:
        raise ValueError(f"only one of day_ahead_prices and real_time_prices has the node {odd[0]!r}")
    tables = dict(zip(names, (day_ahead[nodes], real_time[nodes]), strict=True))
    for name, table in tables.items():
        if (typical := table.abs().median().median()) > 10:
            warnings.warn(f"option {name}: a typical price is {typical:g}; it is read as per kWh", DataWarning, 2)
    return tables


def load_table(source: Any) -> pd.DataFrame:
    """The option `base_load`, in kW."""
    return _table("base_load", source, read_load)


def read_option(option: str, source: Any, reader: Callable[[Any], pd.DataFrame]) -> pd.DataFrame:
    """Read what an option names, saying how a reader's arguments can be given."""
    try:
        table = reader(source)
    except ValueError as error:
        way = f" to {reader.__name__} and pass its result, or save it with `ev-envs inspect --out`"
        raise ValueError(f"option {option}: {error}{way if '=' in str(error) else ''}") from None
    if table.attrs["zone"] == "UTC" and not isinstance(source, pd.DataFrame):
        warnings.warn(f"option {option}: days follow UTC; for a local day, read the file with tz=", DataWarning, 2)
    return table


def _table(option: str, source: Any, reader: Callable[[Any], pd.DataFrame]) -> pd.DataFrame:
    table = source if isinstance(source, pd.DataFrame) else read_option(option, source, reader)
    if not isinstance(table.index, pd.DatetimeIndex) or table.index.tz is None or table.index.hasnans:
        raise ValueError(f"option {option}: the DataFrame needs a time-zone-aware index of interval starts")
    if len(table) < 2 or table.empty or table.index.has_duplicates or table.columns.has_duplicates:
        raise ValueError(f"option {option}: needs a column, two times or more, and no time or column twice")
    if not all(map(pd.api.types.is_numeric_dtype, table.dtypes)):
        raise ValueError(f"option {option}: every column must hold numbers")
    return table.sort_index().astype(float).rename(columns=str)
