import os
from pathlib import Path

import pytest

from ev_envs.core import kernels
from ev_envs.sources import datasets
from tests.released.data_sets import invent

_SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"
if _SHARED_DATA.is_dir():  # then the real tasks' stored rows are played again too
    os.environ.setdefault(datasets.FOLDER_VARIABLE, str(_SHARED_DATA))


@pytest.fixture(autouse=True)
def no_line_on_compiling(monkeypatch):
    """On a cold cache, it would turn up in whichever test first reads stderr."""
    monkeypatch.setattr(kernels, "_announce", lambda: None)


@pytest.fixture
def invented_data(monkeypatch):
    """Invented tables take the place of the named data sets. A test may change them."""
    tables = {name: invent(name).copy() for name in datasets.registry()}
    monkeypatch.setattr(datasets, "load_dataset", tables.__getitem__)
    return tables
