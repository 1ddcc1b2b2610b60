"""Whatever is stored comes back with a flipped bit, cut short or empty. Cries are still told, and so is the damage."""

import json
import shutil
import signal
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from auricle.device.audio.stream import Block
from auricle.device.config import page_settings
from auricle.device.config.load import load_layers
from auricle.device.config.page_settings import NOTIFY, ListEntry, storing, with_entries, with_value
from auricle.device.config.tuning import save_sensitivity
from auricle.device.daemon.page_settings import check_page_settings
from auricle.device.modes.pipeline import Pipeline
from auricle.device.storage import ids
from auricle.dsp import RATE
from auricle.lexicon.events import Fault
from simulator.damage import WAYS, damaged
from tests.cli import Running, auricle
from tests.device.storage.test_journal import ALERT, journal_in, stored
from tests.happenings import commit
from tests.sounds import crying, room
from tests.spoken import needs_espeak, spoken

RELEASED = Path(__file__).parents[2] / "release/state"
each_way = pytest.mark.parametrize("way", WAYS)


def damage(path, way, seed=0):
    path.write_bytes(damaged(path.read_bytes(), way, Random(seed)))


def save_sink(state, url):
    layers = load_layers(None, {}, state).layers
    with storing(state, with_entries(layers, NOTIFY, [ListEntry(None, {"url": url})])):
        pass


def told(hub):
    return [event["type"] for event in hub.shown if event["label"] == "page_settings"]


def test_the_only_sink_outlives_damage_to_the_pages_settings_and_hears_of_it_with_no_page(tmp_path, hook):
    save_sink(tmp_path, hook.url)
    damage(tmp_path / page_settings.FILE_NAME, "cut short")
    with Running("--input", "-", "--web", "off", "--state-dir", tmp_path) as daemon:
        daemon.play(crying())
        assert hook.event("fault")["label"] == hook.event("recovered")["label"] == "page_settings"
        hook.event("cry_started")
    assert hook.url in (tmp_path / page_settings.FILE_NAME).read_text()


def test_no_flipped_bit_changes_what_the_page_has_set(tmp_path):
    save_sink(tmp_path, "http://127.0.0.1:1/hook")
    expected = save_sensitivity(load_layers(None, {}, tmp_path), 0.7).settings
    for path in (tmp_path / page_settings.FILE_NAME, tmp_path / "tuning.json"):
        whole = path.read_bytes()
        for seed in range(100):
            path.write_bytes(damaged(whole, "a flipped bit", Random(seed)))
            assert load_layers(None, {}, tmp_path).settings == expected
        path.write_bytes(whole)


def test_deleting_the_file_still_drops_the_pages_settings(hub_with):
    save_sink(state := (hub := hub_with()).setup.state_dir, "http://127.0.0.1:1/secret")
    (state / page_settings.FILE_NAME).unlink()
    hub.setup = load_layers(None, {}, state)
    check_page_settings(hub)
    assert not hub.setup.settings.delivery.named() and not told(hub) and not list(state.glob("page-settings*"))


def test_a_running_daemon_restores_both_copies_from_memory(hub_with):
    save_sink(state := (hub := hub_with()).setup.state_dir, "http://127.0.0.1:1/")
    hub.setup = load_layers(None, {}, state)
    for path in state.glob("page-settings*"):
        damage(path, "empty")
    check_page_settings(hub)
    assert told(hub) == ["fault", "recovered"] and load_layers(None, {}, state).settings == hub.setup.settings


@pytest.mark.parametrize(
    "content",
    ["{", "[" * 100_000, " " * 300_000, '{"version": 1, "settings": {"vocabulary": {"value": "x", "replaces": ""}}}'],
    ids=["cut", "nested", "huge", "closed key"],
)
def test_with_no_good_copy_the_fault_lasts_until_a_sink_is_set_again(hub_with, content):
    def after_loading():
        hub.setup = load_layers(None, {}, state)
        check_page_settings(hub)
        return told(hub)

    state = (hub := hub_with()).setup.state_dir
    (state / page_settings.FILE_NAME).write_text(content)
    assert after_loading() == ["fault"]
    with storing(state, with_value(hub.setup.layers, "room", "Attic")):
        pass
    assert after_loading() == ["fault"] and (state / f"{page_settings.FILE_NAME}.damaged-1").read_text() == content
    save_sink(state, "http://127.0.0.1:1/")
    assert after_loading() == ["fault", "recovered"]


@pytest.fixture
def queue(tmp_path):
    with journal_in(tmp_path) as journal:
        records = [commit(journal, event) for event in (ALERT, Fault(0, 0, "lights", 1.0, "no pin"), ALERT)]
    return tmp_path / "events.db", records


def test_a_flipped_bit_in_an_event_drops_that_event_alone_and_is_told(queue):
    path, records = queue
    whole, text = path.read_bytes(), json.dumps(Fault(0, 0, "lights", 1.0, "no pin").record()).encode()
    for at in range(whole.index(text) - len("fault"), whole.index(text) + len(text), 4):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])
        assert stored(path.parent) == records[::2]
        with journal_in(path.parent) as journal:
            assert "1 of the events" in journal.damage[0] and not journal.trouble


def test_an_earlier_releases_event_has_no_checksum_and_is_judged_by_its_shape(queue):
    path, records = queue
    with closing(sqlite3.connect(path)) as database:
        database.executescript("DROP TABLE checksums; UPDATE events SET body = replace(body, 'message', 'massage')")
    assert stored(path.parent) == records[::2]


@pytest.mark.parametrize(("at", "bit"), [(18, 0), (19, 2), (47, 3), (63, 0), (63, 1), (60, 6), (4080, 1), (4000, 7)])
def test_a_flipped_bit_in_the_queues_header_or_schema_starts_a_new_queue(queue, at, bit):
    path, records = queue
    content = bytearray(path.read_bytes())
    content[at] ^= 1 << bit
    path.write_bytes(content)
    with journal_in(path.parent) as journal:
        record = commit(journal, ALERT)
        assert "set aside" in journal.damage[0] and not journal.trouble
    assert stored(path.parent) == [record] and record["id"] > records[-1]["id"]


@pytest.mark.parametrize("loss", ["empty", "one byte", "deleted", "empty, with no note"])
def test_no_id_is_used_again_after_the_queue_is_lost(queue, loss):
    path, records = queue
    path.unlink() if loss == "deleted" else path.write_bytes(b"S" * (loss == "one byte"))
    if "no note" in loss:
        (path.parent / ids.FILE_NAME).unlink()
    with journal_in(path.parent) as journal:
        assert commit(journal, ALERT)["id"] > records[-1]["id"] and len(journal.damage) == 1


@pytest.mark.parametrize("note_too", [False, True])
def test_no_id_is_used_again_after_the_queues_log_is_cut_short(queue, tmp_path, note_too):
    with journal_in(tmp_path) as journal:
        commit(journal, ALERT)
        # An alert's id is noted after it is stored. Once a later event is stored too, the folder is at rest.
        shown = commit(journal, Fault(0, 0, "lights", 1.0, "no pin"))
        shutil.copytree(tmp_path, crashed := tmp_path.with_name(f"{tmp_path.name}-cut"))
    (crashed / "events.db-shm").unlink()
    damage(crashed / "events.db-wal", "empty")
    if note_too:
        damage(crashed / ids.FILE_NAME, "cut short")
    with journal_in(crashed) as journal:
        assert commit(journal, ALERT)["id"] > shown["id"]
        assert note_too or "lost its latest events" in journal.damage[0]


def test_with_keep_going_a_later_releases_queue_is_a_fault_and_is_left_alone(queue):
    path, records = queue
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    before = path.read_bytes()
    with journal_in(path.parent, keep_going=True) as journal:
        assert commit(journal, ALERT)["id"] > records[-1]["id"] and "upgrade" in journal.trouble
    assert path.read_bytes() == before


@each_way
@pytest.mark.parametrize("name", ["cry/bank.npz", "cry/diary.json", "command/takes.zip", "command/learnt.cache"])
def test_damage_to_what_was_taught_stops_no_mode(tmp_path, name, way):
    for folder in ("cry", "command"):
        shutil.copytree(RELEASED / folder, tmp_path / folder)
    damage(tmp_path / name, way)
    pipeline = Pipeline(replace(load_layers(None, {"modes": ["cry", "command"]}, tmp_path), daemon=True))
    events = [*pipeline.feed(Block(sound := crying(cry_s=3), sound, RATE)), *pipeline.flush()]
    faults = {event.label for event in events if event.type == "fault"}
    assert "cry_started" in [event.type for event in events] and faults <= {"cry_bank", "cry_diary", "command_takes"}
    assert faults or way == "a flipped bit" or name.endswith(".cache")


@needs_espeak
@pytest.mark.parametrize("words", [None, "open the 日本語 door\n"], ids=["missing", "unsayable"])
def test_with_keep_going_a_bad_vocabulary_is_a_fault_until_it_is_mended_and_cries_are_told(tmp_path, hook, words):
    vocabulary, config = tmp_path / "words.txt", tmp_path / "auricle.toml"
    config.write_text('room = "Loft"')
    if words:
        vocabulary.write_text(words, encoding="utf-8")
    options = ["--input", "-", "--web", "off", "--mode", "cry,phonological", "--vocabulary", vocabulary]
    options += ["--notify", hook.url, "--state-dir", tmp_path / "state", "--config", config]
    auricle("run", *options, expect=2)
    with Running(*options, "--keep-going") as daemon:
        fault = hook.event("fault")
        assert fault["label"] == "speech" and ("日本語" if words else "words.txt") in fault["message"]
        config.write_text('room = "Attic"')
        daemon.process.send_signal(signal.SIGHUP)
        daemon.logged("The settings were reloaded")
        daemon.play(crying())
        assert hook.event("cry_started")["room"] == "Attic"
        vocabulary.write_text("open the door\n")
        daemon.event("recovered", "speech")
        for sound in (room(3, 3e-4), spoken("open the door"), room(2, 3e-4)):
            daemon.play(sound)
        daemon.event("command", "open the door")


def test_with_keep_going_recorded_commands_work_without_the_typed_ones(tmp_path):
    shutil.copytree(RELEASED / "command", tmp_path / "command")
    options = ["--mode", "command,phonological", "--vocabulary", tmp_path / "gone.txt", "--state-dir", tmp_path]
    said = RELEASED.parent / "exports/lamp.flac"
    done = auricle("run", "--json", "--keep-going", "--web", "off", "--input", said, *options)
    assert [(event["type"], event["label"]) for event in done.events] == [("fault", "speech"), ("command", "lamp")]


def test_with_keep_going_a_camera_that_cannot_be_opened_is_a_fault_that_is_pushed(tmp_path, hook):
    with Running("--keep-going", "--web", "off", "--input", "rtsp://", "--notify", hook.url, "--state-dir", tmp_path):
        fault = hook.event("fault")
    assert fault["label"] == "microphone" and "no valid host" in fault["message"]
