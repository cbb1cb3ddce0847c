"""Read price exports. The layout known is PJM Data Miner's."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

_TIME, _NODE, _CURRENT = "datetime_beginning_utc", "pnode_name", "row_is_current"
_PRICES = ("total_lmp_da", "total_lmp_rt")
_TIME_FORMATS = ("%m/%d/%Y %I:%M:%S %p", "%m/%d/%Y %H:%M", "%m/%d/%Y %H:%M:%S", "ISO8601")
_PJM_ZONE = "America/New_York"


class DataWarning(UserWarning):
    """Part of a user's data could not be used."""


def read_prices(path: str | os.PathLike[str], *, tz: str | None = None) -> pd.DataFrame:
    """A PJM Data Miner LMP export as prices per kWh: a row an interval's start, a column a node.

    Superseded rows are left out. Missing prices are NaN, and a `DataWarning` counts them.

    Args:
        path: A CSV file, which may be gzipped or zipped.
        tz: The zone of the result, in which episodes start at midnight. By default PJM's own.

    Raises:
        ValueError: If the file cannot be read; the message names the cause.
    """
    table = _read_table(Path(path))
    price = next((name for name in _PRICES if name in table), " or ".join(_PRICES))
    if missing := [name for name in (_TIME, _NODE, price) if name not in table]:
        raise ValueError(
            f"{path} is not a PJM Data Miner LMP export: it has no column {missing[0]}. "
            "Give other prices as a DataFrame with a time-zone-aware index and a column a node, per kWh"
        )
    if _CURRENT in table:
        table = table[table[_CURRENT].str.lower() != "false"]
    if table.empty:
        raise ValueError(f"{path} has no current price rows")
    values = pd.to_numeric(table[price], errors="coerce")
    if (wrong := ~np.isfinite(values) & (table[price] != "")).any():
        raise ValueError(f"{path}: {price} holds {table[price][wrong].iloc[0]!r}, which is not a number")
    rows = pd.DataFrame({"time": _parse_times(table[_TIME], path), "node": _node_names(table), "price": values / 1000})
    rows = rows.drop_duplicates()
    if (twice := rows.duplicated(["time", "node"])).any():
        time, node, _ = rows[twice].iloc[0]
        raise ValueError(f"{path} has two different prices for {node} at {time}")
    prices = rows.pivot(index="time", columns="node", values="price")[rows.node.unique()]
    if len(prices) > 1:
        steps = prices.index.to_series().diff().dropna()
        if steps.min() < pd.Timedelta(minutes=5) or (steps % steps.min() > pd.Timedelta(0)).any():
            raise ValueError(f"{path}: its times are not evenly spaced by 5 minutes or more; see {steps.idxmin()}")
        prices = prices.asfreq(steps.min())
    if gaps := int(prices.isna().sum().sum()):
        warnings.warn(f"{path}: {gaps:,} of {prices.size:,} prices are missing", DataWarning, stacklevel=2)
    try:
        return prices.tz_convert(tz or _PJM_ZONE)
    except KeyError:
        raise ValueError(f"tz={tz!r} is not a time zone; give a name such as {_PJM_ZONE!r}") from None


def _read_table(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise ValueError(f"there is no price file {path}")
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig", index_col=False)
    except Exception as error:  # each decompressor has its own kind
        raise ValueError(f"{path} cannot be read as a UTF-8 CSV file: {error}") from error
    table = table.rename(columns=lambda name: name.strip().lower()).apply(lambda column: column.str.strip())
    return table[(table != "").any(axis=1)]


def _node_names(table: pd.DataFrame) -> pd.Series:
    """Several of PJM's nodes can share a name; those get their id after it."""
    names = table[_NODE]
    if "pnode_id" not in table:
        return names
    return names.where(table.groupby(_NODE).pnode_id.transform("nunique") == 1, names + " " + table.pnode_id)


def _parse_times(texts: pd.Series, path: str | os.PathLike[str]) -> pd.Series:
    attempts = []
    for spelling in _TIME_FORMATS:
        attempts.append(pd.to_datetime(texts, format=spelling, errors="coerce", utc=True))
        if attempts[-1].notna().all():
            return attempts[-1]
    unread = texts[max(attempts, key=pd.Series.count).isna()].iloc[0]
    raise ValueError(f"{path}: {_TIME} holds {unread!r}, which is not a month-first or ISO time like the others")
