"""Programs and scripts written against a release keep working."""

import inspect
import json
import subprocess
import sys

import pytest

import training
from ev_envs.parking.config import ParkingConfig
from tests.released.interface import broken_code, broken_commands, describe_code
from training import cli


@pytest.fixture
def code(release):
    return json.loads((release / "code.json").read_text())


@pytest.fixture
def commands(release):
    return json.loads((release / "commands.json").read_text())


def test_every_released_name_can_be_used_as_it_could(code):
    # These inherit their arguments, which differ by the version of numba and of Gymnasium.
    inherited = ("ev_envs.core.compiler:Kernel: ", "ev_envs.core.spaces:Choice: ")
    assert [fault for fault in broken_code(code) if not fault.startswith(inherited)] == []


def test_a_star_import_still_gives_each_released_name(code):
    by_module = {}
    for path in code:
        module, _, name = path.partition(":")
        by_module.setdefault(module, set()).update([name] if name and "." not in name else [])
    for module, names in by_module.items():
        imported = {}
        exec(f"from {module} import *", imported)
        assert names <= set(imported), module


def test_an_old_path_gives_the_same_object_and_may_be_imported_first():
    program = "from training.evaluation.problems.base import Problem; from training.policies.rules.lots import LotRisk"
    program += "; from training import problems; lots = problems.problem_of('EVParkingLot-v0')"
    program += "; assert isinstance(lots, Problem) and lots.rules['lot-risk'] is LotRisk"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_new_fixture_holds_only_what_is_offered():
    code = describe_code()
    assert {"training:evaluate", "baselines:Policy.act", "ev_envs.site.config:SiteConfig"} <= set(code)
    assert not [path for path in code if path.startswith(("training.runtime", "training.report", "ev_envs.data.cells"))]


def test_every_released_command_and_flag_is_there(commands):
    assert broken_commands(commands) == []


def test_the_guard_notices_what_is_gone(code, monkeypatch):
    monkeypatch.setitem(sys.modules, "ev_envs.extras", None)
    monkeypatch.delattr("baselines.episode.run_episode")
    monkeypatch.delattr("ev_envs.core.view.PluggedVehicles.totals")
    gone = {"ev_envs.extras:", "baselines.episode:run_episode", "ev_envs.core.view:PluggedVehicles.totals"}
    assert {f"{path} is gone" for path in gone} <= set(broken_code(code))


def test_the_guard_notices_changed_arguments(code, monkeypatch):
    monkeypatch.setitem(inspect.unwrap(training.evaluate).__kwdefaults__, "episodes", 30)
    monkeypatch.setattr(ParkingConfig.model_fields["n_evs"], "default", 100)

    def make_env(policy, env_id, seed): ...

    make_env.__module__ = "baselines.episode"
    monkeypatch.setattr("baselines.episode.make_env", make_env)
    assert {
        "training:evaluate: the default of episodes was 10 and is 30",
        "ev_envs.parking.config:ParkingConfig: the default of n_evs was 200 and is 100",
        "baselines.episode:make_env: the argument env_id has moved",
        "baselines.episode:make_env: the argument options is gone",
        "baselines.episode:make_env: the new argument seed has no default",
    } <= set(broken_code(code))


def test_the_guard_notices_changed_commands(commands, monkeypatch):
    kept = [command for command in cli.app.registered_commands if command.callback.__name__ != "record"]
    monkeypatch.setattr(cli.app, "registered_commands", kept)
    render = next(command.callback for command in kept if command.callback.__name__ == "render")
    signature = inspect.signature(render)
    fewer = [parameter for name, parameter in signature.parameters.items() if name != "frames"]
    monkeypatch.setattr(render, "__signature__", signature.replace(parameters=fewer), raising=False)
    flag, command = broken_commands(commands)
    assert flag.startswith("render --frames was")
    assert command == "the command record is gone"
