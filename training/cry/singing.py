"""Make speech sing, since no recording of a lullaby's singer is free to train on.

What passes for a baby is a singer's slide into a note, so the melodies have slides, turns and rests. Two unlike methods
give them a voice, or the model would know a song by the traces of one method.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import parselmouth
import soxr
from parselmouth.praat import call
from scipy import ndimage, signal

from auricle.dsp import RATE, Samples
from auricle.dsp.mel import cosine_basis
from training.cry.games import acted, kept
from training.cry.music import TUNE_S, Score, backing, degrees, played
from training.data.corpus import clips
from training.data.mixing import loudest_rms

SCORES, SINGERS = 450, 3
"""Each accompaniment is sung to by this many singers."""
_HOP, _WINDOW, _CEPSTRA = RATE // 100, 256, 22
_FRAMES = TUNE_S * RATE // _HOP
_BY_PRAAT = 0.35


class Melody(NamedTuple):
    """The pitch and the loudness of each 10 ms."""

    hertz: np.ndarray
    loudness: np.ndarray


@kept
def songs() -> Iterator[Samples]:
    """Sing over an accompaniment in the same key."""
    rng = np.random.default_rng(2)
    scores = [Score.random(rng) for _ in range(SCORES)]
    for score, behind in zip(scores, played([backing(one, rng) for one in scores]), strict=True):
        for voice in (sung(score, rng) for _ in range(SINGERS)):
            yield voice / loudest_rms(voice) + behind / loudest_rms(behind) * 10 ** (-rng.uniform(0, 20) / 20)


@kept
def solos() -> Iterator[Samples]:
    """Sing with no accompaniment."""
    rng = np.random.default_rng(3)
    return (sung(Score.random(rng), rng) for _ in range(SCORES))


def melody(score: Score, rng: np.random.Generator) -> Melody:
    """Sing phrases of notes in one singer's style."""
    notes, loudness, vibrato = np.zeros((3, 2 * _FRAMES))
    scooping, turning, slide = rng.uniform(0.05, 0.6), rng.random() ** 3 / 2, 1.5 * 8 ** rng.random()
    at, breath, before = 0, 0, None
    for degree in degrees(rng, 60):
        if at >= _FRAMES:
            break
        length = int(100 * score.beat_s * rng.choice([0.5, 0.5, 1, 1, 1, 2, 3]))
        time, note = np.arange(length), score.note(degree) + rng.normal(0, 0.15)
        start = note if before is None else before
        if rng.random() < scooping * (2 if before is None else 1):
            start = note - rng.uniform(1, 5)
        pitch = note + (start - note) * np.exp(-((time / (slide * rng.uniform(0.5, 2.5))) ** rng.uniform(1, 2)))
        if rng.random() < turning:
            turn = np.sin(time * rng.uniform(0.3, 0.55)).clip(0) * (time > rng.integers(length))
            pitch += rng.choice([-2, -1, 1, 2]) * ndimage.gaussian_filter1d(turn, 1.5)
        level, before = np.linspace(*rng.uniform(0.5, 1, 2), length), note
        if at + length - breath > rng.uniform(120, 450):  # The phrase ends: it fades, and may sink.
            level *= np.minimum(1, (length - time) / rng.uniform(5, length))
            pitch -= (rng.random() < scooping) * rng.uniform(0, 3) * np.exp((time - length) / rng.uniform(4, 15))
            breath, before = at + length + int(rng.uniform(15, 110)), None
        notes[at:], notes[at : at + length], loudness[at : at + length] = pitch[-1], pitch, level
        vibrato[at : at + length] = np.minimum(1, time / rng.uniform(10, 80))
        at = max(breath, at + length)
    beat = np.cumsum(rng.uniform(4.5, 7) * rng.normal(1, 0.2, len(notes))) / 100
    notes += rng.uniform(0, 0.9) * rng.random() * ndimage.gaussian_filter1d(vibrato, 3) * np.sin(2 * np.pi * beat)
    notes += ndimage.gaussian_filter1d(rng.normal(0, rng.uniform(0.2, 1), len(notes)), 6)
    hertz = 440 * 2 ** ((notes - 69 - rng.choice([0, 0, 0, 5, 12])) / 12)
    return Melody(hertz[:_FRAMES], ndimage.gaussian_filter1d(loudness, rng.uniform(1.5, 5))[:_FRAMES])


def sung(score: Score, rng: np.random.Generator) -> Samples:
    """Draw out the vowels of a child's or an adult's speech, and put them on a melody."""
    speech, voiced = _speech(rng)
    tune = melody(score, rng)
    stretch = np.where(voiced, 1.5 * 5 ** rng.random(), 0.6)
    voice = (_by_praat if rng.random() < _BY_PRAAT else _by_harmonics)(speech, voiced, stretch, tune.hertz, rng)
    return _produced(np.resize(voice, TUNE_S * RATE), tune.loudness, rng)


def _speech(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Join enough speech for a song, and mark each 10 ms of it that is voiced."""
    source = rng.choice(["talk", "voices", "acted", "acted"])
    pool = acted() if source == "acted" else clips(str(source), "train")
    at, parts, marks, scale = rng.integers(len(pool)), [], [], rng.uniform(1, 1.2)
    while sum(map(np.sum, marks)) < 250:
        said = pool[at % len(pool)] if source == "acted" else pool[at % len(pool)].samples
        said, at = soxr.resample(np.pad(said[: 4 * RATE], 400).astype(np.float64), RATE * scale, RATE), at + 1
        pitch = parselmouth.Sound(said, RATE).to_pitch(0.01, 75, 600)
        frames = said[: len(said) // _HOP * _HOP].reshape(-1, _HOP)
        voiced = np.interp(np.arange(len(frames)) / 100, pitch.xs(), pitch.selected_array["frequency"] > 0) > 0.5
        near_a_vowel = ndimage.maximum_filter1d(voiced, 15)
        parts.append(frames[near_a_vowel].ravel() / (np.abs(said).max() + 1e-6))
        marks.append(voiced[near_a_vowel])
    return np.concatenate(parts), np.concatenate(marks)


def _by_praat(
    speech: np.ndarray, voiced: np.ndarray, stretch: np.ndarray, hertz: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Overlap and add the speaker's own pulses."""
    count = min(len(voiced), int(np.searchsorted(np.cumsum(stretch), _FRAMES)) + 1)
    sound = parselmouth.Sound(speech[: count * _HOP], RATE)
    manipulation, sung_at = call(sound, "To Manipulation", 0.01, 75, 600), np.cumsum(stretch)
    frames = np.arange(0, _FRAMES, 3)
    pitches = np.interp(frames, sung_at, np.arange(len(voiced))), hertz[frames]
    for tier, (places, values) in (("Pitch", pitches), ("Duration", (np.arange(0, count, 2), stretch[:count:2]))):
        points = call(f"Create {tier}Tier", "song", 0, sound.duration)
        for at, value in zip(places / 100, values, strict=True):
            call(points, "Add point", at, value)
        call([manipulation, points], f"Replace {tier.lower()} tier")
    parselmouth.praat.run(f"random_initializeWithSeedUnsafelyButPredictably: {rng.integers(1 << 30)}")
    return np.trim_zeros(call(manipulation, "Get resynthesis (overlap-add)").values[0])


def _by_harmonics(
    speech: np.ndarray, voiced: np.ndarray, stretch: np.ndarray, hertz: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Add up harmonics and breath under the speaker's formants. A soft singer's first harmonic is the strongest."""
    options = {"nperseg": _WINDOW, "noverlap": _WINDOW - _HOP}
    spectra = np.abs(signal.stft(speech, **options)[2].T[: len(voiced)])
    logs = np.log(ndimage.maximum_filter1d(spectra, 7, axis=1) + 3e-3 * spectra.mean())
    basis = cosine_basis(logs.shape[1], _CEPSTRA)
    places = np.interp(np.arange(_FRAMES) % stretch.sum(), np.cumsum(stretch), np.arange(len(voiced)))
    envelopes = ndimage.gaussian_filter1d((logs @ basis @ basis.T)[places.astype(int)], 2, axis=0)
    voicing = ndimage.gaussian_filter1d(voiced[places.astype(int)].astype(float), 1.5)
    time, rows = np.arange(_FRAMES * _HOP) / _HOP, np.arange(_FRAMES)
    phase = 2 * np.pi * np.cumsum(np.interp(time, rows, hertz * rng.normal(1, rng.uniform(0, 0.006), _FRAMES))) / RATE
    tilt, first, voice = rng.uniform(-0.5, 0.8), rng.uniform(1, 3), np.zeros(len(time))
    for number in range(1, int(RATE / 2 / hertz.min()) + 1):
        gain = np.exp(ndimage.map_coordinates(envelopes, (rows, number * hertz * _WINDOW / RATE), order=1))
        gain *= voicing * (number * hertz < 0.48 * RATE) * (first if number == 1 else number**-tilt)
        voice += np.interp(time, rows, gain) * np.sin((number * phase % (2 * np.pi)).astype(np.float32))
    breath = np.exp(envelopes) * (1 - voicing + 0.03 * 15 ** rng.random())[:, None]
    breath *= np.minimum(1, np.fft.rfftfreq(_WINDOW, 1 / RATE) / (1.5 * hertz[:, None])) ** 3
    noise = signal.istft((breath * np.exp(2j * np.pi * rng.random(breath.shape))).T, **options)[1]
    return voice + 0.5 * np.resize(noise, len(voice))


def _produced(voice: np.ndarray, loudness: np.ndarray, rng: np.random.Generator) -> Samples:
    """Even out the level, give it the melody's, at times double the voice, and add a studio's echo."""
    power, time = signal.fftconvolve(voice**2, np.hanning(800), "same").clip(0), np.arange(len(voice))
    voice = voice * (power / power.max() + 0.003) ** -rng.uniform(0.15, 0.45)
    voice *= np.interp(time / _HOP, np.arange(len(loudness)), loudness)
    if rng.random() < 0.15:
        delay = np.interp(time, np.linspace(0, len(time), 12), rng.uniform(0.01, 0.03, 12) * RATE)
        voice += np.interp(time - delay, time, voice) * rng.uniform(0.4, 1)
    echo = rng.standard_normal(2 * RATE) * np.exp(-np.arange(2 * RATE) / RATE * 6.9 / rng.uniform(0.4, 2.5))
    echo *= rng.uniform(0, 0.6) / np.linalg.norm(echo)
    return np.asarray(voice + signal.fftconvolve(voice, echo)[: len(voice)], np.float32)
