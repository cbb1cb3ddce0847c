"""The results folder of `ev-envs evaluate`: what has been played, and under which settings."""

import json
import re
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ev_envs.core.config import INTERFACE_OPTIONS
from training.evaluation import journal
from training.evaluation.results_record import EnvRecord, FolderRecord, PolicyRecord
from training.migrations.results import FORMAT, migrate_results
from training.policies.entries import Entry
from training.runtime.files import append, visible_files, write_atomically, write_for_people, write_json
from training.runtime.identity import UNKNOWN, before_playing, first_difference

SETTINGS, JOURNAL, TABLE, ERRORS = "settings.json", "episodes.jsonl", "episodes.csv", "errors.log"
OUTDATED, SWEEP = "outdated.csv", "sweep.json"
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
RowKey = tuple[str, str, int]
_NOT_TEXT = re.compile(r"\s*[=+\-@']|[\d\s.,:/%$e+-]*\d[\d\s.,:/%e+-]*$|(true|false)$", re.IGNORECASE)


class Results:
    """Rows by (env, policy, seed). With a folder, each is on disk before the next one comes.

    A row that no longer holds, as after a correction, is outdated. It is kept, but takes part in no comparison.
    """

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self._settings = FolderRecord()
        self._lines: list[journal.Line] = []
        self._rows: dict[RowKey, dict[str, Any]] = {}  # of the lines that are not outdated
        self._must_rewrite_journal = False
        self._next_table_time = 0.0
        if folder is not None:
            self._read(folder)

    def __contains__(self, key: RowKey) -> bool:
        return key in self._rows

    @property
    def records(self) -> dict[str, EnvRecord]:
        """By id, its settings and its policies."""
        return self._settings.envs

    def admit(self, record: EnvRecord, entries: Sequence[Entry]) -> None:
        """Take in one id's settings and policies, or refuse those that would mix with the stored ones."""
        env_id = entries[0].env_id
        stored = self.records.get(env_id, record)
        if difference := first_difference(stored.settings, record.settings):
            raise ValueError(f"{self.folder} holds {env_id} with other settings ({difference}): choose another --out")
        record.policies = stored.policies
        self.records[env_id] = record
        for entry in entries:
            fingerprint = entry.fingerprint() if self.folder else ""
            if entry.name in record.policies:
                self._check_version(entry, record.policies[entry.name], fingerprint)
            record.policies[entry.name] = PolicyRecord(
                fingerprint=before_playing(fingerprint),
                curve=None if entry.curve is None else entry.curve.to_dict("list"),
                made_by=entry.made_by,
                statement=entry.statement.model_dump(mode="json", exclude_defaults=True),
                origin=entry.origin(self.folder) if self.folder else None,
                python=PYTHON,
            )

    def rows_of(self, env_id: str, name: str) -> list[dict[str, Any]]:
        """A policy's current rows, by seed."""
        return [self._rows[key] for key in sorted(key for key in self._rows if key[:2] == (env_id, name))]

    def outdate(self, entry: Entry, reason: str) -> None:
        """Mark a policy's rows as outdated. `save_settings` puts that on the disk."""
        for line in self._lines:
            if _key(line)[:2] == (entry.env_id, entry.name):
                line.setdefault("outdated", reason)
                self._rows.pop(_key(line), None)
        self._must_rewrite_journal = True

    def save_settings(self) -> None:
        """The journal comes first, so that no kill leaves old rows as current ones under new settings."""
        if not self.folder:
            return
        if self._must_rewrite_journal:
            write_atomically(self.folder / JOURNAL, journal.as_text(self._lines))
            self._must_rewrite_journal = False
        write_json(self.folder / SETTINGS, self._settings.model_dump() | {"format": FORMAT, "version": journal.VERSION})

    def add(self, row: dict[str, Any]) -> None:
        """Keep a finished episode."""
        self._keep([row])
        if self.folder and (started := time.monotonic()) >= self._next_table_time:
            self.save_table()
            self._next_table_time = started + 10 * (time.monotonic() - started)

    def add_stored(self, table: pd.DataFrame) -> None:
        """Keep the package's reference rows in place of any earlier version's, unless they were played here."""
        rows = [{name: value for name, value in row.items() if pd.notna(value)} for row in table.to_dict("records")]
        known = [(row | {"stored": True}, self._rows.get(_key(row))) for row in rows]
        self._keep([row for row, kept in known if kept is None or (kept.get("stored") and kept != row)])

    def take_in(self, other: "Results", renamed: Mapping[str, str]) -> None:
        """Join the current rows of a folder to these, which have none. `renamed` has new names for its policies."""
        for env_id, record in other.records.items():
            joined = self.records.setdefault(env_id, record.model_copy(update={"policies": {}}))
            if difference := first_difference(_without_interface(record.settings), _without_interface(joined.settings)):
                raise ValueError(f"{other.folder} has {env_id} with other settings than those before it ({difference})")
            for name, policy in record.policies.items():
                new_name = renamed.get(name, name)
                joined.policies.setdefault(new_name, policy)
                for row in other.rows_of(env_id, name):
                    self._rows.setdefault((env_id, new_name, row["seed"]), row | {"policy": new_name})
        self._lines += [line | {"policy": renamed.get(line["policy"], line["policy"])} for line in other._lines]

    def is_stored(self, key: RowKey) -> bool:
        """Whether a row came from the package."""
        return self._rows[key].get("stored", False)

    def fail(self, entry: Entry, line: str, trace: str) -> None:
        """Note why a policy stopped."""
        self.records[entry.env_id].policies[entry.name].failed = line
        self.save_settings()
        if self.folder:
            append(self.folder / ERRORS, f"{entry.env_id} {entry.name}: {line}\n{trace}\n")

    def table(self, keys: Iterable[RowKey] | None = None) -> pd.DataFrame:
        """The rows that there are of `keys`; by default all, in the order in which policies were admitted."""
        if keys is None:
            order = [(env_id, name) for env_id, record in self.records.items() for name in record.policies]
            keys = sorted(self._rows, key=lambda key: (order.index(key[:2]), key[2]))
        spans = {env_id: {"n_days": record.n_days} for env_id, record in self.records.items() if record.n_days > 1}
        table = pd.DataFrame([self._rows[key] | spans.get(key[0], {}) for key in keys if key in self._rows])
        if "split" in table:  # rows that were stored without one are of the test
            table["split"] = table.split.fillna("test")
        return table.assign(stored=table.stored.notna()) if "stored" in table else table

    def comparable(self, env_id: str) -> tuple[pd.DataFrame, list[str]]:
        """An id's rows of the policies that have played the most episodes, and a line on each of the others."""
        outdated = {name: sentence for (other_id, name), sentence in self.outdated().items() if other_id == env_id}
        record = self.records.get(env_id, EnvRecord())  # a retired id has none
        policies = {name: policy for name, policy in record.policies.items() if name not in outdated}
        rows = {name: self.rows_of(env_id, name) for name in policies}
        most = max((len(rows[name]) for name, policy in policies.items() if not policy.failed), default=0)
        keys, lines = [], []
        for name, policy in policies.items():
            if policy.failed:
                lines.append(f"Left out: {name} failed on {policy.failed}")
            elif len(rows[name]) < most:
                lines.append(f"Left out: {name} has played {len(rows[name])} of {most} episodes")
            else:
                keys += [_key(row) for row in rows[name]]
        return self.table(keys), lines + [f"Left out: {sentence}." for sentence in outdated.values()]

    def comparable_by_id(self) -> dict[str, tuple[pd.DataFrame, list[str]]]:
        """`comparable`, for each id that has settings or outdated rows."""
        env_ids = dict.fromkeys([*self.records, *(env_id for env_id, _ in self.outdated())])
        return {env_id: self.comparable(env_id) for env_id in env_ids}

    def outdated(self) -> dict[tuple[str, str], str]:
        """By id and name, a sentence on each policy that has outdated rows and has not played since."""
        played = {key[:2] for key in self._rows}
        last_lines = {_key(line)[:2]: line for line in self._lines if "outdated" in line}
        return {
            policy: f"the episodes that {line['policy']} played in ev-envs {line['version']} are outdated, because "
            f"{line['outdated']}. They are kept in {OUTDATED}, and it plays them again when it is named"
            for policy, line in last_lines.items()
            if policy not in played
        }

    def save_table(self) -> None:
        """A policy's outdated rows stay in `episodes.csv`, marked so, until it has played again."""
        if not self.folder:
            return
        outdated = [
            journal.row_of(line) | {"version": line["version"], "outdated": line["outdated"]}
            for line in self._lines
            if "outdated" in line
        ]
        waiting = self.outdated()
        marked = pd.DataFrame([row for row in outdated if _key(row)[:2] in waiting])
        if tables := [table for table in (self.table(), marked) if len(table)]:
            write_csv(self.folder / TABLE, pd.concat(tables))
        if outdated:
            write_csv(self.folder / OUTDATED, pd.DataFrame(outdated))

    def _keep(self, rows: list[dict[str, Any]]) -> None:
        self._rows.update({_key(row): row for row in rows})
        if self.folder and rows:
            lines = [journal.stamped(row, self.records[row["env"]].policies[row["policy"]].fingerprint) for row in rows]
            self._lines += lines
            append(self.folder / JOURNAL, journal.as_text(lines))

    def _check_version(self, entry: Entry, stored: PolicyRecord, fingerprint: str) -> None:
        """Another version of a user's policy may replace only one that failed, or that has no current rows."""
        if stored.fingerprint in (fingerprint, before_playing(fingerprint), UNKNOWN):
            return
        if entry.is_shipped:
            self.outdate(entry, "another agent ships now")
        elif stored.failed:
            self.outdate(entry, "it failed, and another version has taken its place")
        elif self.rows_of(entry.env_id, entry.name):
            raise ValueError(
                f"{self.folder} holds episodes of another version of {entry.name!r}: leave it out, "
                "give it a new name as NAME=POLICY, or choose another --out"
            )

    def _read(self, folder: Path) -> None:
        found = visible_files(folder)
        if SETTINGS not in found:
            if SWEEP in found:
                raise ValueError(f"{folder} holds a sweep: give the same --sweep option, or choose another --out")
            refuse_unknown_results(folder)
            return
        if TABLE in found and JOURNAL not in found:
            raise ValueError(f"{folder} has lost its {JOURNAL}: choose another --out")
        try:
            settings = json.loads((folder / SETTINGS).read_text(encoding="utf-8"))
            self._lines = journal.read_lines(folder / JOURNAL)
            self._must_rewrite_journal = migrate_results(settings, self._lines)
            self._settings = FolderRecord.model_validate(settings)
            self._find_current_rows()
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{folder} is not a readable results folder ({error}): choose another --out") from error

    def _find_current_rows(self) -> None:
        for line in self._lines:
            if "outdated" in line:
                continue
            if reason := journal.why_outdated(line, self.records[line["env"]].options):
                line["outdated"] = reason
            else:
                self._rows[_key(line)] = journal.row_of(line)


def _key(row: Mapping[str, Any]) -> RowKey:
    return row["env"], row["policy"], row["seed"]


def _without_interface(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name not in INTERFACE_OPTIONS}


def open_finished(folder: Path) -> Results:
    """The results of a folder that must have some."""
    if not (folder / SETTINGS).is_file():
        raise ValueError(f"{folder} is not a results folder of `evaluate` or `benchmark`: it has no {SETTINGS}")
    return Results(folder)


def refuse_unknown_results(folder: Path) -> None:
    """A folder without our record of it must hold no file that we would replace."""
    ours = {JOURNAL, TABLE, OUTDATED, "report.html", "summary.csv", "accounts.csv", "table.md", "table.tex"}
    ours |= {"curves.png", "sweep.png", "sweep.pdf", "report.json"}
    if found := ours & set(visible_files(folder)):
        raise ValueError(f"{folder / min(found)} exists already, with unknown settings: choose another --out")


def claim_folder(folder: Path, *own_files: str) -> None:
    """Make the folder for a command's report. Unless it has one of `own_files`, it must hold no other's results."""
    if not set(own_files) & set(visible_files(folder)):
        refuse_unknown_results(folder)
    folder.mkdir(parents=True, exist_ok=True)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """A name that a spreadsheet would take for a formula, a number or a date gets an apostrophe before it."""
    names = table.policy.map(lambda name: f"'{name}" if _NOT_TEXT.match(name) else name)
    text = table.assign(policy=names).to_csv(index=False)
    write_for_people(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def read_csv(path: Path) -> pd.DataFrame:
    """What `write_csv` wrote."""
    texts = dict.fromkeys(("policy", "method"), str)
    table = pd.read_csv(path, encoding="utf-8-sig", converters=texts, float_precision="round_trip")
    return table.assign(policy=table.policy.str.removeprefix("'"))
