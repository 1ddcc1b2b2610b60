import subprocess
import sys
import threading
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.cry.mode import CryMode
from auricle.device.modes.cry.store import ReferenceStore
from auricle.dsp import RATE
from auricle.dsp.background import BANDS, STEP_FRAMES
from auricle.dsp.scene import CRY_AT_S, demo_scene, synthetic_cry
from auricle.lexicon.classifier.settings import ClassifierSettings
from auricle.lexicon.cry.detectors import Hearing, ModelDetector
from auricle.lexicon.cry.features import STEP, RecentSound
from auricle.lexicon.cry.fingerprints import SAME, fingerprint_of, likeness
from auricle.lexicon.cry.matching import NeedMatcher
from auricle.lexicon.cry.network import CryWeights
from auricle.lexicon.cry.recognizer import CryRecognizer
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.cry.sustained import SUSPECT
from auricle.lexicon.recognizer import hear
from benchmarks.cry_sets import played, with_gaps
from tests.cli import until
from tests.needs import needs_data
from tests.sounds import crying, room, tone
from training.data.corpus import DATA, clips
from training.data.mixing import over_noise
from training.data.scenes import Scenes

UNTAUGHT = Setup(Path(__file__).with_name("no-state"))
CLASSIC = replace(UNTAUGHT, settings=Settings(classic=True))
both_detectors = pytest.mark.parametrize("setup", [UNTAUGHT, CLASSIC], ids=["model", "classic"])


def types(events):
    return [event.type for event in events]


def alerts(samples, setup=UNTAUGHT):
    return [event for event in hear(CryMode(setup).build(), samples.astype(np.float32)) if event.type == "cry_started"]


def hum(seconds, hz):
    """A motor with two harmonics and some mains, 10 dB under `synthetic_cry`."""
    parts = ((hz, 1), (2 * hz, 0.4), (3 * hz, 0.2), (120, 0.5), (180, 0.3))
    return sum(0.28 * gain * tone(seconds, at) for at, gain in parts)


@cache
def two_episodes():
    samples = np.concatenate((crying(cry_s=4, after_s=18), crying(cry_s=3.3, after_s=0)))
    return samples, hear(CryMode(UNTAUGHT).build(), samples)


@both_detectors
def test_the_demo_scene_has_one_episode_and_it_is_the_cry(setup):
    started, need, ended = hear(CryMode(setup).build(), demo_scene())
    assert types([started, need, ended]) == ["cry_started", "cry_need", "cry_ended"]
    assert started.start == pytest.approx(CRY_AT_S, abs=0.3)
    assert started.end - started.start <= 4
    assert ended.end == pytest.approx(CRY_AT_S + 9, abs=0.5)
    assert sum(need.needs.values()) == pytest.approx(1)
    assert 0 < len(ended.evidence) < 200_000


@settings(max_examples=6)
@given(st.lists(st.integers(40, 50000), min_size=1, max_size=5))
def test_events_do_not_depend_on_the_block_size(sizes):
    samples, expected = two_episodes()
    cuts, recognizer = np.cumsum(np.resize(sizes, len(samples) // 40)), CryMode(UNTAUGHT).build()
    events = [event for block in np.split(samples, cuts[cuts < len(samples)]) for event in recognizer.feed(block)]
    assert events + recognizer.flush() == expected
    assert types(expected) == ["cry_started", "cry_need", "cry_ended"] * 2
    assert expected[-1].end <= len(samples) / RATE


def test_steps_that_arrive_together_share_a_call_of_the_model(monkeypatch):
    frames, run = [], ModelDetector._run
    monkeypatch.setattr(ModelDetector, "_run", lambda self, power: (frames.append(len(power)), run(self, power)))
    CryMode(UNTAUGHT).build().feed(demo_scene())
    together, recognizer = frames.copy(), CryMode(UNTAUGHT).build()
    frames.clear()
    for block in np.array_split(demo_scene(), 200):
        recognizer.feed(block)
    assert len(together) < len(frames) / 3
    assert sum(together) == pytest.approx(sum(frames), rel=0.15)


def test_a_live_stream_gives_the_same_events_from_its_worker():
    assert hear(CryMode(replace(UNTAUGHT, live=True)).build(), demo_scene()) == hear(
        CryMode(UNTAUGHT).build(), demo_scene()
    )


@both_detectors
@pytest.mark.parametrize(
    "samples",
    [room(0), room(10, level=0), room(10, level=0.2), tone(10), np.tile(np.append(tone(0.5, 520), room(0.3)), 10)],
    ids=["nothing", "silence", "white noise", "a tone", "an alarm clock"],
)
def test_plain_sounds_raise_nothing(setup, samples):
    assert hear(CryMode(setup).build(), samples) == []


@both_detectors
def test_a_stream_that_begins_in_mid_cry_alerts(setup):
    assert [alert.end <= 4 for alert in alerts(synthetic_cry(6)[3000:], setup)] == [True]


@both_detectors
def test_the_onset_is_placed_even_before_the_floor_is_known(setup):
    assert [alert.start for alert in alerts(crying(before_s=1), setup)] == [pytest.approx(1, abs=0.1)]


@both_detectors
def test_a_cry_is_heard_over_a_white_noise_machine(setup):
    assert [round(alert.start) for alert in alerts(crying(before_s=20) + room(27, 0.03, seed=1), setup)] == [20]


@needs_data
def test_faint_and_clipped_copies_of_real_cries_alert_alike():
    for clip in clips("cries", "dev", source="esc-10")[:3]:
        sound = clip.samples / np.abs(clip.samples).max()
        (clean,), (faint,), (clipped,) = alerts(sound), alerts(sound / 300), alerts(np.clip(8 * sound, -1, 1))
        assert faint.end == clean.end == pytest.approx(clipped.end, abs=1.5)


@both_detectors
@pytest.mark.parametrize("hz", [100, 233, 441, 900])
@pytest.mark.parametrize("before_s", [3, 20])
def test_a_hum_hides_no_cry(setup, hz, before_s):
    found = alerts(crying(before_s=before_s) + hum(before_s + 7, hz), setup)
    assert [alert.start for alert in found] == [pytest.approx(before_s, abs=0.3)]


@needs_data
@pytest.mark.parametrize(("backgrounds", "in_room"), [((), False), (("hum",), False), (("sleep machine",), True)])
def test_cries_from_other_homes_alert(backgrounds, in_room):
    scenes, cries = Scenes("dev"), clips("homes", "dev", label="cry")
    assert np.mean([bool(alerts(scenes.place(clip.samples, *backgrounds, room=in_room))) for clip in cries]) >= 0.9


@pytest.mark.parametrize("hum_hz", [None, 100, 441])
def test_a_quiet_night_never_wakes_the_detector(hum_hz):
    asked = []

    class Counting:
        def hear(self, heard, resumed):
            asked.append(heard.stop / RATE)
            return Hearing()

    night = room(600) + hum(600, hum_hz) if hum_hz else room(600, 0.02)
    hear(CryRecognizer(CrySettings(), Counting(), ReferenceStore(UNTAUGHT, CrySettings().method)), night)
    assert 0 < max(asked) < 10


@needs_data
@pytest.mark.parametrize("gap_s", [(0.01, 0.04), (0.06, 0.18), (0.2, 0.3)])
def test_a_link_that_cuts_in_and_out_hides_few_cries(gap_s):
    scenes, rng = Scenes("dev"), np.random.default_rng(0)
    cries = [with_gaps(scenes.place(clip.samples), rng, gap_s) for clip in clips("homes", "dev", label="cry")[::3]]
    assert np.mean([bool(alerts(sound)) for sound in cries]) >= 0.8


def test_gaps_in_a_steady_noise_are_no_sound():
    recognizer = CryMode(UNTAUGHT).build()
    assert recognizer.feed(with_gaps(room(90, 0.02), np.random.default_rng(0))) == []
    assert recognizer.readings()["sustained_s"] == 0


@needs_data
def test_lullabies_without_a_singer_ring_nobody_and_cries_over_them_do():
    lullabies, caught = [clip for clip in played("lullaby", sealed=False) if clip.source == "hocan23"], []
    for lullaby, cry in zip(2 * lullabies, clips("homes", "dev", label="cry")[::6], strict=False):
        near = Scenes("dev").place(cry.samples, lead=70 * RATE)
        found = hear(CryMode(UNTAUGHT).build(), over_noise(near, np.resize(lullaby.samples, len(near)), snr_db=10))
        assert [event for event in found if event.end < 70] == []
        caught.append("cry_started" in types(found))
    assert np.mean(caught) >= 0.9


@pytest.fixture
def score(monkeypatch):
    """Give one detector a step of the level, log-odds and chance of music that are passed, and return its score."""
    heard, detector = RecentSound(), ModelDetector()

    def next_score(level_db, log_odds, music=0.0):
        heard.stop, heard.level_db = heard.stop + STEP, level_db
        heard.foreground.append(np.ones((STEP_FRAMES, BANDS), np.float32))
        outputs = np.float32([[log_odds, *np.log([1 - music, music + 1e-9, 1e-9, 1e-9])]])
        monkeypatch.setattr(CryWeights, "outputs", lambda _, features: outputs.repeat(len(features), axis=0))
        return detector.hear(heard, resumed=False).score

    return next_score


@pytest.mark.parametrize(
    ("playing_s", "music", "alerted"),
    [(30, 0.15, False), (30, 0.0, True), (0, 0.9, False), (0, 0.15, True)],
    ids=["a singer comes in", "a cry over music", "a song begins", "a tuneful wail"],
)
def test_a_tuneful_voice_that_stands_out_is_doubted_most_while_something_plays(score, playing_s, music, alerted):
    for _ in range(2 * playing_s):
        score(-40, -8, 0.9)
    assert (max(score(-25, 1.5, music) for _ in range(8)) >= 0.5) == alerted


@pytest.mark.parametrize(
    ("playing_s", "its_log_odds", "level_db", "alerted"),
    [(60, -8, -25, True), (0, -8, -25, False), (60, -0.5, -25, False), (60, -8, -40, False)],
    ids=["over calm sound", "after quiet", "over a sound much like a cry", "no louder than the sound"],
)
def test_a_masked_cry_has_leeway_only_over_a_harmless_minute(score, playing_s, its_log_odds, level_db, alerted):
    for _ in range(2 * playing_s):
        score(-40, its_log_odds)
    assert (max(score(level_db, -0.4) for _ in range(8)) >= 0.5) == alerted


def test_leeway_does_not_make_the_safety_net_suspect_a_calm_sound(score):
    for _ in range(120):
        score(-40, -8)
    assert max(score(-25, -3.5) for _ in range(8)) < SUSPECT


def test_new_settings_end_no_episode():
    recognizer, samples = CryMode(UNTAUGHT).build(), crying(cry_s=10, after_s=6)
    changed = replace(UNTAUGHT, settings=Settings(cry=CrySettings(end_after_s=2, short_sounds="all")))
    assert CryMode(UNTAUGHT).survives(changed.settings)
    assert not CryMode(UNTAUGHT).survives(Settings(cry=CrySettings(max_references=50)))
    events = recognizer.feed(samples[: 6 * RATE])
    CryMode(changed).retuner(recognizer)()
    assert types(events + recognizer.feed(samples[6 * RATE :])) == ["cry_started", "cry_need", "cry_ended"]


def test_a_shared_hum_makes_no_two_sounds_alike():
    marked, other = (0.3 * synthetic_cry(3, pitch, seed) + room(3) for pitch, seed in ((400, 1), (520, 2)))
    humming = hum(3, 700)
    assert likeness(other + humming, [fingerprint_of(marked + humming)]) < 0.4
    assert likeness(marked + humming, [fingerprint_of(marked + humming)]) > SAME


def test_the_work_on_an_episode_is_bounded(monkeypatch):
    votes, vote = [], NeedMatcher.vote
    monkeypatch.setattr(NeedMatcher, "vote", lambda *given: votes.append(1) or vote(*given))
    events = hear(CryMode(UNTAUGHT).build(), np.tile(synthetic_cry(10), 12))
    assert types(events).count("cry_started") == 1
    assert events[-1].end > 119
    assert len(votes) == 12


@needs_data
def test_few_laughs_alert():
    scenes, laughs = Scenes("dev"), clips("homes", "dev", label="laugh")
    assert np.mean([bool(alerts(scenes.place(clip.samples))) for clip in laughs]) <= 0.15


def test_sensitivity_moves_the_threshold_while_listening():
    recognizer = CryMode(UNTAUGHT).build()
    assert recognizer.readings() == {"cry_score": 0, "cry_threshold": 0.5, "sustained_s": 0}
    recognizer.sensitivity = 1
    assert recognizer.readings()["cry_threshold"] < 0.1


def test_a_stuck_hint_delays_no_alert(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(ReferenceStore, "keep", lambda *_: release.wait())
    recognizer = CryMode(replace(UNTAUGHT, live=True)).build()
    assert types(recognizer.feed(two_episodes()[0])) == ["cry_started", "cry_ended", "cry_started"]
    release.set()
    assert types(recognizer.flush()) == ["cry_need", "cry_ended"]


@pytest.mark.parametrize("live", [False, True])
def test_a_hint_that_fails_is_raised_after_the_alert(monkeypatch, live):
    monkeypatch.setattr(NeedMatcher, "vote", lambda *_: 1 / 0)
    recognizer = CryMode(replace(UNTAUGHT, live=live)).build()
    assert types(recognizer.feed(demo_scene())) == ["cry_started"]
    for step in (lambda: until(lambda: recognizer.feed(room(0))), recognizer.flush):
        with pytest.raises(ZeroDivisionError):
            step()


@needs_data
def test_a_users_classifier_serves_as_the_detector():
    yamnet = ClassifierSettings(DATA / "peers/yamnet.tflite", DATA / "peers/yamnet_class_map.csv", threshold=0.1)
    setup = replace(UNTAUGHT, settings=Settings(cry=CrySettings(classifier=yamnet)))
    assert len(alerts(clips("cries", "dev", source="esc-10")[0].samples, setup)) == 1
    assert alerts(clips("talk", "dev")[0].samples, setup) == []


def test_a_cry_alerts_without_loading_onnxruntime():
    script = (
        "import sys, auricle; from auricle.dsp.scene import demo_scene; ear = auricle.recognizer();"
        "print((ear.feed(demo_scene()) + ear.flush())[0].type, 'onnxruntime' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["cry_started", "False"]
