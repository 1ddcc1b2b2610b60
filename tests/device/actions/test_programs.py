import json
import sys
from contextlib import closing

import pytest

from auricle.device.actions.programs import MAX_RUNNING, ProgramService
from auricle.lexicon.events import Command
from tests.cli import until


def settings(*run, timeout_s=60):
    return f'[[commands]]\nname = "go"\nsay = "go {{room}}"\nrun = {json.dumps(run)}\ntimeout_s = {timeout_s}'


def failure(hub):
    return until(lambda: next((record["message"] for record in hub.shown if record["label"] == "action_failed"), None))


def test_a_slot_reaches_the_program_as_text_and_no_shell_sees_it(hub_with, tmp_path):
    note = "import sys, pathlib; pathlib.Path(sys.argv[1]).write_text('|'.join(sys.argv[2:]))"
    hub, room = (
        hub_with(settings(sys.executable, "-c", note, str(tmp_path / "out"), "in {room}", '{"a": 1}')),
        "$HOME; x",
    )
    with closing(ProgramService(hub)):
        hub.publish(Command(0.0, 0.0, "go", 1.0, slots={"room": room}))
        assert until(lambda: (tmp_path / "out").exists() and (tmp_path / "out").read_text()) == f'in {room}|{{"a": 1}}'


@pytest.mark.parametrize(
    ("run", "timeout_s", "cause"),
    [
        (["no-such-program"], 60, "could not be started"),
        (["false"], 60, "exited with 1"),
        (["sleep", "600"], 0.1, "killed"),
    ],
)
def test_a_program_that_fails_is_reported(hub_with, run, timeout_s, cause):
    hub = hub_with(settings(*run, timeout_s=timeout_s))
    with closing(ProgramService(hub)):
        hub.publish(Command(0.0, 0.0, "go", 1.0))
        assert cause in failure(hub)


def test_hanging_programs_are_bounded_and_hold_up_no_event(hub_with, monkeypatch):
    monkeypatch.setattr("auricle.device.actions.programs.GRACE_S", 0.2)
    hub = hub_with(settings("sleep", "60"))
    with closing(ProgramService(hub)):
        for _ in range(MAX_RUNNING + 1):
            hub.publish(Command(0.0, 0.0, "go", 1.0))
        assert "was not started" in failure(hub)
