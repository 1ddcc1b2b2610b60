import struct
import subprocess

import numpy as np
import pytest
import soxr

from auricle.common.errors import AuricleError
from auricle.device.audio.files import audio_files, read_audio
from auricle.dsp import RATE
from tests.needs import needs_program
from tests.sounds import saved, tone


def assert_is_the_tone(samples, seconds=2.0):
    assert len(samples) == pytest.approx(seconds * RATE, abs=0.1 * RATE)
    middle = samples[RATE // 2 : RATE // 2 + RATE]
    assert np.abs(np.fft.rfft(middle)).argmax() == 440
    assert middle.std() == pytest.approx(0.3 / 2**0.5, rel=0.1)


@pytest.mark.parametrize(
    ("name", "rate", "options"),
    [
        *[("a.wav", 44100, {"subtype": kind}) for kind in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")],
        *[("a.wav", 8000, {"subtype": kind}) for kind in ("ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM", "GSM610")],
        ("a.wav", 96000, {"format": "WAVEX", "subtype": "PCM_24"}),
        ("a.wav", 16000, {"format": "RF64"}),
        ("a.flac", 22050, {}),
        ("a.ogg", 44100, {}),
        ("a.opus", 48000, {"format": "OGG", "subtype": "OPUS"}),
        ("a.mp3", 44100, {}),
        ("a.aiff", 11025, {}),
        ("really-flac.wav", 16000, {"format": "FLAC"}),
    ],
)
def test_every_common_format_opens(tmp_path, name, rate, options):
    assert_is_the_tone(read_audio(saved(tmp_path / name, tone(2, rate=rate), rate, **options), max_s=9))


@needs_program("ffmpeg")
def test_a_phones_m4a_opens_through_ffmpeg_or_the_error_names_it(tmp_path, monkeypatch):
    source, memo = saved(tmp_path / "a.wav", tone(2, rate=44100), 44100), tmp_path / "-voice: memo.m4a"
    subprocess.run(["ffmpeg", "-v", "error", "-i", source, f"file:{memo}"], check=True)
    assert_is_the_tone(read_audio(memo, max_s=9))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(AuricleError, match=r"memo\.m4a.*ffmpeg"):
        read_audio(memo, max_s=9)


@pytest.mark.parametrize("gains", [(0, 1), (1, 0), (1, -1), (0, 0, 0, 1)])
def test_dead_channels_and_antiphase_cost_no_level(tmp_path, gains):
    assert_is_the_tone(read_audio(saved(tmp_path / "a.wav", tone(2)[:, None] * np.array(gains)), max_s=9))


def test_an_offset_is_removed_and_nan_poisons_nothing(tmp_path):
    sound = tone(2, rate=16000) + 0.5
    sound[[0, 100, 9000]], sound[12000] = np.nan, np.inf
    samples = read_audio(saved(tmp_path / "a.wav", sound, 16000, subtype="FLOAT"), max_s=9)
    assert_is_the_tone(samples)
    assert abs(samples[RATE:].mean()) < 1e-3


@pytest.mark.parametrize("length", [0, 1000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_header_that_a_power_cut_left_unfinished_loses_nothing(tmp_path, length):
    path = saved(tmp_path / "a.wav", tone(2))
    raw = bytearray(path.read_bytes())
    raw[4:8] = raw[40:44] = struct.pack("<I", length)
    path.write_bytes(raw[:-1])
    assert_is_the_tone(read_audio(path, max_s=9))


def test_metadata_after_the_sound_is_not_heard(tmp_path):
    path = saved(tmp_path / "a.wav", tone(2))
    path.write_bytes(path.read_bytes() + b"LIST" + struct.pack("<I", 4000) + b"x" * 4000)
    assert len(read_audio(path, max_s=9)) == 2 * RATE


def test_sound_above_4_khz_does_not_fold_down(tmp_path):
    sound = soxr.resample(tone(1, hz=5000, rate=16000), 16000, 48000)
    assert read_audio(saved(tmp_path / "a.wav", sound, 48000), max_s=9)[1000:-1000].std() < 1e-3


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"Dear diary" * 99, "not "), (None, "No such file")])
def test_what_is_not_audio_is_an_error_that_names_the_file(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "odd.wav").write_bytes(content)
    with pytest.raises(AuricleError, match=rf"odd\.wav: .*{cause}"):
        read_audio(tmp_path / "odd.wav", max_s=9)


def test_a_file_past_the_limit_is_refused(tmp_path):
    with pytest.raises(AuricleError, match="limit of 1 s"):
        read_audio(saved(tmp_path / "a.wav", tone(2)), max_s=1)


def test_a_folder_gives_its_audio_in_order_without_hidden_twins(tmp_path):
    (tmp_path / "night").mkdir()
    for name in ("b.WAV", "._b.WAV", "notes.txt", "night/a.flac"):
        (tmp_path / name).touch()
    assert audio_files(tmp_path) == [tmp_path / "b.WAV", tmp_path / "night/a.flac"]
