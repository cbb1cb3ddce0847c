"""The named data sets: fetched on first use, checked against their hashes, and parsed once."""

import dataclasses
import functools
import hashlib
import os
import sys
import time
import tomllib
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ev_envs.core.cache import cache_dir, code_digest, read_kept

if TYPE_CHECKING:
    import pandas as pd

FOLDER_VARIABLE = "EV_ENVS_DATA_DIR"
_TIMEOUT_SECONDS = 30
_RETRY_PAUSES_SECONDS = (1, 3)
_BUSY = (408, 429)  # like the statuses from 500 on, these may pass
_READERS = Path(__file__).parents[1] / "data"


class DataFile(NamedTuple):
    """One file of a set. `name` is its path under `EV_ENVS_DATA_DIR` or under `download_folder()`."""

    name: str
    sha256: str
    url: str

    def find(self) -> Path | None:
        """Where it is on this machine, if anywhere."""
        users_folder = os.environ.get(FOLDER_VARIABLE)
        folders = [Path(users_folder), download_folder()] if users_folder else [download_folder()]
        return next((path for folder in folders if (path := folder / self.name).is_file()), None)

    def is_whole(self, path: Path) -> bool:
        """Whether the file at a path has the right hash."""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256


@dataclasses.dataclass(frozen=True)
class DataSet:
    """A published set of prices, loads or charging records."""

    name: str
    kind: str  # `prices`, `load` or `sessions`
    content: str
    publisher: str
    terms: str
    page: str  # the publisher's
    files: tuple[DataFile, ...]
    decimals: int | None = None

    def fetch(self) -> list[Path]:
        """The paths of its files, each with the right hash. Those that are missing are downloaded."""
        return [self._fetch(file) for file in self.files]

    def _fetch(self, file: DataFile) -> Path:
        path = file.find()
        if path and file.is_whole(path):
            return path
        if path and not path.is_relative_to(download_folder()):
            raise ValueError(f"{path} is not the file of the data set {self.name}: its SHA-256 should be {file.sha256}")
        target = download_folder() / file.name
        try:
            _download(file, target)
        except (OSError, ValueError) as error:
            cause = _cause_of(error)
            raise ValueError(
                f"the data set {self.name} cannot be downloaded ({cause}): save {file.url} as {target}, "
                f"or as {file.name} in the folder that {FOLDER_VARIABLE} names. The publisher's page is {self.page}"
            ) from error
        return target


def download_folder() -> Path:
    """Where downloads are kept."""
    return cache_dir() / "data"


@functools.cache
def registry() -> dict[str, DataSet]:
    """Every set, by its name."""
    listed = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    sets = {}
    for name, fields in listed["sets"].items():
        publisher = listed["publishers"][fields.pop("publisher")]
        files = tuple(DataFile(**file) for file in fields.pop("files"))
        sets[name] = DataSet(name, publisher=publisher["name"], terms=publisher["terms"], files=files, **fields)
    return sets


def find_set(name: str) -> DataSet:
    """An unknown name raises `ValueError`."""
    if name not in registry():
        raise ValueError(f"unknown data set {name!r}: choose from {', '.join(registry())}")
    return registry()[name]


def load_dataset(name: str) -> "pd.DataFrame":
    """A named set, as `read_prices`, `read_load` or `read_sessions` gives it. `ev-envs datasets` lists the names."""
    import pandas as pd  # it is slow to import

    dataset = find_set(name)
    facts = dataset.kind, dataset.decimals, [file.sha256 for file in dataset.files], pd.__version__
    made_by = code_digest(Path(__file__), _READERS, facts=facts)
    parsed = cache_dir() / "datasets" / f"{name}-{made_by}.parquet"
    return read_kept(parsed, pd.read_parquet, lambda file: _parse(dataset).to_parquet(file))


def _parse(dataset: DataSet) -> "pd.DataFrame":
    from ev_envs import data

    paths = dataset.fetch()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", data.DataWarning)  # these files' gaps are known, and the manual states them
        table = getattr(data, f"read_{dataset.kind}")(paths)
    return table if dataset.decimals is None else table.round(dataset.decimals)


def _download(file: DataFile, target: Path) -> None:
    """A fault that may pass is tried again."""
    import pooch  # it is slow to import

    downloader = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=_TIMEOUT_SECONDS)
    for pause_seconds in (*_RETRY_PAUSES_SECONDS, None):
        try:
            pooch.retrieve(file.url, f"sha256:{file.sha256}", target.name, target.parent, downloader=downloader)
            return
        except (OSError, ValueError) as error:
            response = getattr(error, "response", None)
            is_final = response is not None and response.status_code < 500 and response.status_code not in _BUSY
            if is_final or pause_seconds is None:
                raise
            time.sleep(pause_seconds)


def _cause_of(error: Exception) -> str:
    response = getattr(error, "response", None)
    if response is not None:
        return f"HTTP {response.status_code} {response.reason}"
    return "what came has another SHA-256" if "SHA256" in str(error) else type(error).__name__
