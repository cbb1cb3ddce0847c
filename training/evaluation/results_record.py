"""The contents of a results folder's `settings.json`. What an older folder lacks is `None` or empty."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class _Record(BaseModel):
    model_config = ConfigDict(extra="allow")  # a later version may add keys within a format

    def as_stored(self) -> dict[str, Any]:
        """As plain values. A key that the folder lacked stays out, since its absence tells the folder's age."""
        return self.model_dump(exclude_unset=True)


class PolicyRecord(_Record):
    """One policy of one id."""

    fingerprint: str
    failed: str | None  # the cause
    curve: dict[str, list[Any]] | None  # the columns of its `curve.csv`
    made_by: str | None = None

    earlier: dict[str, str | None] | None = None
    """The other fingerprints that its rows may carry, each with why those rows are outdated, or `None`."""

    misplayed: str | None = None
    """Why its rows are outdated if a version before 0.3.0 played them."""

    statement: dict[str, Any] = {}
    """The fields of a `Statement` that are known."""

    origin: dict[str, Any] | None = None
    """Where a user's policy is, from the folder; see `training.policies.origins`."""

    python: str | None = None
    """The version that made the fingerprint, since code counts as changed under another."""


class EnvRecord(_Record):
    """One id."""

    options: dict[str, Any]  # as `describe_options` gives them
    first_seed: int
    policies: dict[str, PolicyRecord]

    changes: str | None = None  # the options that the user set, as text
    n_days: int = 1  # of an episode on real data
    currency: str = ""
    data: dict[str, str] = {}  # by option, the names of its files

    given: dict[str, Any] | None = None  # the options as the user gave them, by `plain`
    started_in: str = "."  # from the folder, the one that their paths are relative to

    read_rightly_in_first_version: bool | None = None
    """Whether ev-envs 0.1.0 read the data files rightly, once that has been checked."""


class FolderRecord(_Record):
    """The whole file."""

    format: int
    version: str | None = None  # of ev-envs
    envs: dict[str, EnvRecord]
