"""`enroll`, `references`, `inspect` and the feedback buttons."""

from contextlib import closing

import pytest

from auricle.device.gpio.buttons import ButtonService
from auricle.device.gpio.pins import open_pins
from auricle.device.modes.cry.mode import CryMode
from auricle.device.modes.table import build_recognizer
from auricle.lexicon.recognizer import hear
from tests.cli import auricle
from tests.sounds import crying, saved


def test_references_are_listed_exported_pruned_and_imported(tmp_path):
    takes = [saved(tmp_path / f"{seconds}.wav", crying(cry_s=seconds)) for seconds in (4, 5)]
    assert auricle("enroll", "tired", *takes, "--json").events[0]["takes"] == {"tired": 2}
    auricle("references", "export", tmp_path / "kept.zip")
    auricle("references", "remove", "tired", "--keep", 1)
    assert auricle("references", "--json").events == [{"mode": "cry", "label": "tired", "takes": 1}]
    assert "1 new" in auricle("references", "import", tmp_path / "kept.zip").stderr


def test_one_unreadable_take_enrols_nothing(tmp_path):
    good = saved(tmp_path / "good.wav", crying())
    assert "gone.wav" in auricle("enroll", "tired", good, tmp_path / "gone.wav", expect=1).stderr
    assert auricle("references", "--json").events == []


def test_a_button_teaches_the_latest_episode(hub_with):
    hub = hub_with("buttons.burp = 19")
    with closing(ButtonService(hub)):
        for event in hear(build_recognizer(hub.setup, "cry"), crying()):
            hub.publish(event)
        open_pins("mock").pin(19).drive_low()
    assert hub.shown[-1]["label"] == "feedback"
    assert CryMode(hub.setup).references().counts() == {"burp": 1}


@pytest.mark.parametrize("mode", ["cry", "logger"])
def test_inspect_gives_the_contracts_keys_and_a_picture(tmp_path, mode):
    path, picture = saved(tmp_path / "$x^$.wav", crying(cry_s=3)), tmp_path / "out.png"
    (report,) = auricle("inspect", path, "--mode", mode, "--json", "--plot", picture).events
    assert report["segments"][0]["start"] == pytest.approx(1, abs=0.3)
    assert {mark["label"] for mark in report["classes"]} <= set("WCFP")
    assert report["vowels"][0].keys() >= {"time", "f1", "f2", "label"}
    assert picture.read_bytes().startswith(b"\x89PNG")
