from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from auricle.device.modes.cry.mode import CryMode
from auricle.dsp import RATE
from auricle.dsp.scene import synthetic_cry
from auricle.lexicon.cry.detectors import ModelDetector
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.recognizer import hear
from tests.lexicon.cry.test_alert import UNTAUGHT, both_detectors, hum, types
from tests.needs import needs_data
from tests.sounds import room, tone
from training.corpus import clips
from training.scenes import Scenes


def beeps(seconds, on_s=0.5, every_s=1.0):
    return tone(seconds, 3100) * (np.arange(round(seconds * RATE)) % round(every_s * RATE) < on_s * RATE)


def after_quiet(*sounds):
    samples = np.concatenate((room(10, level=0), *sounds)).astype(np.float32)
    return samples + room(len(samples) / RATE)


def events(samples, setup=UNTAUGHT):
    return hear(CryMode(setup).build(), samples)


@both_detectors
@pytest.mark.parametrize(("on_s", "every_s"), [(0.5, 1), (0.06, 0.125), (0.2, 2)])
def test_a_beeping_alarm_is_told_once_after_45_s(setup, on_s, every_s):
    (told,) = events(after_quiet(beeps(120, on_s, every_s)), setup)
    assert (told.type, told.label) == ("sustained_sound", "sound")
    assert told.start == pytest.approx(10, abs=0.5)
    assert told.end == pytest.approx(56, abs=1.5)


@both_detectors
@pytest.mark.parametrize(
    "sound",
    [
        lambda: tone(90),
        lambda: hum(90, 233),
        lambda: room(90, 0.1),
        lambda: signal.lfilter([1], [1, -0.99], room(90, 0.01)),
        lambda: room(90, 0.05) * (1.3 + np.sin(np.arange(90 * RATE) / RATE * 0.8)),
        lambda: beeps(90, 0.005, 1),
        lambda: beeps(90, 0.5, 8),
        lambda: np.append(beeps(35), room(55, level=0)),
    ],
    ids=["a tone", "a hum", "a sleep machine", "a fan", "waves", "a clock", "a rare beep", "a short alarm"],
)
def test_steady_sparse_and_short_sounds_are_not_told(setup, sound):
    assert events(after_quiet(sound()), setup) == []


@needs_data
@pytest.mark.parametrize(("folder", "columns"), [("speech", {"source": "librispeech"}), ("sounds", {"label": "cough"})])
def test_a_voice_and_a_coughing_fit_are_told(folder, columns):
    sound = np.resize(np.concatenate([clip.samples for clip in clips(folder, "dev", **columns)[:16]]), 60 * RATE)
    assert types(events(Scenes("dev").place(sound, room=True))) == ["sustained_sound"]


def test_each_episode_is_told_and_the_cuts_change_nothing():
    samples, recognizer = after_quiet(beeps(50), room(20, level=0), beeps(50)), CryMode(UNTAUGHT).build()
    found = [event for block in np.array_split(samples, 777) for event in recognizer.feed(block)]
    assert found + recognizer.flush() == events(samples)
    assert [round(event.start) for event in found] == [10, 80]


def test_the_reading_lasts_as_long_as_the_sound():
    recognizer, seconds = CryMode(UNTAUGHT).build(), []
    for part in (room(10), beeps(50) + room(50), room(15)):
        recognizer.feed(part)
        seconds.append(recognizer.readings()["sustained_s"])
    assert seconds == [0, pytest.approx(50, abs=1), 0]


def test_sound_that_goes_on_after_an_announced_cry_is_not_told_again():
    assert types(events(after_quiet(synthetic_cry(6), beeps(80)))) == ["cry_started", "cry_need", "cry_ended"]


def test_a_cry_still_alerts_after_the_safety_net():
    assert types(events(after_quiet(beeps(50), synthetic_cry(6))))[:2] == ["sustained_sound", "cry_started"]


def test_one_setting_turns_it_off():
    setup = replace(UNTAUGHT, settings=replace(UNTAUGHT.settings, cry=CrySettings(sustained_sound=False)))
    assert events(after_quiet(beeps(60)), setup) == []


@needs_data
def test_home_cries_that_the_detector_only_suspects_are_told_within_75_s(monkeypatch):
    monkeypatch.setattr(ModelDetector, "score", lambda *_: 0.05)
    scenes = Scenes("dev")
    for clip in clips("homes", "dev", label="cry")[1::4]:
        assert types(events(scenes.place(np.resize(clip.samples, 75 * RATE)))) == ["sustained_sound"]
