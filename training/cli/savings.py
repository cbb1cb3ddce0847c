"""The command that bills a site's own records."""

from pathlib import Path
from typing import Annotated

import typer

from training.cli.common import Settings, Zone, env_options, print_table


def savings(
    records: Annotated[str, typer.Argument(help="The site's charging records: a file, a folder or a pattern.")],
    tariff: Annotated[str, typer.Option(help="A TOML file of periods, or a file of prices.")],
    out: Annotated[Path, typer.Option(help="A folder for the plot and the tables.")] = Path("results/savings"),
    policy: Annotated[str, typer.Option(help="The smart policy.")] = "mpc",
    settings: Settings = None,
    tz: Zone = None,
) -> None:
    """Show what smart charging would have saved at a site, with the options of EVChargingSite-v1."""
    from training.commands.savings import find_savings
    from training.report import savings as report

    options = env_options(settings, tz)
    if "tariff" in options:
        raise ValueError("give the tariff with --tariff, not with --set")
    found = find_savings(records, policy, options | {"tariff": tariff}, progress=True)
    print_table(report.savings_table(found))
    report.write_savings(found, out)
    print(f"The plot and each month's bill are in {out}")
