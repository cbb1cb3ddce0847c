"""The command about the named data sets."""

from typing import Annotated

import typer


def datasets(
    names: Annotated[list[str] | None, typer.Argument(metavar="[NAME]...", help="By default every set.")] = None,
    fetch: Annotated[bool, typer.Option("--fetch", help="Download the files that are missing.")] = False,
    verify: Annotated[bool, typer.Option("--verify", help="Fail unless every file is here with its hash.")] = False,
) -> None:
    """List the real data that the tasks use, with its publishers and terms; fetch or verify it."""
    from ev_envs.sources.datasets import find_set, registry

    n_faults = 0
    for dataset in [find_set(name) for name in names or registry()]:
        if fetch:
            dataset.fetch()
        print(f"{dataset.name}: {dataset.content}")
        print(f"  From {dataset.publisher}, {dataset.page}\n  Terms: {dataset.terms}")
        for file in dataset.files:
            path = file.find()
            is_sound = path is not None and file.is_whole(path)
            n_faults += not is_sound
            state = "here" if is_sound else "WRONG HASH" if path else "missing"
            print(f"  {state:12}{path or file.name}")
    if verify and n_faults:
        raise ValueError(f"{n_faults} files are missing or have the wrong hash: --fetch downloads what is missing")
