"""The results folder of `ev-envs evaluate`: what has been played, and under which settings."""

import json
import os
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ev_envs.core.config import SOURCES, Config
from training.policies.entries import Entry
from training.runtime.files import visible_files, write_atomically, write_json
from training.runtime.settings import digest, first_difference, plain

FORMAT = 1
SETTINGS, JOURNAL, TABLE, ERRORS = "settings.json", "episodes.jsonl", "episodes.csv", "errors.log"
_NOT_TEXT = re.compile(r"\s*[=+\-@']|[\d\s.,:/%$e+-]*\d[\d\s.,:/%e+-]*$|(true|false)$", re.IGNORECASE)


class Results:
    """Rows by (env, policy, seed). With a folder, each is on disk before the next one comes."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.envs: dict[str, Any] = {}
        """For each id: `options`, `first_seed`, and each policy's `fingerprint`, `failed` and `curve`."""
        self._rows: dict[tuple[str, str, int], dict[str, Any]] = {}
        self._next_table_time = 0.0
        if folder is not None:
            self._read(folder)

    def __contains__(self, key: tuple[str, str, int]) -> bool:
        return key in self._rows

    def admit(self, config: Config, first_seed: int, entries: Sequence[Entry]) -> None:
        """Take in one id's policies, or refuse settings that would mix with the stored ones."""
        env_id = entries[0].env_id
        self._admit_settings(env_id, {"options": _describe(config), "first_seed": first_seed})
        for entry in entries:
            fingerprint = entry.fingerprint() if self.folder else ""
            self._make_room(entry, fingerprint)
            curve = None if entry.curve is None else entry.curve[["steps", "return"]].to_dict("list")
            self.envs[env_id]["policies"][entry.name] = {"fingerprint": fingerprint, "failed": None, "curve": curve}

    def save_settings(self) -> None:
        if self.folder:
            write_json(self.folder / SETTINGS, {"format": FORMAT, "envs": self.envs})

    def add(self, row: dict[str, Any]) -> None:
        """Keep a finished episode."""
        self._rows[row["env"], row["policy"], row["seed"]] = row
        if not self.folder:
            return
        line = json.dumps({"fingerprint": self.envs[row["env"]]["policies"][row["policy"]]["fingerprint"], **row})
        with (self.folder / JOURNAL).open("a", encoding="utf-8") as file:
            file.write(f"\n{line}")  # the line end comes first, so that a torn line spoils no other
            file.flush()
            os.fsync(file.fileno())
        if (started := time.monotonic()) >= self._next_table_time:
            self.save_table()
            self._next_table_time = started + 10 * (time.monotonic() - started)

    def fail(self, entry: Entry, line: str, trace: str) -> None:
        """Note why a policy stopped."""
        self.envs[entry.env_id]["policies"][entry.name]["failed"] = line
        self.save_settings()
        if self.folder:
            with (self.folder / ERRORS).open("a", encoding="utf-8") as file:
                file.write(f"{entry.env_id} {entry.name}: {line}\n{trace}\n")

    def table(self, keys: Iterable[tuple[str, str, int]] | None = None) -> pd.DataFrame:
        """The rows that there are of `keys`; by default all, in the order in which policies were admitted."""
        if keys is None:
            order = [(env_id, name) for env_id, own in self.envs.items() for name in own["policies"]]
            keys = sorted(self._rows, key=lambda key: (order.index(key[:2]), key[2]))
        return pd.DataFrame([self._rows[key] for key in keys if key in self._rows])

    def save_table(self) -> None:
        if self.folder and self._rows:
            write_csv(self.folder / TABLE, self.table())

    def _admit_settings(self, env_id: str, given: dict[str, Any]) -> None:
        stored = self.envs.setdefault(env_id, {**given, "policies": {}})
        if difference := first_difference({name: stored[name] for name in given}, given):
            raise ValueError(f"{self.folder} holds {env_id} with other settings ({difference}): choose another --out")

    def _make_room(self, entry: Entry, fingerprint: str) -> None:
        """Another version of a policy may replace only one that failed. The journal keeps what that one did."""
        stored = self.envs[entry.env_id]["policies"].get(entry.name)
        if not stored or stored["fingerprint"] == fingerprint:
            return
        old_rows = [
            (env_id, name, seed) for env_id, name, seed in self._rows if (env_id, name) == (entry.env_id, entry.name)
        ]
        if old_rows and not stored["failed"]:
            raise ValueError(
                f"{self.folder} holds episodes of another version of {entry.name!r}: leave it out, "
                "give it a new name as NAME=POLICY, or choose another --out"
            )
        for row in old_rows:
            del self._rows[row]

    def _read(self, folder: Path) -> None:
        found = visible_files(folder)
        if SETTINGS not in found:
            if ours := {JOURNAL, TABLE, "report.html", "summary.csv", "table.md", "table.tex"} & set(found):
                raise ValueError(f"{folder / min(ours)} exists already, with unknown settings: choose another --out")
            return
        try:
            settings = json.loads((folder / SETTINGS).read_text(encoding="utf-8"))
            if settings["format"] > FORMAT:
                raise ValueError(f"its format is {settings['format']}; upgrade ev-envs")
            self.envs = dict(settings["envs"])
            for row in _journal(folder / JOURNAL) if JOURNAL in found else ():
                if row.pop("fingerprint") == self.envs[row["env"]]["policies"][row["policy"]]["fingerprint"]:
                    self._rows[row["env"], row["policy"], row["seed"]] = row
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{folder} is not a readable results folder ({error}): choose another --out") from error
        if TABLE in found and JOURNAL not in found:
            raise ValueError(f"{folder} has lost its {JOURNAL}: choose another --out")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """A name that a spreadsheet would take for a formula, a number or a date gets an apostrophe before it."""
    names = table.policy.map(lambda name: f"'{name}" if _NOT_TEXT.match(name) else name)
    text = table.assign(policy=names).to_csv(index=False)
    write_atomically(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _journal(path: Path) -> Iterable[dict[str, Any]]:
    for line in path.read_text(encoding="utf-8").splitlines():
        if line.endswith("}"):  # a kill may have cut a line short; that episode is played again
            yield json.loads(line)


def _describe(config: Config) -> Mapping[str, Any]:
    """The options that are not at their defaults. A data file counts by its content."""
    options = {name: plain(value) for name, value in config}
    options = {
        name: value for name, value in options.items() if value != plain(type(config).model_fields[name].default)
    }
    for name in (*SOURCES, "speed_traces"):
        paths = options.get(name, [])
        paths = [Path(path) for path in ([paths] if isinstance(paths, str) else paths)]
        if paths and all(path.is_file() for path in paths):
            options[name] = digest(b"".join(path.read_bytes() for path in paths))
    return options
