from datetime import UTC, datetime

import numpy as np
import pytest
import soundfile
from guano import GuanoFile

from auricle.device.modes.logger.clip_files import clip_file, read_fields
from auricle.lexicon.events import Command, CryEnded, CryStarted
from tests.field import NOON, Field, scene
from tests.sounds import room, tone

TWO = scene(20, (5, 1, 400), (12, 2, 2000))
TIGHT = {"pre_roll_s": 0.5, "post_roll_s": 0.5}


def test_each_sound_becomes_a_clip_of_the_very_samples_with_its_rolls(tmp_path):
    field = Field(tmp_path, pre_roll_s=1, post_roll_s=2).play(TWO).stop()
    assert np.allclose(field.spans, [(4, 8), (11, 16)], atol=0.15)
    for sound in field.of_type("sound"):
        samples, rate = soundfile.read(sound.clip)
        assert np.allclose(samples, TWO[round(sound.start * rate) : round(sound.end * rate)], atol=2e-5)


@pytest.mark.parametrize("block_s", [0.013, 0.5, 20])
def test_how_the_stream_is_cut_changes_nothing(tmp_path, block_s):
    samples = scene(20, (0, 0.3, 900), (5, 1, 400), (6.9, 0.2, 400), (12, 4, 2000), (19.5, 0.5, 400))
    fields = [Field(tmp_path / str(size), max_clip_s=3).play(samples, block_s=size).stop() for size in (1, block_s)]
    assert fields[0].spans == fields[1].spans
    assert fields[0].spans[0][0] == 0
    assert fields[0].spans[-1][1] == 20
    assert [path.read_bytes() for path in fields[0].files] == [path.read_bytes() for path in fields[1].files]


def test_guano_reads_the_metadata_back(tmp_path):
    device = {"name": "Øst 1\nLoc Position: 0 0", "room": "Oak wood" + "é" * 900}
    field = Field(tmp_path, device=device, latitude=-33.5, longitude=151.25, **TIGHT).play(TWO).stop()
    sound = field.of_type("sound")[0]
    metadata = GuanoFile(sound.clip, strict=True)
    assert metadata["Timestamp"] == datetime.fromtimestamp(NOON + sound.start, UTC)
    assert metadata["Loc Position"] == (-33.5, 151.25)
    assert metadata["Serial"] == "Øst 1 Loc Position: 0 0"
    assert metadata["Site Name"].startswith("Oak wood")
    assert (metadata["Samplerate"], metadata["Auricle|Trigger"]) == (8000, "sound")
    assert metadata["Length"] == pytest.approx(sound.end - sound.start)
    assert sound.clip.endswith("/clips/2026-05-01/20260501T120004Z_000001.wav")


def test_flac_holds_the_same_sound_and_metadata(tmp_path):
    wav, flac = (Field(tmp_path / kind, format=kind).play(TWO).stop().files for kind in ("wav", "flac"))
    assert [path.suffix for path in flac] == [".flac", ".flac"]
    assert np.array_equal(soundfile.read(wav[0])[0], soundfile.read(flac[0])[0])
    assert read_fields(flac[0]) == read_fields(wav[0]) is not None


def test_a_bird_above_4_khz_is_recorded_at_the_microphones_own_rate(tmp_path):
    samples = scene(12, (4, 1, 500), rate=44100)
    samples[8 * 44100 : 9 * 44100] += tone(1, 7000, 44100) * np.hanning(44100)
    narrow = Field(tmp_path / "narrow", **TIGHT).play(samples, rate=44100).stop()
    assert [soundfile.info(path).samplerate for path in narrow.files] == [8000]
    assert soundfile.info(narrow.files[0]).duration == pytest.approx(np.ptp(narrow.spans), abs=0.001)
    native = Field(tmp_path / "native", rate="native", **TIGHT).play(samples, rate=44100).stop()
    bird, rate = soundfile.read(native.files[1])
    assert np.abs(np.fft.rfft(bird)).argmax() * rate / len(bird) == pytest.approx(7000, abs=5)


def test_sound_outside_the_band_triggers_nothing(tmp_path):
    samples = room(20)
    for start, hz in ((5, 400), (12, 2000)):
        samples[start * 8000 :][:8000] += tone(1, hz) * np.hanning(8000)
    assert np.allclose(
        Field(tmp_path, low_hz=1500, high_hz=3000, **TIGHT).play(samples).stop().spans, [(11.5, 13.5)], atol=0.2
    )


def test_continuous_clips_join_up_without_losing_a_sample(tmp_path):
    field = Field(tmp_path, trigger="continuous", max_clip_s=7).play(TWO, block_s=0.3).stop()
    assert field.spans == [(0, 7), (7, 14), (14, 20)]
    assert np.allclose(np.concatenate([soundfile.read(path)[0] for path in field.files]), TWO, atol=2e-5)


def test_a_duty_cycle_records_on_the_clocks_beat(tmp_path):
    field = Field(tmp_path, wall=NOON - 3, trigger="duty", duty_on_s=2, duty_every_s=10).play(TWO).stop()
    assert field.spans == [(3, 5), (13, 15)]


def test_outside_the_windows_only_levels_are_kept(tmp_path):
    field = Field(tmp_path, wall=NOON - 10, windows=("12:00-13:00",), timezone="UTC", **TIGHT).play(TWO).stop()
    assert np.allclose(field.spans, [(11.5, 14.5)], atol=0.15)
    assert [level["seconds"] for level in field.rows("levels")] == [10, 10]


def test_another_modes_event_is_recorded_and_a_cry_to_its_end(tmp_path):
    field = Field(tmp_path, trigger="event", **TIGHT).play(room(10))
    field.logger.notice(Command(7.0, 8.0, "lamp", 1.0))
    field.play(room(10)).logger.notice(CryStarted(16.0, 20.0, "cry", 1.0))
    field.play(room(20)).logger.notice(CryEnded(16.0, 30.0, "unsure", 1.0))
    field.play(room(10)).stop()
    assert field.spans == [(6.5, 8.5), (15.5, 40.5)]
    assert [sound.trigger for sound in field.of_type("sound")] == ["command", "cry_started"]


def test_a_gap_ends_the_clip_and_counts_in_later_times(tmp_path):
    field = Field(tmp_path, trigger="continuous").play(room(5)).play(room(10), rate=16000, lost_s=100).stop()
    assert field.spans == [(0, 5), (105, 110)]
    assert field.files[1].name.startswith("20260501T120145Z")


def test_levels_are_kept_for_each_minute_of_the_clock(tmp_path):
    samples = np.concatenate([room(30), np.tile(tone(1), 12), room(48), room(10)])
    levels = Field(tmp_path, wall=NOON - 30).play(samples, block_s=7).stop().rows("levels")
    assert [(level["wall"] - NOON, level["seconds"]) for level in levels] == [(-30, 30), (0, 60), (60, 10)]
    tone_db = 20 * np.log10(0.3 / np.sqrt(2))
    expected = [tone_db + 10 * np.log10(12 / 60), 20 * np.log10(0.3), tone_db, 20 * np.log10(0.002)]
    assert [levels[1][name] for name in ("leq", "peak", "l10", "l90")] == pytest.approx(expected, abs=0.3)


def test_the_page_gets_a_clip_and_no_other_file(tmp_path):
    field = Field(tmp_path).play(TWO).stop()
    first, second = (sound.record() for sound in field.of_type("sound"))
    assert clip_file(field.setup, first) == field.files[0]
    (linked := field.files[1]).unlink()
    assert clip_file(field.setup, second) is None
    linked.symlink_to(tmp_path / "logger.db")
    for clip in (second["clip"], str(tmp_path / "logger.db"), "../logger.db", "a\0b", None):
        assert clip_file(field.setup, first | {"clip": clip}) is None
