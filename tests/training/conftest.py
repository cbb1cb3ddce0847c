import sys
import time

import pytest

from training.cli import main


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `ev-envs` in an empty folder; gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["ev-envs", *line.split(), *more])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def wait_for():
    def wait(condition, process):
        deadline = time.monotonic() + 200
        while not condition():
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait
