"""Made-up speech whose formants, times and phones are known exactly."""

import io
import subprocess

import numpy as np
import soundfile
import soxr
from scipy.signal import lfilter

from auricle.dsp import RATE
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import PHONE_INDEX, PHONES
from auricle.lexicon.speech.spectra import BANDS, EMBEDDING, FRAME, PARTS


def vowel(f1, f2, *, seconds=0.25, pitch=120, level=0.3):
    """Pulses through four resonances, fading in and out."""
    count = round(seconds * RATE)
    wave = lfilter([1], [1, -0.9], np.diff(np.arange(count + 1) * pitch // RATE))
    for hertz, width in ((f1, 80), (f2, 100), (max(2600, f2 + 500), 150), (3600, 200)):
        radius = np.exp(-np.pi * width / RATE)
        wave = lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * hertz / RATE), radius**2], wave)
    wave = (wave - wave.mean()) * np.hanning(count) ** 0.5
    return (level * wave / np.abs(wave).max()).astype(np.float32)


def hiss(seconds, level=0.03):
    return (level * np.diff(np.random.default_rng(1).standard_normal(round(seconds * RATE) + 1))).astype(np.float32)


def pause(seconds):
    return np.zeros(round(seconds * RATE), np.float32)


def in_a_room(*sounds):
    joined = np.concatenate(sounds)
    return joined + np.float32(2e-4) * np.random.default_rng(0).standard_normal(len(joined), np.float32)


def spoken(text, voice, speed):
    """By espeak-ng, at `speed` words a minute."""
    done = subprocess.run(
        ["espeak-ng", "--stdout", "-v", voice, "-s", str(speed), text], capture_output=True, check=True
    )
    samples, rate = soundfile.read(io.BytesIO(done.stdout), dtype="float32")
    return in_a_room(pause(0.4), 0.5 * soxr.resample(samples, rate, RATE), pause(0.4))


def heard_as(phones, *, doubt=1e-5):
    """The frames of a model that is sure of these phones. "." is 0.1 s of silence, and "A/B" is either, A rather."""
    rows = []
    for item in phones.split():
        for part in (0, 0, 0, 0, 0) if item == "." else (0, 0, 1, 2, 2):
            rows.append(np.full(len(PHONES) * PARTS, doubt, np.float32))
            for rank, phone in enumerate(item.replace(".", "SIL").split("/")):
                rows[-1][PHONE_INDEX[phone] * PARTS + part] = 0.6**rank
    parts, count = np.array(rows), len(rows)
    parts /= parts.sum(axis=1, keepdims=True)
    blank = (np.zeros(shape, np.float32) for shape in (count * FRAME, (count, BANDS)))
    return Frames(0, *blank, parts[:, 0] < 0.5, parts, np.zeros((count, EMBEDDING), np.float32))
