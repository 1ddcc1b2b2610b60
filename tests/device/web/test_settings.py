"""Settings through the API."""

import json
import signal
import sys
from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import get_args, get_origin, get_type_hints

import pytest

from auricle.common.errors import AuricleError
from auricle.device.config import mirrored, page_settings
from auricle.device.config.load import load_layers
from auricle.device.config.schema import Settings
from auricle.device.web.changes import MASK
from auricle.device.web.token import read_token
from tests.cli import Running, auricle, until
from tests.needs import needs_virtual_mic
from tests.servers import Receiver
from tests.sounds import crying, room
from tests.virtual_mic import VirtualMic

OPEN = """
name room modes audio.input audio.channel cry.sensitivity cry.end_after_s cry.sustained_sound speech.wake
speech.wake_window_s command.tolerance phonological.sensitivity chime.enabled chime.volume logger.trigger
logger.threshold_db logger.duty_on_s logger.duty_every_s logger.windows logger.timezone logger.latitude logger.longitude
commands.name commands.say commands.relay commands.do commands.pulse_s commands.confirm
delivery.notify delivery.heartbeat_url
delivery.heartbeat_s delivery.mute_minutes delivery.sinks.url delivery.sinks.name delivery.sinks.types
cry.short_sounds delivery.sinks.after_s
delivery.sinks.cooldown_s delivery.sinks.quiet_hours delivery.sinks.remind_s delivery.sinks.timeout_s
delivery.sinks.token delivery.sinks.username delivery.sinks.password delivery.sinks.discovery_prefix
"""
"""Named here again, so that opening a setting to the page takes a second look."""
SECRETS = """
[audio]
input = "rtsp://viewer:SECRET@127.0.0.1:1/live?password=SECRET"
[[commands]]
say = "ring the bell"
run = ["true", "SECRET"]
[delivery]
notify = ["ntfy://127.0.0.1:1/SECRET?mode=private"]
heartbeat_url = "http://127.0.0.1:1/SECRET"
[[delivery.sinks]]
url = "https://127.0.0.1:1/SECRET"
token = "SECRET"
username = "me"
password = "SECRET"
ca_file = "authority.pem"
"""


@pytest.fixture
def configured(serve, write_config):
    """Starts the page on a hub whose reload reads the settings again, and does no more."""

    def start(text="", options=None, notify=()):
        visit = serve()
        hub, path = visit.hub, write_config(text)

        def reload():
            hub.setup = load_layers(path, options or {}, hub.setup.state_dir, notify=notify)

        reload()
        hub.requests.reloader, visit.stored = reload, hub.setup.state_dir / page_settings.FILE_NAME
        return visit

    return start


def walk(section, prefix=""):
    """Yield each setting's dotted key and type, and a function that puts a value there in a request."""
    for name, kind in get_type_hints(section).items():
        inner = get_args(kind)[0] if get_origin(kind) is tuple else kind
        if not is_dataclass(inner):
            yield prefix + name, kind, lambda value, name=name: {name: value}
            continue
        for key, own, put in walk(inner, f"{prefix}{name}."):
            if inner is kind:
                yield key, own, lambda value, name=name, put=put: {name: put(value)}
            else:
                needed = {"url": "https://127.0.0.1:1/"} if name == "sinks" else {"say": "hello"}
                yield key, own, lambda value, name=name, put=put, needed=needed: {name: [needed | put(value)]}


def test_every_setting_is_closed_to_the_page_unless_it_is_opened_by_name(configured):
    visit, settings = configured(), list(walk(Settings))
    assert len(settings) > 120 and set(OPEN.split()) < {key for key, _, _ in settings}
    for key, kind, put in settings:
        if key in OPEN.split():
            assert Path not in (kind, *get_args(kind))
            assert (key, visit("/api/settings", put({"no": "value"})).status) == (key, 400)
        else:
            for value in ("/etc/passwd", 17.5, ["true"], {"lamp": {"pin": 17, "max_on_s": 1}}):
                reply = visit("/api/settings", put(value) | ({} if key == "room" else {"room": "Attic"}))
                assert (key, reply.status, reply.json["key"].replace("[1]", "")) == (key, 403, key)
    assert not visit.stored.exists() and visit.hub.setup.settings == Settings()


@pytest.mark.parametrize("key", ["notify", "sinks"])
def test_a_sink_that_would_act_on_the_device_or_read_its_files_is_refused(configured, key):
    visit = configured()
    for url in [
        *(f"{scheme}://" for scheme in ("dbus", " GNOME", "macosx", "windows", "syslog", "blink1", "cups", "x+dbus")),
        "json://127.0.0.1:1/, dbus://",
        "vapid://a@example.org/",
        "fcm://project/device?keyfile=/etc/passwd",
        "slack://a/b/c?blocks=yes&Templat%65=/etc/passwd",
        "mailto://127.0.0.1:1?a=b;pgppub=/etc/passwd",
    ]:
        reply = visit("/api/settings", {"delivery": {key: [url if key == "notify" else {"url": url}]}})
        assert (url, reply.status) == (url, 403)
    assert not visit.stored.exists()


def test_the_input_may_only_be_a_microphone(configured):
    visit = configured()
    for source in ("-", "/etc/passwd", "night.WAV", "rtsp://127.0.0.1:1/", " http://127.0.0.1:1/"):
        assert visit("/api/settings", {"audio": {"input": source}}).status == 403


def test_no_secret_is_sent_back_and_saving_the_masks_keeps_them(configured, tmp_path):
    (tmp_path / "authority.pem").touch()
    visit = configured(SECRETS)
    before, shown = visit.hub.setup.settings, visit("/api/settings")
    assert b"SECRET" not in shown.body + visit("/api/settings/origins").body and b"127.0.0.1:1" not in shown.body
    assert visit("/api/settings", shown.json).json == shown.json
    assert visit.hub.setup.settings == before and not visit.stored.exists()

    delivery = shown.json["delivery"]
    sinks = [delivery["sinks"][0] | {"cooldown_s": 5}, {"url": delivery["notify"][0], "quiet_hours": "9-17"}]
    assert visit("/api/settings", {"delivery": {"notify": [], "sinks": sinks}}).status == 200
    first, second = visit.hub.setup.settings.delivery.sinks
    assert first == replace(before.delivery.sinks[0], cooldown_s=5)
    assert (second.url, second.quiet_hours) == (before.delivery.notify[0], "9-17")
    assert "SECRET" not in visit.stored.read_text()


def test_a_masked_secret_or_a_files_path_cannot_be_moved_to_another_host(configured, tmp_path):
    (tmp_path / "authority.pem").touch()
    visit = configured(SECRETS)
    delivery, other = visit("/api/settings").json["delivery"], "https://127.0.0.1:2/"
    sink = delivery["sinks"][0]
    for posted, status in [
        ({"sinks": [sink | {"url": other}]}, 400),
        ({"sinks": [{"url": other, "username": "me", "password": MASK}]}, 400),
        ({"sinks": [{"url": other, "ca_file": sink["ca_file"]}]}, 403),
        ({"sinks": [{"url": sink["url"] + "@127.0.0.1:2/"}]}, 400),
        ({"sinks": [{"url": delivery["notify"][0], "token": MASK}]}, 400),
        ({"heartbeat_url": other + MASK}, 400),
    ]:
        assert (posted, visit("/api/settings", {"delivery": posted}).status) == (posted, status)
    visit("/api/settings", {"delivery": {"sinks": [{"url": other}]}})
    (added,) = visit.hub.setup.settings.delivery.sinks
    assert (added.token, added.password, added.ca_file) == ("", "", None)


def test_the_page_neither_removes_a_program_nor_chooses_its_arguments(configured):
    visit = configured('[[commands]]\nname = "Bell"\nsay = "ring {what:(loud|soft)}"\nrun = ["true", "{what}"]')
    (shown,) = visit("/api/settings").json["commands"]
    for command in (shown | {"say": "ring {what:(force)}"}, {"name": " bell", "say": "go {what:(force)}"}):
        assert visit("/api/settings", {"commands": [shown, command]}).status == 403
    assert visit("/api/settings", {"commands": [{"say": "hello"}]}).status == 200
    assert [command.run for command in visit.hub.setup.settings.commands] == [(), ("true", "{what}")]


def test_a_wrong_request_names_its_key_and_stores_nothing(configured):
    visit = configured()
    for asked, key in [
        ({"nmae": "x"}, "nmae"),
        ({"room": "Attic", "cry": {"sensitivity": 2}}, "cry.sensitivity"),
        ({"cry": {"sustained_sound": 1}}, "cry.sustained_sound"),
        ({"cry": 1}, "cry"),
        ({"modes": []}, "modes"),
        ({"modes": ["cyr"]}, "modes[1]"),
        ({"name": "x" * 101}, "name"),
        ({"name": "two\nlines"}, "name"),
        ({"logger": {"windows": ["dusk"]}}, "logger.windows"),
        ({"logger": {"timezone": "../../etc/passwd"}}, "logger.timezone"),
        ({"commands": [{"say": "hello", "relay": "lamp"}]}, "commands[1].relay"),
        ({"commands": ["hello"]}, "commands[1]"),
        ({"delivery": {"notify": ["SECRET"]}}, "delivery.notify[1]"),
        ({"delivery": {"heartbeat_url": "SECRET"}}, "delivery.heartbeat_url"),
        ({"delivery": {"sinks": [{"url": "http://127.0.0.1:1", "quiet_hours": "x"}]}}, "delivery.sinks[1].quiet_hours"),
    ]:
        reply = visit("/api/settings", asked)
        assert (reply.status, reply.json["key"], reply.json["error"].partition(":")[0]) == (400, key, key)
        assert b"SECRET" not in reply.body
    for depth in (900, 30000):
        assert visit("/api/settings", b'{"name":' + b"[" * depth + b"]" * depth + b"}").status == 400
    assert visit("/api/settings", b" " * 70000).status == 413
    assert not visit.stored.exists()


def test_the_command_line_lies_over_the_page_and_null_hands_a_key_back(configured):
    visit = configured('room = "Attic"', {"modes": ["cry"]}, ["http://127.0.0.1:1/option"])
    assert visit("/api/settings", {"modes": ["logger"]}).status == 409
    notify = [*visit("/api/settings").json["delivery"]["notify"], "http://127.0.0.1:1/page"]
    visit("/api/settings", {"name": "Mine", "room": "Loft", "modes": ["cry"], "delivery": {"notify": notify}})
    assert visit("/api/settings", {"room": None}).json["room"] == "Attic"
    assert [url.rpartition("/")[2] for url in visit.hub.setup.settings.delivery.notify] == ["page", "option"]
    origins = visit("/api/settings/origins").json["origins"]
    keys = ("name", "room", "modes", "audio.input", "delivery.notify[1]", "delivery.notify[2]")
    assert [origins[key] for key in keys] == ["page", "file", "option", "default", "page", "option"]


def test_the_slider_and_the_settings_agree_on_the_sensitivity(configured):
    visit = configured()
    for path, asked, value in [
        ("sensitivity", {"value": 0.8}, 0.8),
        ("settings", {"cry": {"sensitivity": 0.5}}, 0.5),
        ("settings", {"cry": {"sensitivity": 0.3}}, 0.3),
        ("sensitivity", {"value": 0.9}, 0.9),
    ]:
        visit(f"/api/{path}", asked)
        visit.hub.requests.reload()
        assert visit("/api/settings").json["cry"]["sensitivity"] == value


def test_an_edit_of_the_file_counts_is_told_and_spares_the_pages_own_sinks(configured, write_config):
    text = 'name = "{}"\n[delivery]\nnotify = ["http://127.0.0.1:1/{}"]\n'
    visit = configured(text.format("First", "old") + "[relays.lamp]\npin = 17\nmax_on_s = 1")
    hub, (old,) = visit.hub, visit("/api/settings").json["delivery"]["notify"]
    delivery = {"notify": ["http://127.0.0.1:1/mine"], "sinks": [{"url": old, "cooldown_s": 5}]}
    asked = {"name": "Page", "room": "Loft", "delivery": delivery, "commands": [{"say": "hello", "relay": "lamp"}]}
    assert visit("/api/settings", asked).status == 200

    config = write_config(text.format("Second", "new"))
    found = auricle("doctor", "--json", "--only", "settings", "--config", config, "--state-dir", hub.setup.state_dir)
    assert "replaces the page's name" in found.events[1]["message"]
    assert {each["origin"]: each["keys"] for each in found.events[2:]}["file"] == ["name"]
    hub.requests.reload()
    settings = hub.setup.settings
    assert (settings.name, settings.room, settings.commands) == ("Second", "Loft", ())
    assert [sink.url.rpartition("/")[2] for sink in settings.delivery.named().values()] == ["mine", "new"]
    until(lambda: hub.tick() or "Page" not in visit.stored.read_text())
    assert "name" in hub.shown[-1]["message"]

    write_config(text.format("First", "old"))
    assert visit("/api/settings", {"room": "Den"}).json["name"] == "First"
    assert [url.rpartition("/")[2] for url in hub.setup.settings.delivery.notify] == ["mine", "old"]


def test_a_mode_whose_phrases_went_with_a_relay_of_the_file_lapses_too(configured, write_config):
    visit = configured("[relays.lamp]\npin = 17\nmax_on_s = 1")
    asked = {"modes": ["cry", "phonological"], "commands": [{"say": "light the lamp", "relay": "lamp"}]}
    assert visit("/api/settings", asked).status == 200
    write_config("")
    visit.hub.requests.reload()
    assert (visit.hub.setup.settings.modes, visit.hub.setup.layers.lapsed) == (("cry",), ("commands", "modes"))


def test_a_phrase_whose_list_has_left_the_file_lapses_and_cannot_be_set_again(configured, write_config):
    visit = configured('lists.place = ["hall", "kitchen"]')
    asked = {"modes": ["cry", "phonological"], "commands": [{"say": "{do:light|dim} the {where: place}"}]}
    assert visit("/api/settings", asked).status == 200
    write_config("")
    visit.hub.requests.reload()
    assert (visit.hub.setup.settings.modes, visit.hub.setup.settings.commands) == (("cry",), ())
    refused = visit("/api/settings", asked)
    assert (refused.status, refused.json["key"]) == (400, "commands[1].say")


def test_a_newer_format_is_left_alone(configured):
    visit = configured()
    visit.stored.parent.mkdir(exist_ok=True)
    visit.stored.write_text(newer := '{"version": 2}')
    assert "upgrade Auricle" in visit("/api/settings", {"name": "Mine"}).json["error"]
    assert visit.stored.read_text() == newer


def test_version_1_of_the_stored_settings_opens(tmp_path):
    entries = [{"base": None, "set": {"url": "http://127.0.0.1:1/"}}]
    stored = {"room": {"value": "Loft", "replaces": "74234e98afe7498fb5daf1f36ac2d78a"}}
    stored["delivery.sinks"] = {"entries": entries, "seen": []}
    (tmp_path / page_settings.FILE_NAME).write_text(json.dumps({"version": 1, "settings": stored}))
    settings = load_layers(None, {}, tmp_path).settings
    assert (settings.room, list(settings.delivery.named())) == ("Loft", ["webhook"])


def test_settings_that_cannot_be_stored_do_not_stay_in_force(configured, monkeypatch):
    def full_disk(*_):
        raise AuricleError("no space left")

    visit = configured()
    monkeypatch.setattr(mirrored, "write_atomically", full_disk)
    assert (visit("/api/settings", {"room": "Loft"}).status, visit.hub.setup.settings.room) == (409, "")


def test_settings_take_effect_at_once_and_outlive_a_restart_with_no_file(start_daemon):
    with Receiver() as hook:
        visit = start_daemon()
        assert visit("/api/notify-test", {}).status == 400
        saved = visit("/api/settings", {"room": "Loft", "delivery": {"notify": [hook.url]}}).json
        assert visit("/api/notify-test", {}).json == [{"name": "webhook", "error": None, "ok": True}]
        for refused in (
            {"modes": ["phonological"]},
            {"speech": {"wake": "("}, "modes": ["command"]},
            {"delivery": {"notify": ["nosuchservice://x"]}},
        ):
            assert visit("/api/settings", refused | {"room": "Den"}).status == 400
        visit.daemon.add(crying())
        assert hook.event("cry_started")["room"] == "Loft"
        visit.daemon.process.kill()
        visit.daemon.wait()
        assert start_daemon()("/api/settings").json == saved


@pytest.mark.parametrize(
    ("victim", "room_after"),
    [("checks.check_budget", "Old"), ("mirrored.write_atomically", "Old"), ("files._opened", "New")],
    ids=["while they are checked", "while they are in force", "once they are renamed into place"],
)
def test_kill_9_during_a_save_leaves_the_old_settings_or_the_new(start_daemon, tmp_path, victim, room_after):
    code = f"""
import os, pathlib, signal
from auricle.device.config import mirrored, page_settings
from auricle.device.daemon import checks
from auricle.common import files
real, stored = {victim}, pathlib.Path({str(tmp_path / "state" / page_settings.FILE_NAME)!r})
def dying(*arguments):
    if "New" in (stored.read_text() if stored.exists() else "") + repr(arguments):
        os.kill(os.getpid(), signal.SIGKILL)
    return real(*arguments)
{victim} = dying
from auricle.device.cli.main import main; main()
"""
    visit = start_daemon(command=(sys.executable, "-c", code, "run", "--json"))
    assert visit("/api/settings", {"name": "Old", "room": "Old"}).status == 200
    with pytest.raises(ConnectionError):
        visit("/api/settings", {"name": "New", "room": "New"})
    assert visit.daemon.wait() == -signal.SIGKILL
    settings = load_layers(None, {}, tmp_path / "state").settings
    assert (settings.name, settings.room) == (room_after, room_after)


@needs_virtual_mic
def test_a_microphone_is_chosen_by_name_and_a_missing_one_is_refused(tmp_path, write_config, visitor):
    mic, config = VirtualMic(tmp_path / "mic", room(4)), write_config('[audio]\ninput = "unplugged"')
    with Running("--config", config, "--state-dir", tmp_path / "state", "--web", "0", env=mic.env) as daemon:
        visit = visitor(daemon.logged("The page is at").split()[-1])
        daemon.event("fault", "microphone")
        assert visit("/api/microphones").json == {"names": ["nursery"]}
        assert visit("/api/settings", {"audio": {"input": "nursery"}}).status == 200
        daemon.event("recovered", "microphone")
        reply = visit("/api/settings", {"audio": {"input": "kitchen"}})
        assert (reply.status, reply.json["key"], visit("/api/status").json["listening"]) == (400, "audio.input", True)


def test_a_push_opens_the_page_where_the_phone_paired(serve):
    assert serve().hub.link is None
    assert serve('address = "0"\nurl = "https://home.test/nursery"').hub.link == "https://home.test/nursery/"
    visit = serve('address = "0"\nhosts = ["first.test", "home.test"]')
    assert visit.hub.link == f"http://first.test:{visit.port}/"
    login = {"token": read_token(visit.hub.setup.state_dir), "base": "/nursery/"}
    visit("/api/login", login | {"token": "wrong"}, Host="home.test", Origin="https://home.test")
    assert visit.hub.link == f"http://first.test:{visit.port}/"
    visit("/api/login", login, Host="home.test", Origin="https://home.test")
    assert visit.hub.link == "https://home.test/nursery/"
