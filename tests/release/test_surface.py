"""Everything that the release offered is still there. Additions are allowed."""

import json
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from tests.cli import auricle
from tests.release.surface import event_classes, help_of, parameters

HERE = Path(__file__).parent
SURFACE = json.loads((HERE / "surface.json").read_text())
CLASSIFIER = {"model": "any.txt", "labels": "any.txt", "rate": 16000}
VALUES = {
    "": {"vocabulary": "any.txt", "state_dir": "state", "lists": {"level": "1..10"}},
    "[audio]": {"rate": 48000, "channel": 1},
    "[cry.classifier]": CLASSIFIER,
    "[phonological]": {"pronunciations": {"lamp": "L AE M P"}},
    "[syllable]": {"examples": "any.txt"},
    "[[commands]]": {"name": "lamp", "say": "light the lamp", "relay": "NAME"},
    "[relays.NAME]": {"pin": 17, "max_on_s": 60},
    "[logger]": {"high_hz": 3000, "timezone": "UTC", "latitude": 51.5, "longitude": 0, "folder": "clips"}
    | {"quota_mb": 100, "calibration_db": 120},
    "[logger.classifier]": CLASSIFIER,
    "[[delivery.sinks]]": {"url": "https://127.0.0.1/hook", "remind_s": 60, "ca_file": "any.txt"},
    "[web]": {"certificate": "any.txt", "key": "any.txt"},
}
"""For the keys that have no default, or need another."""


def assert_takes_the_same_calls(now, released):
    """Every call that was valid still is: same names, same positions, and nothing more is required."""
    kinds = {name: kind for name, kind, _ in now}
    for name, kind, _ in released:
        assert kinds.get(name) in (kind, "POSITIONAL_OR_KEYWORD"), name
    positions = [[name for name, kind, _ in each if kind.startswith("POSITIONAL")] for each in (now, released)]
    assert positions[0][: len(positions[1])] == positions[1]
    assert {name for name, _, required in now if required} <= {name for name, _, required in released if required}


@pytest.mark.parametrize("module", sorted({name.partition(":")[0] for name in SURFACE["names"]}))
def test_each_public_name_imports_and_takes_the_same_arguments(module):
    for place, released in SURFACE["names"].items():
        if place.startswith(f"{module}:"):
            value = reduce(getattr, place.partition(":")[2].split("."), import_module(module))
            if released is not None:
                assert_takes_the_same_calls(parameters(value), released)


def test_each_type_of_event_has_a_class_with_the_same_fields():
    classes = event_classes()
    for kind, released in SURFACE["events"].items():
        assert_takes_the_same_calls(parameters(classes[kind]), released)


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_each_command_has_its_options(command):
    assert set(SURFACE["commands"][command]) <= set(help_of(command)[0])


@pytest.mark.parametrize("example", sorted((HERE / "examples").glob("*.toml")), ids=lambda path: path.name)
def test_the_example_settings_load(example, tmp_path):
    assert not auricle("events", "--json", "--config", example, "--state-dir", tmp_path).events


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


@pytest.mark.parametrize("turn", range(4))
def test_every_setting_loads_with_its_default_and_each_of_its_choices(turn, tmp_path):
    sections = {}
    for place, setting in SURFACE["settings"].items():
        section, _, key = place.rpartition(" ")
        value, choices = VALUES.get(section, {}).get(key, setting["default"]), setting["choices"]
        if isinstance(value, list):
            value = choices or value
        elif choices:
            every = list(dict.fromkeys([value, *choices]))
            value = every[turn % len(every)]
        sections.setdefault(section, []).append(f"{key} = {toml(value)}")
    (tmp_path / "any.txt").write_text("any")
    (config := tmp_path / "all.toml").write_text("\n".join("\n".join([name, *keys]) for name, keys in sections.items()))
    assert not auricle("events", "--json", "--config", config).events
