from pathlib import Path

from ev_envs.core import kernels
from training.problems.common import vehicles
from training.problems.guangdong import planning


def test_a_rules_kernels_are_compiled_again_when_those_that_they_call_change(monkeypatch):
    fingerprint, text = kernels._fingerprint.__wrapped__, kernels._text
    before = fingerprint(Path(planning.__file__))
    monkeypatch.setattr(kernels, "_text", lambda path: text(path) + "# new" * (path == Path(vehicles.__file__)))
    assert fingerprint(Path(planning.__file__)) != before
