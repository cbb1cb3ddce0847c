"""The command that shows one episode step by step."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from training.cli.common import EnvId, Quick, Settings, Split, Wrappers, Zone, env_options, print_table

if TYPE_CHECKING:
    import pandas as pd

_TABLE_KINDS = ("csv", "parquet")


def trace(
    env_id: EnvId,
    policy: Annotated[
        list[str] | None,
        typer.Option(help="A baseline, `rl`, a run folder, model.zip or file.py:object. May be repeated."),
    ] = None,
    with_baselines: Annotated[
        bool, typer.Option("--baselines", help="Add the naive policy and the reference method.")
    ] = False,
    seed: Annotated[int, typer.Option(help="The episode's seed, counted from the split's first seed.")] = 0,
    out: Annotated[Path | None, typer.Option(help="A .csv or .parquet with a row for each policy and step.")] = None,
    plot: Annotated[Path | None, typer.Option(help="A .png, .pdf or .svg of the policies over each other.")] = None,
    vehicles: Annotated[
        Path | None, typer.Option(help="A .csv or .parquet with a row for each policy, step and plugged vehicle.")
    ] = None,
    vehicle: Annotated[
        list[int] | None, typer.Option(metavar="NUMBER", help="Keep only this vehicle there. May be repeated.")
    ] = None,
    settings: Settings = None,
    quick: Quick = False,
    split: Split = None,
    wrapper: Wrappers = None,
    tz: Zone = None,
) -> None:
    """Show what policies do at each step of one episode. By default they are the naive and the reference one."""
    from training.evaluation.tracing import TracedEpisode
    from training.report.pictures import STILL_KINDS, kind_of, picture_bytes
    from training.report.trace_views import trace_figure, trace_table
    from training.runtime.files import write_for_people

    for path, flag in ((out, "--out"), (vehicles, "--vehicles")):
        if path:
            kind_of(path, _TABLE_KINDS, flag)
    plot_kind = kind_of(plot, STILL_KINDS, "--plot") if plot else ""
    if vehicle and not vehicles:
        raise ValueError("--vehicle chooses among the rows of --vehicles: give that a file name too")
    if out and vehicles and out.resolve() == vehicles.resolve():
        raise ValueError("--out and --vehicles name the same file: give each its own")
    paths = [path for path in (out, vehicles, plot) if path]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)

    episode = TracedEpisode.play(
        env_id,
        policy,
        seed=seed,
        options=env_options(settings, tz),
        with_baselines=with_baselines,
        quick=quick,
        wrapper=wrapper,
        split=split,
    )
    print_table(trace_table(episode))
    if out:
        _write_rows(out, episode.steps())
    if plot:
        write_for_people(plot, picture_bytes(trace_figure(episode), plot_kind, dpi=150))
    if vehicles:
        _write_rows(vehicles, episode.vehicles(vehicle or None))
    print(f"Saved {', '.join(map(str, paths))}" if paths else "--out saves each step's numbers, and --plot draws them.")


def _write_rows(path: Path, rows: "pd.DataFrame") -> None:
    from training.evaluation.results_folder import write_csv
    from training.runtime.files import write_for_people

    if path.suffix.lower() == ".csv":
        write_csv(path, rows)
    else:
        write_for_people(path, rows.to_parquet(index=False))
