"""Reading large files of prices and of charging records, and many small ones."""

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.figures import Figure, peak_memory_mb, seconds
from ev_envs.data import read_prices, read_sessions


def _prices(n_rows: int) -> pd.DataFrame:
    """In PJM's layout, with 100 nodes."""
    hours = pd.date_range("2024-01-01 05:00", periods=n_rows // 100, freq="h", tz="UTC")
    utc, ept = (np.repeat(hours.tz_convert(zone).strftime("%m/%d/%Y %I:%M:%S %p"), 100) for zone in ("UTC", "EST5EDT"))
    node, rng = np.arange(n_rows) % 100, np.random.default_rng(0)
    columns = {"datetime_beginning_utc": utc, "datetime_beginning_ept": ept, "pnode_id": node}
    columns["pnode_name"] = np.char.add("NODE ", node.astype(str))
    for name in ("system_energy_price_da", "total_lmp_da", "congestion_price_da", "marginal_loss_price_da"):
        columns[name] = rng.normal(40, 10, n_rows).round(6)
    return pd.DataFrame(columns).assign(type="HUB", row_is_current=True, version_nbr=1)


def _sessions(n_rows: int) -> pd.DataFrame:
    """In the layout of ACN-Data's CSV files, with no time twice."""
    rng = np.random.default_rng(0)
    arrival = np.datetime64("2020-01-01T00:00:00") + rng.integers(10**8, size=n_rows)
    times = {name: arrival + rng.integers(600, 40_000, n_rows) for name in ("departure", "estimated_departure")}
    columns = {name: np.char.add(own.astype(str), "-08:00") for name, own in {"arrival": arrival, **times}.items()}
    energies = {f"{kind}_energy (kWh)": rng.uniform(1, 40, n_rows).round(3) for kind in ("requested", "delivered")}
    return pd.DataFrame(columns | energies).assign(station_id=np.arange(n_rows) % 50, session_id=np.arange(n_rows))


def _daily_files(folder: Path, n_days: int) -> Path:
    """A folder with a file of 2,400 prices for each day."""
    folder.mkdir()
    year = _prices(n_days * 2400)
    for day in range(n_days):
        year[day * 2400 : (day + 1) * 2400].to_csv(folder / f"{day:03d}.csv", index=False)
    return folder


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for kind, make, read in (("prices", _prices, read_prices), ("charging records", _sessions, read_sessions)):
            times = []
            for n_rows in (100_000, 1_000_000):
                make(n_rows).to_csv(path, index=False)
                times.append(seconds(functools.partial(read, path), 2))
            name = f"Reading 1,000,000 rows of {kind}, {path.stat().st_size / 1e6:.0f} MB of CSV"
            yield Figure(name, times[1], f"s; 100,000 rows: {times[0]:.2f} s")
        folders = [_daily_files(Path(folder) / str(n_days), n_days) for n_days in (1, 365)]
        one, year = (seconds(functools.partial(read_prices, own), 2) for own in folders)
        yield Figure("Reading 365 daily files of 2,400 prices", year, f"s; one file: {one:.3f} s")
    yield Figure("Peak memory of those, with making the files", peak_memory_mb(), "MB")
