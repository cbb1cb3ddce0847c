"""Where a policy came from, in a form that a results folder can keep and that outlasts a move of both."""

import os
from pathlib import Path
from typing import Any

from training.policies.agent import Agent
from training.policies.entries import Entry
from training.policies.saved_models import RAW, SavedModel
from training.policies.stored_wrappers import by_name
from training.policies.user_code import LoadedFromFolder, UserObject

Origin = dict[str, Any]
"""Its paths are relative to the results folder."""


def origin_of(entry: Entry, results_folder: Path) -> Origin | None:
    """Of a user's policy. `None` if it, or one of its wrappers, was given as an object in memory."""

    def relative(path: Path | str) -> str:
        return relative_path(Path(path), results_folder)

    def place(found: UserObject) -> dict[str, str]:
        file = Path(found.place)
        text = f"{relative_path(file, found.folder)}:{found.attribute}" if file.is_absolute() else found.text
        return {"object": text, "folder": relative(found.folder)}

    source, wrappers = entry.source, [by_name(wrapper) for wrapper in entry.wrappers]
    if isinstance(source, Agent) and entry.folder:
        origin: Origin = {"run": relative(entry.folder)}
    elif isinstance(source, SavedModel):
        named = source.named_statistics
        origin = {"model": relative(source.path), "statistics": named if named in (None, RAW) else relative(str(named))}
    elif isinstance(source, UserObject):
        origin = place(source) | ({"of": relative(source.run_folder)} if isinstance(source, LoadedFromFolder) else {})
    else:
        return None
    if not all(wrappers):
        return None
    return origin | {
        "wrappers": [place(wrapper) for wrapper in wrappers if wrapper],
        "interface": dict(entry.interface),
    }


def entry_from(env_id: str, name: str, origin: Origin, results_folder: Path) -> Entry:
    """The policy as its files are now. A `policy.toml` counts as it was then."""

    def found(place: Origin) -> UserObject:
        return UserObject.named(place["object"], results_folder / place["folder"])

    source: Any
    if "run" in origin:
        source = Agent.load(results_folder / origin["run"])
    elif "model" in origin:
        named = origin["statistics"]
        source = SavedModel.read(
            results_folder / origin["model"], named if named in (None, RAW) else str(results_folder / named)
        )
    elif "of" in origin:
        source = LoadedFromFolder.by(found(origin), results_folder / origin["of"])
    else:
        source = found(origin)
    return Entry(env_id, name, source, wrappers=tuple(map(found, origin["wrappers"])), interface=origin["interface"])


def relative_path(path: Path, start: Path) -> str:
    """With forward slashes. On another drive of Windows, it can only be absolute."""
    try:
        return Path(os.path.relpath(path.resolve(), start.resolve())).as_posix()
    except ValueError:
        return path.resolve().as_posix()
