"""The command that compares policies."""

from pathlib import Path
from typing import Annotated

import typer

from training.cli.common import Jobs, Scheduler, Settings, Wrappers, parse_settings, print_table


def evaluate(
    env_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="An env id; by default every id.")] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="A baseline, `rl`, `bound`, a run folder, model.zip, file.py:object or module:object. "
            "NAME=POLICY renames it. May be repeated. By default the id's usual ones. "
            "A model and its statistics hold pickles: name only files that you trust."
        ),
    ] = None,
    with_baselines: Annotated[
        bool, typer.Option("--baselines", help="Add the naive policy, the paper's method and the bound.")
    ] = False,
    episodes: Annotated[int, typer.Option(help="How many episodes each policy plays.")] = 10,
    seed: Annotated[int, typer.Option(help="The first episode's seed.")] = 0,
    settings: Settings = None,
    quick: Annotated[bool, typer.Option("--quick", help="Use a smaller case than the paper's.")] = False,
    out: Annotated[
        Path | None, typer.Option(help="A folder for episodes.csv and the reports. Run again to go on or add to it.")
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    wrapper: Wrappers = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="A policy fails if one episode takes it longer.")
    ] = None,
) -> None:
    """Run policies on the same episodes and print how they compare."""
    from training import evaluation
    from training.evaluation.statistics import summarise
    from training.report.tables import Table

    failure = None
    try:
        rows = evaluation.evaluate(
            env_id,
            policy,
            episodes=episodes,
            seed=seed,
            options=parse_settings(settings),
            with_baselines=with_baselines,
            quick=quick,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            progress=True,
            wrapper=wrapper,
            time_limit=time_limit,
        )
    except evaluation.PolicyError as error:
        rows, failure = error.rows, error
    for _, own in rows.groupby("env", sort=False) if len(rows) else ():
        print_table(Table.of(own, summarise(own)).terminal())
    if out:
        print(f"The report is {out / 'report.html'}")
    if failure:
        raise failure
