from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from auricle.device.modes.cry.mode import CryMode
from auricle.dsp import RATE
from auricle.dsp.scene import synthetic_cry
from auricle.lexicon.cry.detectors import Hearing, ModelDetector
from auricle.lexicon.cry.features import STEP, GatedStep
from auricle.lexicon.cry.network import SoundSource
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.cry.sustained import SustainedSoundDetector
from auricle.lexicon.recognizer import hear
from tests.lexicon.cry.test_alert import UNTAUGHT, both_detectors, hum, types
from tests.needs import needs_data
from tests.sounds import room, tone
from training.data.corpus import clips
from training.data.mixing import over_noise
from training.data.scenes import Scenes


def beeps(seconds, on_s=0.5, every_s=1.0):
    return tone(seconds, 3100) * (np.arange(round(seconds * RATE)) % round(every_s * RATE) < on_s * RATE)


def after_quiet(*sounds):
    samples = np.concatenate((room(10, level=0), *sounds)).astype(np.float32)
    return samples + room(len(samples) / RATE)


def events(samples, setup=UNTAUGHT):
    return [event for event in hear(CryMode(setup).build(), samples) if event.type != "alarm_sound"]


def talk(seconds):
    return Scenes("dev").background("television", seconds * RATE)


def static(seconds):
    return room(seconds, 0.02, seed=3) * (np.arange(seconds * RATE) % RATE < 0.2 * RATE)


def heartbeat(seconds):
    since = np.arange(seconds * RATE) / RATE % 0.8
    return sum(0.1 * np.sin(2 * np.pi * 90 * (since - at)) * np.exp(-25 * abs(since - at)) for at in (0.1, 0.38))


def waves(seconds):
    return np.resize(
        np.concatenate([clip.samples for clip in clips("sounds", "dev", label="sea waves")]), seconds * RATE
    )


def lullaby(seconds):
    return np.resize(clips("nursery", "dev", origin="Dream.mp3")[0].samples, seconds * RATE)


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


@needs_data
def test_a_parent_who_soothes_the_baby_sets_nothing_off():
    assert types(events(after_quiet(synthetic_cry(6), talk(120)))) == ["cry_started", "cry_need", "cry_ended"]


def test_another_sound_that_goes_on_after_a_cry_is_told():
    assert types(events(after_quiet(synthetic_cry(6), beeps(80))))[-2:] == ["cry_ended", "sustained_sound"]


@needs_data
@pytest.mark.parametrize("playing", [static, heartbeat, waves, lullaby])
@pytest.mark.parametrize("new", [talk, beeps])
def test_what_is_played_neither_sets_it_off_nor_uses_it_up(playing, new):
    (told,) = events(after_quiet(over_noise(np.pad(new(70), (130 * RATE, 0)), playing(200), snr_db=8)))
    assert told.type == "sustained_sound"
    assert 140 < told.end < 200


@needs_data
@both_detectors
@pytest.mark.parametrize(("first", "second"), [(talk, talk), (talk, beeps), (beeps, talk), (beeps, beeps)])
def test_a_new_sound_over_a_told_one_is_told_too(setup, first, second):
    both = over_noise(np.pad(second(70)[::-1], (130 * RATE, 0)), first(200), snr_db=15)
    assert [told.end > 140 for told in events(after_quiet(both), setup) if told.type == "sustained_sound"] == [
        False,
        True,
    ]


@needs_data
def test_talk_that_goes_on_for_ten_minutes_is_told_once():
    assert types(events(after_quiet(talk(600)))) == ["sustained_sound"]


def test_a_cry_still_alerts_after_the_safety_net():
    assert types(events(after_quiet(beeps(50), synthetic_cry(6))))[:2] == ["sustained_sound", "cry_started"]


def test_a_lullaby_that_plays_through_a_cry_does_not_use_up_the_net_for_the_next_voice():
    net, told = SustainedSoundDetector(end_after_s=30), []
    for step in range(1, 400):
        is_voice = step % 10 == 0 or step > 210
        hearing = Hearing(0.01, SoundSource.VOICE if is_voice else SoundSource.MUSIC)
        told += net.hear(GatedStep(True, True, -30), step * STEP, hearing, crying=130 <= step < 200)
    assert types(told) == ["sustained_sound"]
    assert 210 * STEP < told[0].end * RATE < 210 * STEP + 75 * RATE


def test_a_faint_whimper_that_the_model_takes_for_music_is_told(monkeypatch):
    monkeypatch.setattr(ModelDetector, "hear", lambda *_: Hearing(0.05, SoundSource.MUSIC))
    assert types(events(after_quiet(beeps(75, 0.5, 5)))) == ["sustained_sound"]
    monkeypatch.setattr(ModelDetector, "hear", lambda *_: Hearing(0.01, SoundSource.MUSIC))
    assert events(after_quiet(beeps(75, 0.5, 5))) == []


def test_one_setting_turns_it_off():
    setup = replace(UNTAUGHT, settings=replace(UNTAUGHT.settings, cry=CrySettings(sustained_sound=False)))
    assert events(after_quiet(beeps(60)), setup) == []


@needs_data
def test_home_cries_that_the_detector_only_suspects_are_told_within_75_s(monkeypatch):
    monkeypatch.setattr(ModelDetector, "hear", lambda *_: Hearing(0.05, SoundSource.VOICE, 1))
    scenes = Scenes("dev")
    for clip in clips("homes", "dev", label="cry")[1::4]:
        assert types(events(scenes.place(np.resize(clip.samples, 75 * RATE)))) == ["sustained_sound"]
