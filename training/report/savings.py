"""The table and the plot of `ev-envs savings`."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from rich import box
from rich.table import Table

from ev_envs.core.stays import SLOTS_PER_DAY
from ev_envs.moved import moved_names
from training.runtime.files import write_atomically

__getattr__ = moved_names(__name__)

_SHOWN_DAYS = 7
_COSTS = {"energy_cost": "Energy", "demand_charge": "Demand charge", "carbon_cost": "Carbon"}
_SUMMED = _COSTS | {
    "export_income": "Export income",
    "bill": "Bill",
    "delivered_kwh": "Delivered, kWh",
    "unserved_kwh": "Not delivered, kWh",
    "turned_away": "Vehicles without a charger",
    "co2_kg": "Carbon dioxide, kg",
}


class Savings(NamedTuple):
    """`greedy` comes first in both."""

    bills: pd.DataFrame  # a row for each month and policy, with the episode's metrics
    import_kw: pd.DataFrame  # a row for each slot, by local time, and a column for each policy


def savings_table(savings: Savings) -> Table:
    """The two bills side by side."""
    by_policy = savings.bills.groupby("policy", sort=False)
    lines = by_policy[[name for name in _SUMMED if name in savings.bills]].sum().rename(columns=_SUMMED).T
    lines = lines[lines.any(axis=1)]
    lines.loc["Highest peak, kW"] = by_policy.peak_kw.max()
    times = savings.import_kw.index
    table = Table(title=f"{times[0]:%Y-%m-%d} to {times[-SLOTS_PER_DAY // 2]:%Y-%m-%d}", box=box.SIMPLE_HEAD)
    table.add_column("")
    for heading in (*lines.columns, "change", "in %"):
        table.add_column(heading, justify="right")
    for name, (naive, smart) in lines.iterrows():
        share = f"{(smart - naive) / abs(naive):+z.1%}" if naive and name != _SUMMED["unserved_kwh"] else ""
        table.add_row(name, f"{naive:,.2f}", f"{smart:,.2f}", f"{smart - naive:+z,.2f}", share)
    return table


def plot_savings(savings: Savings) -> Figure:
    """The import in the week around `greedy`'s highest peak, and each month's costs."""
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    power, costs = figure.subplots(2)
    import_kw = savings.import_kw
    peak_day = import_kw.iloc[:, 0].idxmax().normalize()
    days_off = (import_kw.index.normalize() - peak_day).days
    week = import_kw[np.abs(days_off) <= _SHOWN_DAYS // 2]
    for name, colour in zip(week, ("0.6", "tab:blue"), strict=True):
        power.step(week.index, week[name], where="post", color=colour, label=name)
    power.xaxis.set_major_formatter(ConciseDateFormatter(power.xaxis.get_major_locator()))
    power.set(ylabel="Import (kW)", ylim=(0, None), title="Around the highest peak")
    power.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))

    for order, (name, bills) in enumerate(savings.bills.groupby("policy", sort=False)):
        places, bottom = np.arange(len(bills)) + 0.4 * order - 0.2, np.zeros(len(bills))
        for (column, label), alpha in zip(_COSTS.items(), (1, 0.55, 0.25), strict=True):
            if savings.bills[column].any():
                style = {"color": ("0.45", "tab:blue")[order], "alpha": alpha, "label": f"{name}: {label.lower()}"}
                costs.bar(places, bills[column], 0.38, bottom, **style)
                bottom = bottom + bills[column].to_numpy()
    months = [f"{day:%b %Y}\n{n_days} days" for day, n_days in zip(bills.day, bills.n_days, strict=True)]
    costs.set_xticks(range(len(months)), months, rotation=90 if len(months) > 12 else 0)
    costs.set(ylabel="Cost", title="Each month")
    costs.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def write_savings(savings: Savings, folder: Path) -> None:
    """Write `bills.csv`, `import_kw.csv` and `savings.png`."""
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / "bills.csv", savings.bills.to_csv(index=False))
    write_atomically(folder / "import_kw.csv", savings.import_kw.to_csv())
    plot_savings(savings).savefig(folder / "savings.png", dpi=110)
