"""The answer of `ev-envs savings --sweep`: one table, one plot and one page."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from training.report.savings import Savings, money_of, period_of, policy_labels, totals_of
from training.report.sections import Part, Section
from training.report.site_assumptions import SHORT_FROM_KWH
from training.report.sweep_plot import plot_sweep, write_sweep_page
from training.report.tables import Table
from training.runtime.files import write_atomically

_TOLERATED_SHARE = 0.01  # of the drivers, beyond those whom the easiest case leaves short
_DAYS_A_YEAR = 365
_LEAST_SAVING = 0.005  # less is rounding
_WHY_SMART_SERVES_FEWER = (
    "Smart charging does worse here, as it waited on a day that turned out busier than it had forecast. Charging at "
    "once, most urgent first, needs the smallest connection."
)
INVESTMENTS = {"storage_kwh": "kWh of battery", "solar_kwp": "kWp of panels"}

Sweep = Mapping[tuple[Any, ...], Savings]
"""By the values of the one or two swept options."""


def sweep_table(options: Sequence[str], sweep: Sweep, prices: Mapping[str, float] | None = None) -> Table:
    """A row for each case. The caption starts with the answer, if an option is one that asks a question.

    `prices` has what a unit of some of the `INVESTMENTS` costs.
    """
    naive, smart = _by_value(sweep)
    first = next(iter(sweep.values()))
    columns = {
        **{option: [str(case[place]) for case in sweep] for place, option in enumerate(options)},
        "Bill, at once": _cells(naive.bill),
        "Bill, smart": _cells(smart.bill),
        **({"Wear, smart": _cells(smart.total - smart.bill)} if (smart.total != smart.bill).any() else {}),
        "Peak kW, smart": _cells(smart.peak_kw),
        "Missing kWh, smart": _cells(smart.unserved_kwh),
        "Short, at once": _cells(naive.drivers_failed),
        "Short, smart": _cells(smart.drivers_failed),
        "Of drivers": _cells(smart.drivers_come),
    }
    caption = (
        f"{_answers(options, sweep)} Money is in {money_of(first)}. Smart is {first.import_kw.columns[1]}. A driver is "
        f"short who lacks {SHORT_FROM_KWH:g} kWh or more, or who found no charger."
    )
    if prices:
        columns["Payback, years"] = _paybacks(options, list(sweep), smart, prices)
        caption += (
            " The payback is the price of what a case adds to the smallest, over what that takes off a year's smart "
            "bill. It leaves out interest, upkeep and ageing."
        )
    if smart.n_days[0] < _DAYS_A_YEAR and set(options) & set(INVESTMENTS):
        caption += f" A year is scaled up from {smart.n_days[0]:g} of its days, so other seasons may differ."
    return Table.of_columns(f"{' and '.join(options)}, {period_of(first)}", columns, caption.strip())


def sweep_assumptions(options: Sequence[str], sweep: Sweep) -> list[str]:
    """Those of the last case."""
    case, savings = list(sweep.items())[-1]
    named = " and ".join(f"{option}={value}" for option, value in zip(options, case, strict=True))
    return [f"This is the case {named}. The others differ in nothing else.", *savings.assumptions]


def write_sweep(options: Sequence[str], sweep: Sweep, table: Table, folder: Path) -> None:
    """Write `sweep.csv`, with a row for each case, month and policy, the plot and the page."""
    bills = pd.concat({tuple(map(str, case)): one.bills for case, one in sweep.items()}, names=[*options, None])
    write_atomically(folder / "sweep.csv", bills.reset_index(list(options)).to_csv(index=False))
    first = next(iter(sweep.values()))
    colours = dict(zip(policy_labels(first), ("0.5", "tab:blue"), strict=True))
    naive, smart = (totals.assign(label=[case[0] for case in sweep]) for totals in _by_value(sweep))
    if len(options) == 1:
        totals = pd.concat(own.assign(policy=name) for own, name in zip((naive, smart), colours, strict=True))
    else:
        totals = smart.assign(policy=[f"Smart, {options[1]}={case[1]}" for case in sweep])
        colours = {name: f"C{place}" for place, name in enumerate(totals.policy.unique())}
    panels = {
        "total": "Bill and any wear" + (first.currency and f" ({first.currency})"),
        "short": "Drivers left short (%)",
    }
    figure = plot_sweep(options[0], totals.assign(short=100 * totals.share_failed), panels, colours)
    figure.axes[-1].set_ylim(0, max(110 * totals.share_failed.max(), 1))
    named = " and ".join(options)
    section = Section(named, [], table=table, parts=[Part("What is assumed", lead=sweep_assumptions(options, sweep))])
    write_sweep_page(folder, section, figure, f"The bill by {named}")


def _by_value(sweep: Sweep) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The totals of charging at once and of smart charging, with a row for each value in turn."""
    totals = pd.concat(map(totals_of, sweep.values()), ignore_index=True)
    totals["drivers_failed"] = totals.drivers_short + totals.turned_away
    totals["drivers_come"] = totals.drivers + totals.turned_away
    totals["share_failed"] = totals.drivers_failed / totals.drivers_come.clip(lower=1)
    return totals.iloc[::2].reset_index(), totals.iloc[1::2].reset_index()


def _cells(values: pd.Series) -> list[str]:
    digits = 0 if values.abs().max() >= 100 or (values % 1 == 0).all() else 2
    return [f"{value:z,.{digits}f}" for value in values]


def _paybacks(
    options: Sequence[str], cases: list[tuple[Any, ...]], smart: pd.DataFrame, prices: Mapping[str, float]
) -> list[str]:
    """Each case is held to the cheapest one with the same values of the options that have no price."""
    values = pd.DataFrame(cases, columns=list(options))
    price = sum(values[option].replace("None", 0).astype(float) * per_unit for option, per_unit in prices.items())
    others = [values[option].astype(str) for option in options if option not in prices]
    cheapest = pd.Series(price).groupby(others or [0] * len(cases)).transform("idxmin")
    added = pd.Series(price) - pd.Series(price)[cheapest].to_numpy()
    saved = (smart.bill[cheapest].to_numpy() - smart.bill) * _DAYS_A_YEAR / smart.n_days
    return [
        "" if not more else f"{more / a_year:,.1f}" if a_year > _LEAST_SAVING else "never"
        for more, a_year in zip(added, saved, strict=True)
    ]


def _answers(options: Sequence[str], sweep: Sweep) -> str:
    """The first option's answer, under each value of a second one."""
    answers = []
    for rest in dict.fromkeys(case[1:] for case in sweep):
        if answer := _answer(options[0], {case: one for case, one in sweep.items() if case[1:] == rest}):
            answers.append(f"At {options[1]}={rest[0]}: {answer}" if rest else answer)
    return " ".join(answers)


def _answer(option: str, sweep: Sweep) -> str:
    are_numbers = all(case[0] == "None" or not isinstance(case[0], str) for case in sweep)
    if option not in (*INVESTMENTS, "site_limit_kw", "demand_scale") or not are_numbers:
        return ""
    without = math.inf if option == "site_limit_kw" else 0.0
    values = [without if case[0] == "None" else float(case[0]) for case in sweep]
    naive, smart = (totals.set_axis(values).sort_index() for totals in _by_value(sweep))
    if option in INVESTMENTS:
        return _worth(INVESTMENTS[option], smart)
    easiest_first = 1 if option == "demand_scale" else -1
    with_smart, at_once = (_furthest_that_serves(own.share_failed.iloc[::easiest_first]) for own in (smart, naive))
    serves_fewer = easiest_first * with_smart < easiest_first * at_once
    reason = f" {_WHY_SMART_SERVES_FEWER}" if serves_fewer else ""
    tolerance = f"at most {_TOLERATED_SHARE:.0%} more of the drivers are left short than at the"
    if option == "demand_scale":
        return (
            f"Of these, the site takes {with_smart:g} times the visits with smart charging, and {at_once:g} times with "
            f"charging at once. Up to there, {tolerance} smallest.{reason}"
        )
    with_smart, at_once = (f"{kw:g} kW" if kw < math.inf else "no limit" for kw in (with_smart, at_once))
    return (
        f"Of these, the smallest connection is {with_smart} with smart charging, and {at_once} with charging at once. "
        f"Down to there, {tolerance} largest.{reason}"
    )


def _furthest_that_serves(share_failed: pd.Series) -> Any:
    serves = (share_failed <= share_failed.iloc[0] + _TOLERATED_SHARE).cummin()
    return share_failed.index[serves][-1]


def _worth(unit: str, smart: pd.DataFrame) -> str:
    """What each step saves on the bill, which is what its price for a year may be."""
    n_days = smart.n_days.iloc[0]
    per_unit = (-smart.bill.diff() / smart.index.to_series().diff() * _DAYS_A_YEAR / n_days).iloc[1:]
    steps = ", ".join(f"{worth:z,.2f} up to {size:g}" for size, worth in per_unit.items())
    return f"With smart charging, each further {unit} beyond {smart.index[0]:g} takes this off a year's bill: {steps}."
