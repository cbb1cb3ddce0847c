"""The command that hands out the examples."""

import importlib.util
import shutil
from pathlib import Path
from typing import Annotated

import typer

_IN_A_CLONE = Path(__file__).parents[2] / "examples"
_IN_A_WHEEL = "ev_envs_examples"


def examples(out: Annotated[Path, typer.Option(help="A new folder.")] = Path("examples")) -> None:
    """Copy the manual's example programs into a folder of yours."""
    if out.exists():
        raise ValueError(f"{out} exists already: choose a new folder with --out")
    source = _IN_A_CLONE
    is_clone = (_IN_A_CLONE.parent / "CITATION.cff").exists()
    if not is_clone and (installed := importlib.util.find_spec(_IN_A_WHEEL)) and installed.origin:
        source = Path(installed.origin).parent
    shutil.copytree(source, out, ignore=shutil.ignore_patterns("__*"))
    print(f"Saved {', '.join(sorted(path.name for path in out.iterdir()))} in {out}")
