"""What can be checked without installing. `deploy/checks/debian.sh` does the rest."""

import re
import subprocess
import tomllib
from dataclasses import asdict
from pathlib import Path
from xml.etree import ElementTree

import pytest

from auricle.device.config.load import load_settings
from tests.cli import auricle
from tests.needs import needs_program

DEPLOY = Path(__file__).parents[2] / "deploy"
TEMPLATES = [DEPLOY / "auricle.toml", *sorted(DEPLOY.glob("examples/*.toml"))]


@needs_program("shellcheck")
def test_shellcheck_has_no_complaint():
    done = subprocess.run(["shellcheck", *DEPLOY.rglob("*.sh")], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["install.sh", "--example", "kitchen"], "nursery, appliances or field, not 'kitchen'"),
        (["install.sh", "--example"], "nursery, appliances or field"),
        (["install.sh", "--force"], "unknown option '--force'"),
        (["install.sh", "--room", "../ada"], "--room takes up to 32"),
        (["install.sh", "--room", "Küche"], "--room takes up to 32"),
        (["install.sh", "--input", "USB"], "--input goes with --room"),
        (["install.sh", "--watch", "nursery"], "a pairing link or an mqtt:// URL"),
        (["install.sh", "--wyoming", "10300"], "tcp://HOST:PORT"),
        (["uninstall.sh", "--prune"], "--purge also deletes"),
    ],
)
def test_a_wrong_option_stops_a_script_at_once(arguments, complaint):
    done = subprocess.run([DEPLOY / arguments[0], *arguments[1:]], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr


@pytest.mark.parametrize("template", TEMPLATES, ids=lambda path: path.stem)
def test_first_settings_use_the_services_state_and_no_sink(template):
    settings = load_settings(template)
    assert settings.state_dir == Path("/var/lib/auricle")
    assert not settings.delivery.named() and not settings.delivery.heartbeat_url


@pytest.mark.parametrize("template", [path for path in TEMPLATES if path.stem != "birdnet"], ids=lambda path: path.stem)
def test_first_settings_are_sound_with_every_example_switched_on(template, tmp_path):
    config = tmp_path / "auricle.toml"
    config.write_text(re.sub(r"(?m)^#(?=\S)", "", template.read_text()))
    assert load_settings(config) != load_settings(template)
    result = auricle("doctor", "--json", "--only", "settings", "--config", config, "--state-dir", tmp_path)
    assert {finding["status"] for finding in result.events} == {"ok"}, result.stdout


@pytest.fixture
def installer(tmp_path):
    """Run the installer's own functions after its options, with `tmp_path` for /etc."""

    def run(script, *options):
        opening = 'source "$1"; ETC=$2 AVAHI=$2; shift 2; read_options "$@"; '
        command = ["bash", "-c", opening + script, "bash", DEPLOY / "install.sh", tmp_path, *options]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_the_first_settings_open_the_page_behind_its_token_and_leave_the_rest_to_it():
    assert load_settings(DEPLOY / "auricle.toml").web.needs_token
    tables = tomllib.loads((DEPLOY / "auricle.toml").read_text())
    assert {key for key, value in tables.items() if value} == {"version", "state_dir", "web"}


def test_each_room_has_its_own_state_port_and_input_and_takes_no_pin(installer, tmp_path):
    inputs = {"ada": 'USB "Pro" \\ & $(x) ROOM 8771', "ben-2": "rtsp://me:p&w@camera.invalid/live?a=1"}
    for room, source in inputs.items():
        text = installer(f"first_settings auricle@{room}", "--room", room, f"--input={source}")
        (tmp_path / f"{room}.toml").write_text(text)
    ada, ben = rooms = [load_settings(tmp_path / f"{room}.toml") for room in inputs]
    assert {each.room: each.audio.input for each in rooms} == inputs
    assert (ada.state_dir, ben.state_dir) == (Path("/var/lib/auricle-rooms/ada"), Path("/var/lib/auricle-rooms/ben-2"))
    assert len({8770, *(each.web.host_and_port()[1] for each in rooms)}) == 3
    assert ada.web.needs_token and set(asdict(ada.lights).values()) == {"off"}


def test_the_parent_unit_gets_each_source(installer):
    sources = ["http://nursery.invalid:8770/#secret", "mqtt://me:p&w@broker.invalid"]
    text = installer("first_settings auricle-watch", "--watch", sources[0], "--watch", sources[1])
    assert tomllib.loads(text)["sources"] == sources


def test_avahi_announces_only_what_the_network_can_reach(installer, tmp_path):
    installer("announce open Auricle _http._tcp http://nursery.invalid:8771/")
    installer("announce closed Auricle _wyoming._tcp tcp://127.0.0.1:10300")
    assert [path.name for path in tmp_path.glob("*.service")] == ["open.service"]
    group = ElementTree.parse(tmp_path / "open.service")
    assert [group.findtext(key) for key in ("name", "*/type", "*/port")] == ["Auricle on %h", "_http._tcp", "8771"]
