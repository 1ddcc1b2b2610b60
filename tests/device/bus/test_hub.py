from contextlib import closing

import pytest

from auricle.common.errors import AuricleError
from auricle.device.bus.control import ControlService, NoDaemonError, ask
from auricle.lexicon.events import Command, CryStarted

ALERT = CryStarted(1.0, 3.0, "cry", 0.9)


def kinds(records):
    return [(record["type"], record["label"]) for record in records]


def test_a_fault_is_shown_once_and_so_is_its_end(hub_with):
    hub = hub_with()
    for message in (None, "unplugged", "unplugged", "still gone", None, None):
        hub.set_fault("microphone", message)
    assert kinds(hub.shown) == [("fault", "microphone"), ("recovered", "microphone")]


def test_an_earlier_runs_fault_ends_unless_it_has_come_back(hub_with):
    hub = hub_with()
    hub.inherited_faults = {"microphone", "storage"}
    hub.fault("storage", "full")
    hub.recover_inherited()
    assert kinds(hub.shown) == [("fault", "storage"), ("recovered", "microphone")]


def test_an_output_that_raises_is_a_fault_and_the_others_still_alert(hub_with):
    hub, later = hub_with(), []
    hub.on_event.add(lambda record: 1 / 0)
    hub.on_event.add(later.append)
    hub.publish(ALERT)
    assert kinds(later) == [("cry_started", "cry"), ("fault", "output")]


def test_what_the_full_queue_drops_is_reported(hub_with):
    hub = hub_with("max_events = 10")
    for _ in range(11):
        hub.publish(Command(0.0, 1.0, "lamp on", 1.0))
    hub.tick()
    assert kinds(hub.shown[-1:]) == [("notice", "dropped")]
    assert "3 command" in hub.shown[-1]["message"]


def test_other_commands_reach_the_daemon_only_while_it_runs(hub_with):
    hub = hub_with()
    with closing(ControlService(hub)):
        hub.publish(ALERT)
        assert ask(hub.setup.state_dir, "status")["crying"] is True
        with pytest.raises(AuricleError, match="does not offer"):
            ask(hub.setup.state_dir, "dance")
    with pytest.raises(NoDaemonError):
        ask(hub.setup.state_dir, "status")
