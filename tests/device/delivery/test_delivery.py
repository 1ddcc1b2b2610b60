import sqlite3
import threading
from contextlib import closing
from dataclasses import replace

import pytest

from auricle.device.delivery import message, service, worker
from auricle.device.delivery.backlog import backlog_keys
from auricle.lexicon.events import Notice
from tests.cli import until
from tests.happenings import calm, cry, say, shown
from tests.servers import DRIP, HANG, Receiver, free_port


def note(hub, *labels):
    for label in labels:
        hub.notice(str(label), "")


def test_a_webhook_gets_each_event_once_in_order_with_its_id(deliver, hook):
    hub = deliver(hook.url, top='name = "Ada"\nroom = "Nursery"')
    cry(hub)
    calm(hub)
    say(hub, "lamp")
    hub.stop()
    assert hook.taken == [event | {"device": "Ada", "room": "Nursery"} for event in hub.shown]
    assert [call.headers["Idempotency-Key"] for call in hook.calls] == [f"ada_nursery-{n}" for n in (1, 2, 3)]


@pytest.mark.parametrize("failure", [500, 429, 401, 302, HANG, DRIP])
def test_a_failed_post_is_tried_again(deliver, hook, failure):
    hook.answer = lambda _: failure if len(hook.calls) < 2 else 200
    cry(deliver(f'url = "{hook.url}"\ntimeout_s = 0.3'))
    assert hook.labels(1)[0] == "cry"
    assert {call.path for call in hook.calls} == {"/hook"}


def test_a_hanging_sink_holds_up_neither_the_hub_nor_another_sink_nor_the_end(deliver, hook, stack, monkeypatch):
    monkeypatch.setattr(service, "PATIENCE_S", 0.2)
    stuck = stack.enter_context(Receiver(lambda _: HANG))
    hub = deliver(f'url = "{stuck.url}"\ntimeout_s = 120', hook.url)
    note(hub, *range(20))
    assert len(hook.labels(20)) == 20
    until(lambda: stuck.calls)
    hub.stop()
    assert len(stuck.calls) == 1


def test_the_end_tries_a_sink_that_is_backing_off(deliver, hook, monkeypatch):
    monkeypatch.setattr(worker, "BACK_OFF_S", (600, 600))
    hook.answer = lambda _: 200 if hook.calls else 503
    hub = deliver(hook.url)
    cry(hub)
    until(lambda: hub.status().sinks[0].error)
    hub.stop()
    assert hook.labels(1) == ["cry"]


def test_the_parent_is_told_when_a_daemon_on_a_microphone_is_stopped(deliver, hook):
    hub = deliver(hook.url)
    hub.setup = replace(hub.setup, live=True)
    hub.stop()
    assert hook.labels(1) == ["stopped"]


def test_a_live_alert_goes_ahead_of_the_backlog_which_is_marked_late(deliver, hook):
    hook.answer = lambda _: 503
    hub = deliver(hook.url)
    for number in range(5):
        note(hub, number)
        cry(hub, f"old {number}")
    hub.stop()
    asked, raised = threading.Event(), threading.Event()
    hook.answer = lambda _: asked.set() or (raised.wait() and 200)
    hub = deliver(hook.url)
    asked.wait()
    cry(hub, "live")
    raised.set()
    assert hook.labels(11) == ["old 0", "live", "old 1", "old 2", "old 3", "old 4", "0", "1", "2", "3", "4"]
    assert [event["label"] for event in hook.taken if not event.get("late")] == ["live"]


def test_a_stale_command_is_not_sent_as_a_command(deliver, hook, monkeypatch):
    hook.answer = lambda _: 503
    say(deliver(hook.url), "heater on")
    until(lambda: hook.calls)
    monkeypatch.setattr(message, "LATE_S", 0)
    tried = len(hook.calls)
    hook.answer = lambda _: 200 if len(hook.calls) > tried else 503
    missed = hook.event("missed_command")
    assert (missed["label"], missed["late"], len(hook.taken)) == ("heater on", True, 1)


@pytest.mark.parametrize("refusal", [400, 500])
def test_an_event_that_is_always_refused_is_parked_and_the_rest_go_on(deliver, hook, refusal):
    hook.answer = lambda event: refusal if event["label"] == "poison" else 200
    hub = deliver(hook.url)
    note(hub, "poison", "a", "b", "c")
    assert sorted(hook.labels(4)) == ["a", "b", "c", "parked"]
    assert hub.status().sinks[0].parked == 1
    hub.stop()
    hook.answer = lambda _: 200
    deliver(hook.url)
    assert hook.labels(5)[-1] == "poison"


def test_a_sink_that_refuses_everything_parks_nothing(deliver, hook):
    hook.answer = lambda _: 500 if len(hook.calls) < 25 else 200
    hub = deliver(hook.url)
    note(hub, "a", "b", "c")
    assert sorted(hook.labels(3)) == ["a", "b", "c"]


def test_a_sink_that_stays_down_is_a_fault_for_the_others(deliver, hook, stack, monkeypatch):
    monkeypatch.setattr(worker, "FAULT_AFTER_S", 0.05)
    port = free_port()
    cry(deliver(f'url = "http://127.0.0.1:{port}/s3cret"\nname = "phone"', hook.url))
    assert hook.event("fault")["message"] == "events are not reaching phone: connection refused"
    back = stack.enter_context(Receiver(port=port))
    assert hook.event("recovered")["label"] == "sink:phone"
    assert back.labels(1) == ["cry"]


def test_dropping_an_undelivered_event_is_a_fault_and_alerts_go_last(deliver, hook):
    hook.answer = lambda _: 503
    hub = deliver(hook.url, top="max_events = 20")
    cry(hub)
    note(hub, *range(10))
    hub.stop()
    hub = deliver(hook.url, top="max_events = 20")
    for number in range(15):
        hub.publish(Notice(0, 0, f"new {number}", 1.0))
        hub.tick()
    assert "left the queue before webhook could be reached" in hub.faults["lost:webhook"]
    hook.answer = lambda _: 200
    assert hook.event("cry_started")["late"]
    assert hook.event("fault")["label"] == hook.event("recovered")["label"] == "lost:webhook"


def test_a_new_sink_gets_no_history_but_hears_of_open_faults(deliver, hook, stack):
    hub = deliver(stack.enter_context(Receiver()).url)
    cry(hub)
    hub.fault("microphone", "unplugged")
    delivery = hub.setup.settings.delivery
    hub.setup = replace(hub.setup, settings=replace(hub.setup.settings, delivery=replace(delivery, notify=(hook.url,))))
    hub.delivery.reconfigure()
    hub.stop()
    assert hook.labels(1) == ["microphone"]


def test_alerts_go_out_when_nothing_can_be_stored(deliver, hook, tmp_path):
    (tmp_path / "state").write_text("Not a folder, so not even root can write in it.")
    hub = deliver(hook.url)
    cry(hub)
    hub.tick()
    assert hook.labels(2) == ["cry", "storage"]


def test_a_deleted_queue_does_not_silence_the_sink(deliver, hook, tmp_path):
    hub = deliver(hook.url)
    note(hub, "a", "b", "c")
    hub.stop()
    (tmp_path / "state" / "events.db").unlink()
    cry(deliver(hook.url))
    assert hook.labels(4) == ["a", "b", "c", "cry"]


@pytest.mark.parametrize("content", [b"noise" * 1000, b""], ids=["noise", "empty"])
def test_a_damaged_ledger_is_set_aside_and_recent_events_are_sent_again(deliver, hook, tmp_path, content):
    hook.answer = lambda _: 503
    hub = deliver(hook.url)
    cry(hub)
    hub.stop()
    (tmp_path / "state" / "delivery.db").write_bytes(content)
    hook.answer = lambda _: 200
    deliver(hook.url)
    assert sorted(hook.labels(2)) == ["cry", "ledger"]
    assert (tmp_path / "state" / "delivery.db.damaged-1").exists()


def owe_a_cry(deliver, hook):
    """Stop with a cry unsent, and return the ledger's path."""
    hook.answer = lambda _: 503
    hub = deliver(hook.url)
    cry(hub)
    hub.stop()
    hook.answer = lambda _: 200
    return hub.setup.state_dir / "delivery.db"


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda whole: whole[:-200], lambda whole: flipped(whole, whole.rindex(b"cry_started") - 3)],
    ids=["cut short within a page", "a flipped bit in a row"],
)
def test_a_ledger_that_is_damaged_but_still_reads_loses_no_alert(deliver, hook, damage):
    path = owe_a_cry(deliver, hook)
    path.write_bytes(damage(path.read_bytes()))
    deliver(hook.url).stop()
    assert sorted(each["label"] for each in hook.taken) == ["cry", "ledger"]


def test_damage_to_the_ledger_that_only_writing_finds_is_told(deliver, hook):
    path = owe_a_cry(deliver, hook)
    path.write_bytes(flipped(path.read_bytes(), 18))  # SQLite now takes it for a format that it may only read.
    deliver(hook.url)
    assert sorted(hook.labels(2)) == ["cry", "ledger"]


def test_a_new_ledger_that_loses_its_log_loses_no_alert(deliver, hook):
    hook.answer = lambda _: 503
    hub = deliver(hook.url)
    cry(hub)
    hub.sink_statuses.__self__._store.flush(30)
    without_log = (path := hub.setup.state_dir / "delivery.db").read_bytes()
    hub.stop()
    path.write_bytes(without_log)
    hook.answer = lambda _: 200
    deliver(hook.url).stop()
    assert [each["label"] for each in hook.taken] == ["cry"]


def ledger_of_format(version, hub_with, url):
    hub = hub_with(f'[delivery]\nnotify = ["{url}"]')
    note(hub, "owed", "sent", "unseen")
    hub.journal.close()
    (key,) = backlog_keys(hub.setup.settings.delivery.named()).values()
    with closing(sqlite3.connect(path := hub.setup.state_dir / "delivery.db")) as database:
        database.executescript(f"""
            CREATE TABLE sinks (sink TEXT PRIMARY KEY, seen INTEGER NOT NULL) WITHOUT ROWID;
            CREATE TABLE owed (sink TEXT NOT NULL, id INTEGER NOT NULL, type TEXT NOT NULL, PRIMARY KEY (sink, id))
                WITHOUT ROWID;
            INSERT INTO sinks VALUES ('{key}', 2); INSERT INTO owed VALUES ('{key}', 1, 'notice');
            PRAGMA user_version = {version}""")
    return path


def test_a_ledger_of_format_1_is_read(deliver, hub_with, hook):
    ledger_of_format(1, hub_with, hook.url)
    deliver(hook.url).stop()
    assert hook.labels(2) == ["owed", "unseen"]


def test_a_newer_ledger_is_left_alone_and_alerts_still_go_out(deliver, hub_with, hook):
    before = (path := ledger_of_format(2, hub_with, hook.url)).read_bytes()
    hub = deliver(hook.url)
    cry(hub)
    assert hook.event("cry_started") and "upgrade Auricle" in until(lambda: shown(hub, "fault"))[0]["message"]
    assert path.read_bytes() == before


def test_an_idle_run_writes_nothing_to_the_ledger(deliver, hook, tmp_path):
    table = f'url = "{hook.url}"\ntypes = ["cry_started"]'
    deliver(table).stop()
    before = (tmp_path / "state" / "delivery.db").stat().st_mtime_ns
    hub = deliver(table)
    say(hub, "lamp")
    hub.stop()
    assert (tmp_path / "state" / "delivery.db").stat().st_mtime_ns == before
    assert not hook.calls
