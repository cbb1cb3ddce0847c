"""The prices, powers and carbon at one site's meter."""

from typing import Any

import pandas as pd

from ev_envs.data.loads import read_load
from ev_envs.sources.plausibility import check_prices
from ev_envs.sources.tables import load_table, price_table, read_as_written, timed_table
from ev_envs.sources.typical_days import is_one_day, is_undated


def read_meter(option: str, source: Any) -> pd.DataFrame | tuple[float, ...]:
    """The file or DataFrame of `tariff`, `base_load`, `solar` or `carbon_kg_per_kwh`, as a table of one column.

    A day without a date comes as its numbers. Several loads, or several solar plants, are added up.
    """
    if option == "tariff":
        table = price_table(option, source)
        check_prices({option: table}, None)
    elif option == "base_load":
        table = load_table(source)
    else:
        table = timed_table(option, source, read_load if option == "solar" else read_as_written)
    if option in ("base_load", "solar"):
        table = table.sum(axis=1, skipna=False).to_frame()
    if table.shape[1] > 1:
        raise ValueError(f"option {option}: a site has one series, but this has {', '.join(table.columns)}: keep one")
    if not (is_undated(table) and is_one_day(table)):
        return table
    if table.isna().any(axis=None):
        raise ValueError(f"option {option}: its one day has a gap")
    return tuple(table.iloc[:, 0])
