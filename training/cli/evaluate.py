"""The commands that compare policies."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from training.cli.common import Jobs, Scheduler, Settings, Wrappers, parse_settings, print_table

Policies = Annotated[
    list[str] | None,
    typer.Option(
        help="A baseline, `rl`, `bound`, a run folder, model.zip, file.py:object or module:object. NAME=POLICY renames "
        "it. May be repeated. A model and its statistics hold pickles: name only files that you trust."
    ),
]
Out = Annotated[
    Path | None, typer.Option(help="A folder for episodes.csv and the reports. Run again to go on or add to it.")
]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="A policy fails if one episode takes it longer.")
]
_SPLITS = "test, validation or train; the tasks on charging records also have shift."


def evaluate(
    env_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="An env id; by default every id.")] = None,
    policy: Policies = None,
    with_baselines: Annotated[
        bool, typer.Option("--baselines", help="Add the naive policy, the reference method and the bound.")
    ] = False,
    episodes: Annotated[
        int, typer.Option(help="How many episodes each policy plays; a named task plays its whole split.")
    ] = 10,
    seed: Annotated[int, typer.Option(help="The first episode's seed.")] = 0,
    settings: Settings = None,
    quick: Annotated[bool, typer.Option("--quick", help="Use a smaller case than the paper's.")] = False,
    out: Out = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    wrapper: Wrappers = None,
    time_limit: TimeLimit = None,
    split: Annotated[str | None, typer.Option(help=f"{_SPLITS} By default the test.")] = None,
    context: typer.Context = None,  # type: ignore[assignment]
) -> None:
    """Run policies on the same episodes and print how they compare. By default they are the id's usual ones."""
    import baselines
    from training.evaluation import runner
    from training.evaluation.lineup import describe_changes

    options = parse_settings(settings)
    source = context and context.get_parameter_source("episodes")
    play = functools.partial(
        runner.evaluate,
        env_id,
        policy,
        episodes=runner.USUAL_EPISODES if source and source.name == "DEFAULT" else episodes,
        seed=seed,
        options=options,
        with_baselines=with_baselines,
        quick=quick,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
        wrapper=wrapper,
        time_limit=time_limit,
        split=split,
    )

    def changes(one_id: str) -> str:
        preset = baselines.suite(one_id).quick_options if quick else {}
        return describe_changes({**preset, **options})

    _play_and_print(play, changes, out)


def benchmark(
    tasks: Annotated[
        list[str] | None, typer.Argument(metavar="[TASK]...", help="Ids or groups of tasks; by default all.")
    ] = None,
    policy: Policies = None,
    out: Out = None,
    split: Annotated[str, typer.Option(help=_SPLITS)] = "test",
    recompute: Annotated[bool, typer.Option("--recompute", help="Play the baselines too, which is slow.")] = False,
    wrapper: Wrappers = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
) -> None:
    """Play your policies on the named tasks, and compare them with the stored results of the baselines."""
    from training.evaluation import task_runner

    play = functools.partial(
        task_runner.benchmark,
        tasks,
        policy,
        out=out,
        split=split,
        recompute=recompute,
        wrapper=wrapper,
        jobs=jobs,
        scheduler=scheduler,
        time_limit=time_limit,
        progress=True,
    )
    _play_and_print(play, lambda _: "", out)


def _play_and_print(play: Callable[[], Any], changes_of: Callable[[str], str], out: Path | None) -> None:
    """If a policy fails, the others' tables come before the error."""
    from training.evaluation.runner import PolicyError
    from training.report.comparisons import compare, table_across, whole_tasks

    failure = None
    try:
        rows = play()
    except PolicyError as error:
        rows, failure = error.rows, error
    if len(rows):
        changes = {env_id: changes_of(env_id) for env_id in rows.env.unique()}
        for env_id, own in rows.groupby("env", sort=False):
            print_table(compare(own, changes[env_id]).table.terminal())
        if (tasks := whole_tasks(rows, changes)) is not None:
            print_table(table_across(tasks).terminal())
    if out:
        print(f"The report is {out / 'report.html'}")
    if failure:
        raise failure
