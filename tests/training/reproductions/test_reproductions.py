import pandas as pd
import pytest

from training.reproductions import PROBLEMS, reproduce


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_reproduction_writes_its_table_and_plot(problem, tmp_path):
    table = reproduce(problem, tmp_path, quick=True)
    assert table.row_count == len(pd.read_csv(tmp_path / f"{problem}-quick.csv")) > 5
    assert (tmp_path / f"{problem}-quick.png").read_bytes().startswith(b"\x89PNG")


def test_table_iii_of_the_parking_paper(tmp_path):
    reproduce("parking", tmp_path)
    assert pd.read_csv(tmp_path / "parking.csv").agrees.all()
