"""The `ev-envs` command. Each command imports what it needs, so that `--help` is quick."""

import ast
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

app = typer.Typer(
    help="EV charging environments: compare agents with the papers' methods.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    add_completion=False,
)

Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="An env option; `ev-envs list ID` names them.")
]


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """Values are Python literals, such as `3`, `False` or `1,2`; anything else is text."""
    options = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals:
            raise ValueError(f"--set takes KEY=VALUE, not {setting!r}")
        try:
            options[key] = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            options[key] = text
    return options


def _print(table: Any) -> None:
    console = Console()
    console.width = max(console.width, 120)  # a narrow terminal would cut digits off
    console.print(table)


@app.command("list")
def list_ids(
    env_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="Show its options too.")] = None,
) -> None:
    """List the env ids and their policies."""
    import gymnasium

    import baselines
    from ev_envs import ENV_IDS

    for one_id in [env_id] if env_id else ENV_IDS:
        suite = baselines.suite(one_id)
        print(f"{one_id}: {suite.title}")
        for name, policy in suite.policies.items():
            print(f"  {name:16}{(policy.__doc__ or '').splitlines()[0]}")
        print(f"  {'bound':16}What no policy can beat.\n")
    if env_id:
        env_class: Any = gymnasium.envs.registration.load_env_creator(str(gymnasium.spec(env_id).entry_point))
        print("Options")
        for name, field in env_class.simulation_class.config_class.model_fields.items():
            print(f"  {f'{name}={field.default!r}':36}{field.description}")


@app.command()
def evaluate(
    env_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="By default every id.")] = None,
    policy: Annotated[
        list[str] | None, typer.Option(help="A baseline, `bound`, a run folder or module:object. May be repeated.")
    ] = None,
    episodes: Annotated[int, typer.Option(help="How many episodes each policy plays.")] = 10,
    seed: Annotated[int, typer.Option(help="The first episode's seed.")] = 0,
    settings: Settings = None,
    quick: Annotated[bool, typer.Option("--quick", help="Use a smaller case than the paper's.")] = False,
    out: Annotated[Path | None, typer.Option(help="A folder for episodes.csv.")] = None,
) -> None:
    """Run policies on the same episodes and print how they compare."""
    from training import evaluation
    from training.summary import summary_table

    options = parse_settings(settings)
    results = evaluation.evaluate(
        env_id, policy, episodes=episodes, seed=seed, options=options, quick=quick, out=out, progress=True
    )
    for _, own in results.groupby("env", sort=False):
        _print(summary_table(own))


@app.command()
def train(
    env_id: Annotated[str, typer.Argument(metavar="ID", help="The env id.")],
    out: Annotated[Path, typer.Option(help="A new run folder; it then works as a --policy.")],
    algo: Annotated[str, typer.Option(help="ppo, or maskable-ppo for EVStationSelect-v0.")] = "ppo",
    steps: Annotated[int | None, typer.Option(min=1, help="Env steps; by default the id's own number.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the network and the training episodes.")] = 0,
    settings: Settings = None,
) -> None:
    """Train an agent with Stable-Baselines3."""
    import baselines

    try:
        from training import learning
    except ModuleNotFoundError as error:
        raise ValueError(f'training needs {error.name}: run pip install ".[train]" in a clone of ev-envs') from None
    learning.train(env_id, out, algo=algo, steps=steps, seed=seed, options=parse_settings(settings))
    print(
        f"Saved. Compare it with: ev-envs evaluate {env_id} --policy {out} --policy {baselines.suite(env_id).reference}"
    )


@app.command()
def reproduce(
    problem: Annotated[str | None, typer.Argument(metavar="[PROBLEM]", help="By default every problem.")] = None,
    out: Annotated[Path, typer.Option(help="A folder for the plots and tables.")] = Path("results/papers"),
    quick: Annotated[bool, typer.Option("--quick", help="Use smaller cases; the figures then differ.")] = False,
) -> None:
    """Run a paper's experiments and print its figures beside ours."""
    from training import reproductions

    for name in [problem] if problem else reproductions.PROBLEMS:
        _print(reproductions.reproduce(name, out, quick))
    print(f"The plots and tables are in {out}")


def main() -> None:
    """Run the command; a user's mistake becomes one line and exit status 1."""
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        app(prog_name="ev-envs")
    except (ValueError, OSError) as error:
        print("error:", *str(error).split(), file=sys.stderr)
        sys.exit(1)
