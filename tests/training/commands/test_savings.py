import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from rich.console import Console

from training.commands.savings import find_savings
from training.report.savings import savings_table, write_savings

RECORDS = """arrival,departure,energy_kwh
2025-06-30T08:00+02:00,2025-06-30T16:00+02:00,16
2025-07-01T08:00+02:00,2025-07-01T16:00+02:00,16
"""


@pytest.fixture
def site(tmp_path):
    """Two days of records, and the manual's tariff."""
    manual = (Path(__file__).parents[3] / "docs" / "site.md").read_text(encoding="utf-8")
    (tmp_path / "records.csv").write_text(RECORDS)
    tariff = tomllib.loads(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    return tmp_path / "records.csv", {"tariff": tariff, "charger_kw": 8, "knee_soc": 1}


def test_each_month_is_billed_under_greedy_and_the_policy(site, tmp_path):
    savings = find_savings(site[0], "mpc", site[1])
    write_savings(savings, tmp_path / "out")
    bills = pd.read_csv(tmp_path / "out" / "bills.csv")
    assert bills.day.tolist() == ["2025-06-30"] * 2 + ["2025-07-01"] * 2
    # `mpc` spreads the energy over the four hours before the dear afternoon.
    assert bills.bill.tolist() == pytest.approx([16 * 0.16 + peak_kw * 14 / 30 for peak_kw in (8, 4, 8, 4)])
    assert (tmp_path / "out" / "savings.png").stat().st_size > 10_000
    console = Console(record=True, width=120)
    console.print(savings_table(savings))
    assert re.search(r"Bill +12.59 +8.85 +-3.73 +-29.7%", console.export_text())


@pytest.mark.parametrize(
    ("policy", "options", "cause"),
    [
        ("greedy", {}, "other than greedy"),
        ("bound", {}, "can be played"),
        ("mpc", {"n_days": 3}, "n_days"),
        ("mpc", {"dates": "2020-01-01..2020-02-01"}, "none of those days"),
    ],
)
def test_what_cannot_be_billed_is_refused(site, policy, options, cause):
    with pytest.raises(ValueError, match=cause):
        find_savings(site[0], policy, site[1] | options)


def test_the_command_prints_the_bills_or_names_the_wrong_key(site, command):
    Path("tariff.toml").write_text("price_per_kwh = 0.1")
    status, output, _ = command("savings records.csv --tariff tariff.toml --policy llf")
    assert status == 0
    assert re.search(r"Bill +3.20 +3.20", output)
    assert Path("results/savings/savings.png").exists()
    Path("tariff.toml").write_text("price_per_kw = 0.1")
    status, _, error = command("savings records.csv --tariff tariff.toml")
    assert status == 1
    assert "tariff.toml: unknown key price_per_kw: did you mean price_per_kwh?" in error
