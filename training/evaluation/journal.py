"""The episodes of a results folder as they were played: a line each, never rewritten."""

import hashlib
import importlib.metadata
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import baselines
from training.runtime.files import append

VERSION = importlib.metadata.version("ev-envs")
FIRST_VERSION = "0.1.0"  # its lines note none


class Line(NamedTuple):
    """A row of `episodes.csv`, and what it was played with."""

    row: dict[str, Any]
    fingerprint: str  # of the policy; a baseline's is its name
    version: str  # of ev-envs
    n_corrections: int  # that the id's suite listed
    is_edited: bool = False  # whether it no longer fits the check that it was written with

    def corrections_since(self, options: Mapping[str, Any]) -> list[str]:
        """What has been mended since that changes this row. `options` are those that were set."""
        return [
            correction.reason
            for correction in baselines.suite(self.row["env"]).corrections[self.n_corrections :]
            if not correction.policies or self.fingerprint in correction.policies
            if not correction.options or set(correction.options) & set(options)
        ]


def write_lines(path: Path, rows: Iterable[tuple[Mapping[str, Any], str]]) -> None:
    """Add rows of this version, each with its policy's fingerprint."""
    texts = []
    for row, fingerprint in rows:
        n_corrections = len(baselines.suite(row["env"]).corrections)
        stamp = {"fingerprint": fingerprint, "version": VERSION, "n_corrections": n_corrections}
        stamp["check"] = _check(row, fingerprint)
        texts.append("\n" + json.dumps(stamp | dict(row)))  # the line end comes first, so a torn line spoils no other
    append(path, "".join(texts))


def read_lines(path: Path) -> Iterator[Line]:
    """A kill may have cut a line short; that episode is played again."""
    for text in path.read_text(encoding="utf-8").splitlines():
        if text.endswith("}"):
            row = json.loads(text)
            fingerprint, check = row.pop("fingerprint"), row.pop("check", None)  # lines have one since format 3
            stamp = fingerprint, row.pop("version", FIRST_VERSION), row.pop("n_corrections", 0)
            line = Line(row, *stamp, is_edited=check not in (None, _check(row, fingerprint)))
            if line.n_corrections > len(baselines.suite(row["env"]).corrections):
                raise ValueError(f"ev-envs {line.version} has corrected results since this version; upgrade ev-envs")
            yield line


def _check(row: Mapping[str, Any], fingerprint: str) -> str:
    """It shows an edit or damage. A forger could make it anew, so only playing again proves a row."""
    return hashlib.sha256(json.dumps([row, fingerprint], sort_keys=True).encode()).hexdigest()[:12]
