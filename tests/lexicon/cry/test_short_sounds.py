from dataclasses import replace

import numpy as np
import pytest

from auricle.device.modes.cry.mode import CryMode
from auricle.dsp import RATE
from auricle.dsp.scene import synthetic_cry
from auricle.lexicon.cry.settings import CrySettings
from tests.lexicon.cry.test_alert import UNTAUGHT, both_detectors, types
from tests.lexicon.cry.test_sustained import after_quiet, beeps, events, heartbeat, static
from tests.needs import needs_data
from tests.sounds import room
from training.data.corpus import clips


def wanting(short_sounds, setup=UNTAUGHT):
    return replace(setup, settings=replace(setup.settings, cry=CrySettings(short_sounds=short_sounds)))


def calls(count):
    """A child says a few words every 15 s."""
    words = clips("talk", "dev")[0].samples[: 2 * RATE]
    return np.tile(np.pad(words, (0, 13 * RATE)), count)


@needs_data
def test_a_child_who_calls_is_told_only_if_the_parent_asks():
    assert events(after_quiet(calls(4))) == []


@needs_data
@both_detectors
@pytest.mark.parametrize("wanted", ["voices", "all"])
def test_each_episode_of_calls_is_told_once(setup, wanted):
    samples = after_quiet(calls(8), room(60, 0), calls(2))
    found = events(samples, wanting(wanted, setup))
    assert [(told.type, told.label) for told in found] == [("short_sound", "voice")] * 2
    assert [told.end for told in found] == pytest.approx([15, 195], abs=2)
    recognizer = CryMode(wanting(wanted, setup)).build()
    assert [event for block in np.array_split(samples, 555) for event in recognizer.feed(block)] == found


@needs_data
def test_a_call_at_the_end_of_a_file_is_not_lost():
    assert types(events(after_quiet(calls(1)[: 2 * RATE]), wanting("voices"))) == ["short_sound"]


@pytest.mark.parametrize(("wanted", "labels"), [("voices", []), ("all", ["sound"])])
def test_a_beep_is_a_sound_and_no_voice(wanted, labels):
    assert [told.label for told in events(after_quiet(beeps(2, 0.3), room(8, 0)), wanting(wanted))] == labels


@pytest.mark.parametrize("playing", [static, heartbeat])
def test_a_sleep_sound_is_no_short_sound(playing):
    assert events((playing(60) + room(60)).astype(np.float32), wanting("voices")) == []


def test_a_cry_gives_its_own_alert_and_no_other():
    found = events(after_quiet(synthetic_cry(6), room(20, 0)), wanting("all"))
    assert types(found) == ["cry_started", "cry_need", "cry_ended"]
