"""The commands about the problems themselves."""

from pathlib import Path
from typing import Annotated

import typer

from training import reproductions
from training.cli.common import print_entry, print_table

_POLICY_COLUMN, _TASK_COLUMN, _OPTION_COLUMN = 22, 42, 34
_SHIPPED_AGENTS = {
    "rl": "A shipped agent, trained with knowledge of the problem.",
    "rl-direct": "A shipped agent, trained by the recipe that is the same for all tasks.",
}


def list_ids(
    env_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="Show its options too.")] = None,
) -> None:
    """List the env ids, their policies and the named tasks."""
    import baselines
    from ev_envs import ENV_IDS, plain_id, simulation_class
    from ev_envs.tasks import TASKS
    from training.policies.run_folder import shipped_folder

    env_id = env_id and plain_id(env_id)
    for one_id in [env_id] if env_id else ENV_IDS:
        suite = baselines.suite(one_id)
        print(f"{one_id}: {suite.title}")
        for name, policy in suite.policies.items():
            print_entry(name, (policy.__doc__ or "").splitlines()[0], _POLICY_COLUMN)
        for name, meaning in _SHIPPED_AGENTS.items():
            if shipped_folder(one_id, name):
                print_entry(name, meaning, _POLICY_COLUMN)
        if suite.ceiling:
            print_entry("ceiling", "What no policy without foresight can beat on average.", _POLICY_COLUMN)
        print_entry("bound", "What no policy can beat.", _POLICY_COLUMN)
        print()
    print("Tasks of `ev-envs benchmark`, with their groups and frozen options")
    for task_id, task in TASKS.items():
        if env_id in (None, task_id, task.env_id):
            frozen = ", ".join(f"{name}={value}" for name, value in {**task.options, **task.data}.items())
            frozen += ", and options that vary by episode" * bool(task.variety)
            frozen += f"{frozen and '; '}a cost budget of {task.cost_budget_kwh:g} kWh" * bool(task.cost_budget_kwh)
            print_entry(f"{task_id:33}{task.group}", frozen, _TASK_COLUMN)
    if env_id:
        print("\nOptions")
        for name, field in simulation_class(env_id).config_class.model_fields.items():
            print_entry(f"{name}={field.default!r}", field.description, _OPTION_COLUMN)


def reproduce(
    problem: Annotated[
        str | None, typer.Argument(metavar="[PROBLEM]", help=f"{', '.join(reproductions.PROBLEMS)}; by default all.")
    ] = None,
    out: Annotated[Path, typer.Option(help="A folder for the plots and tables.")] = Path("results/papers"),
    quick: Annotated[bool, typer.Option("--quick", help="Use smaller cases; the figures then differ.")] = False,
) -> None:
    """Run a paper's experiments and print its figures beside ours."""
    for name in [problem] if problem else reproductions.PROBLEMS:
        print_table(reproductions.reproduce(name, out, quick))
    print(f"The plots and tables are in {out}")
