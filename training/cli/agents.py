"""The commands that train or play policies."""

from pathlib import Path
from typing import Annotated

import typer

from training.cli.common import EnvId, Settings, parse_settings, print_table
from training.seeds import FIRST_TRAINING_SEED

Jobs = Annotated[int, typer.Option(help="How many processes work on this machine.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster instead.")]
OnePolicy = Annotated[str, typer.Option(help="A baseline, `rl`, a run folder or module:object.")]


def evaluate(
    env_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="An env id; by default every id.")] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="A baseline, `rl`, `bound`, a run folder or module:object; NAME=POLICY renames it. "
            "May be repeated. By default the id's usual ones."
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
) -> None:
    """Run policies on the same episodes and print how they compare."""
    from training import evaluation
    from training.report.tables import Table
    from training.summary import summarise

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
        )
    except evaluation.PolicyError as error:
        rows, failure = error.rows, error
    for _, own in rows.groupby("env", sort=False) if len(rows) else ():
        print_table(Table.of(own, summarise(own)).terminal())
    if out:
        print(f"The report is {out / 'report.html'}")
    if failure:
        raise failure


def train(
    env_id: EnvId,
    out: Annotated[Path, typer.Option(help="A new run folder; it then works as a --policy.")],
    algo: Annotated[str | None, typer.Option(help="ppo, maskable-ppo, sac or td3; by default the id's own.")] = None,
    steps: Annotated[int | None, typer.Option(min=1, help="Env steps; by default the id's own number.")] = None,
    seed: Annotated[
        list[int] | None,
        typer.Option(help="Seeds the network and its episodes; 0 by default. Repeat it for several runs."),
    ] = None,
    settings: Settings = None,
    hyper: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Change a hyperparameter, such as gamma=0.98.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint in --out.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Train an agent with Stable-Baselines3."""
    import baselines
    from ev_envs.extras import require

    baselines.suite(env_id)
    require("training.learning", "train").train_seeds(
        env_id,
        out,
        seed or [],
        algo=algo,
        steps=steps,
        options=parse_settings(settings),
        hyperparameters=parse_settings(hyper, "--hyper"),
        resume=resume,
        jobs=jobs,
        scheduler=scheduler,
    )
    print(f"Saved. Compare it with: ev-envs evaluate {env_id} --policy {out} --baselines")


def render(
    env_id: EnvId,
    out: Annotated[Path, typer.Option(help="A .png for one picture, or a .gif for the episode.")],
    policy: OnePolicy = "rl",
    seed: Annotated[int, typer.Option(help="The episode's seed.")] = 0,
    settings: Settings = None,
    step: Annotated[int | None, typer.Option(help="Stop after this many steps; by default at the end.")] = None,
    frames: Annotated[int, typer.Option(help="How many pictures a GIF has.")] = 48,
) -> None:
    """Draw a policy's episode."""
    from training import rendering

    rendering.render(env_id, policy, out, seed=seed, options=parse_settings(settings), step=step, frames=frames)
    print(f"Saved {out}")


def record(
    env_id: EnvId,
    policy: OnePolicy,
    dataset: Annotated[str, typer.Option(help="A new Minari id, such as iet/mpc-v0.")],
    episodes: Annotated[int, typer.Option(help="How many episodes to record.")] = 10,
    seed: Annotated[
        int, typer.Option(help="The first one's seed; the default keeps the test seeds unseen.")
    ] = FIRST_TRAINING_SEED,
    settings: Settings = None,
) -> None:
    """Record a policy's episodes as a Minari dataset, under MINARI_DATASETS_PATH if that is set."""
    from training import recording

    options = parse_settings(settings)
    made = recording.record(env_id, policy, dataset, episodes=episodes, seed=seed, options=options, progress=True)
    print(
        f"Saved {made.total_steps:,} steps in {made.storage.data_path}. Open them with minari.load_dataset({dataset!r})"
    )
