"""The command that trains agents."""

from pathlib import Path
from typing import Annotated

import typer

from training.cli.common import EnvId, Jobs, Scheduler, Settings, parse_settings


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
    from training.learning.trainer import train_seeds

    train_seeds(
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
