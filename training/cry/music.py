"""Gather and make the music that the cry model learns from: recorded music, random tunes, and speech made to sing.

It needs the Debian packages in `PACKAGES`. Each kind is made once, from a fixed seed, and kept in `.cache`.
"""

import hashlib
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import wraps
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import parselmouth
import soundfile
import soxr
from parselmouth.praat import call
from scipy import signal

from auricle.dsp import RATE, Samples
from training.data.corpus import CACHE, clips
from training.data.mixing import loudest_rms
from training.data.weights import write_weights

RECORDED = ("asc", "drascula", "hyperrogue", "singularity", "warzone2100", "wesnoth-1.16")
PACKAGES = (*(f"{game}-music" for game in RECORDED), "fluidsynth", "fluid-soundfont-gm")
TRACK_S, TUNE_S = 72, 8
TUNES, SONGS = 500, 900
_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 1, 4, 5, 7, 8, 10))
_LEADS = (
    0,
    4,
    8,
    9,
    10,
    11,
    16,
    21,
    22,
    24,
    29,
    40,
    41,
    42,
    46,
    52,
    53,
    54,
    56,
    59,
    64,
    65,
    68,
    69,
    71,
    73,
    75,
    79,
    85,
)
"""General MIDI's keyboards and bells, and the strings, voices and winds that are most like a baby."""
_BACKINGS = (0, 0, 4, 8, 10, 24, 24, 25, 46, 48, 49, 52, 88, 89, 107)
_RENDER_RATE, _TICKS_A_SECOND = 24_000, 960


class Score(NamedTuple):
    """A key and a pace, which a melody and its accompaniment share."""

    tonic: int
    scale: tuple[int, ...]
    beat_s: float

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Score":
        return cls(int(rng.integers(55, 68)), _SCALES[rng.choice([0, 0, 1, 2])], rng.uniform(0.3, 0.9))

    def note(self, degree: int) -> int:
        return self.tonic + 12 * (degree // 7) + self.scale[degree % 7]


def _kept(make: Callable[[], Iterator[Samples]]) -> Callable[[], list[Samples]]:
    """Keep what `make` yields, until this file changes."""

    @wraps(make)
    def sounds() -> list[Samples]:
        path = CACHE / "cry" / f"{make.__name__}-{hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:8]}.npz"
        if not path.exists():
            write_weights(path, {str(at): np.asarray(sound, np.float32) for at, sound in enumerate(make())})
        with np.load(path) as saved:
            return list(saved.values())

    return sounds


def _installed(package: str, *suffixes: str) -> list[Path]:
    listed = subprocess.run(["dpkg", "--listfiles", package], capture_output=True, text=True).stdout.splitlines()
    if not (paths := sorted({Path(line).resolve() for line in listed if line.endswith(suffixes)})):
        raise SystemExit(f"{package} is missing. Run: sudo apt install {' '.join(PACKAGES)}")
    return paths


@_kept
def recorded() -> Iterator[Samples]:
    """Take the middle of each track of the games' music."""
    for game in RECORDED:
        for path in _installed(f"{game}-music", ".ogg", ".opus", ".mp3"):
            with soundfile.SoundFile(path) as track:
                if track.frames < 30 * track.samplerate:  # A sound effect.
                    continue
                track.seek(max(0, track.frames - TRACK_S * track.samplerate) // 2)
                sound = track.read(TRACK_S * track.samplerate, "float32", always_2d=True).mean(axis=1)
                yield soxr.resample(sound, track.samplerate, RATE)


@_kept
def tunes() -> Iterator[Samples]:
    """Play random melodies, most of them over an accompaniment."""
    rng = np.random.default_rng(1)
    scores = [Score.random(rng) for _ in range(TUNES)]
    yield from _played([_melody(one, rng) + (_backing(one, rng) if rng.random() < 0.75 else []) for one in scores])


@_kept
def songs() -> Iterator[Samples]:
    """Make children and adults sing what they read, over an accompaniment in the same key."""
    rng = np.random.default_rng(2)
    scores = [Score.random(rng) for _ in range(SONGS)]
    for score, backing in zip(scores, _played([_backing(one, rng) for one in scores]), strict=True):
        voice = np.resize(_sung(score, rng), len(backing))
        yield voice / loudest_rms(voice) + backing / loudest_rms(backing) * 10 ** (-rng.uniform(0, 16) / 20)


@_kept
def solos() -> Iterator[Samples]:
    """Make songs with no accompaniment."""
    rng = np.random.default_rng(3)
    return (_sung(Score.random(rng), rng)[: TUNE_S * RATE] for _ in range(SONGS // 3))


Messages = list[tuple[float, mido.Message]]


def _degrees(rng: np.random.Generator, count: int) -> list[int]:
    """Walk up and down a scale, mostly by steps."""
    walk = rng.integers(7) + np.cumsum(rng.choice([-3, -2, -1, -1, -1, 0, 1, 1, 1, 2, 3], count))
    return (8 - np.abs(walk % 18 - 9)).tolist()


def _note(channel: int, note: int, start_s: float, length_s: float, velocity: int) -> Messages:
    pressed = mido.Message("note_on", channel=channel, note=note, velocity=velocity)
    return [(start_s, pressed), (min(TUNE_S, start_s + length_s), pressed.copy(velocity=0))] if start_s < TUNE_S else []


def _melody(score: Score, rng: np.random.Generator) -> Messages:
    program, octave, at = int(rng.choice(_LEADS)), int(rng.choice([0, 0, 12, 12, 24])), 0.0
    vibrato = mido.Message("control_change", control=1, value=int(rng.choice([0, 0, 50, 110])))
    messages = [(0.0, mido.Message("program_change", program=program)), (0.0, vibrato)]
    for degree in _degrees(rng, 60):
        length_s = score.beat_s * rng.choice([0.5, 0.5, 1, 1, 1, 2, 3])
        messages += _note(0, score.note(degree) + octave, at, 0.95 * length_s, int(rng.integers(75, 115)))
        at += length_s + score.beat_s * (rng.random() < 0.12)
    return messages


def _backing(score: Score, rng: np.random.Generator) -> Messages:
    """Play a chord a bar, whole or broken, with a bass note and at times a drum."""
    messages = [(0.0, mido.Message("program_change", channel=1, program=int(rng.choice(_BACKINGS))))]
    beats, is_broken, has_drum = int(rng.choice([3, 4])), rng.random() < 0.6, rng.random() < 0.25
    bar_s, octave = beats * score.beat_s, int(rng.choice([-12, -12, 0, 12]))
    for bar in np.arange(0, TUNE_S, bar_s):
        root = int(rng.choice([0, 0, 3, 4, 5]))
        messages += _note(1, score.note(root) - 24, bar, bar_s, 70)
        for beat in range(beats):
            start_s, velocity = beat * score.beat_s * is_broken, int(rng.integers(50, 85))
            messages += _note(1, score.note(root + 2 * beat) + octave, bar + start_s, bar_s - start_s, velocity)
            if has_drum:
                messages += _note(9, int(rng.choice([36, 38, 42, 54])), bar + beat * score.beat_s, 0.1, velocity)
    return messages


def _played(pieces: list[Messages]) -> Iterator[Samples]:
    """Render the pieces in one run of FluidSynth, a second apart, since it is slow to load its sounds."""
    slot_s, track, last = TUNE_S + 1, mido.MidiTrack(), 0
    timed = [(number * slot_s + at, message) for number, piece in enumerate(pieces) for at, message in piece]
    for at, message in sorted([*timed, (len(pieces) * slot_s, mido.Message("note_off"))], key=lambda pair: pair[0]):
        track.append(message.copy(time=round(at * _TICKS_A_SECOND) - last))
        last += track[-1].time
    with tempfile.TemporaryDirectory() as folder:
        midi, wav, (font,) = f"{folder}/in.mid", f"{folder}/out.wav", _installed("fluid-soundfont-gm", "GM.sf2")
        mido.MidiFile(ticks_per_beat=_TICKS_A_SECOND // 2, tracks=[track]).save(midi)
        command = ["fluidsynth", "-niq", "-g", "0.5", "-r", str(_RENDER_RATE), "-F", wav, font, midi]
        subprocess.run(command, check=True, capture_output=True)
        for number in range(len(pieces)):
            sound, _ = soundfile.read(wav, TUNE_S * _RENDER_RATE, number * slot_s * _RENDER_RATE, dtype="float32")
            yield soxr.resample(sound.mean(axis=1), _RENDER_RATE, RATE)


def _sung(score: Score, rng: np.random.Generator) -> Samples:
    """Draw out the vowels of a sentence with Praat, put them on the notes of a melody, and add a studio's echo."""
    pool = clips(str(rng.choice(["talk", "voices", "voices"])), "train")
    speech, voiced = np.empty(0), np.empty(0)
    while voiced.sum() < 60:
        speech = pool[rng.integers(len(pool))].samples[: 5 * RATE].astype(np.float64)
        sound = parselmouth.Sound(soxr.resample(speech, RATE * rng.uniform(1, 1.2), RATE), RATE)
        pitch = sound.to_pitch(0.01, 75, 500)
        voiced = pitch.selected_array["frequency"] > 0
    times, stretch = pitch.xs(), np.where(voiced, rng.uniform(1.5, 5), 0.7)
    sung_s = np.cumsum(stretch) * 0.01
    ends = np.cumsum(score.beat_s * rng.choice([0.5, 1, 1, 1, 2, 3], 200))
    notes = np.array([score.note(degree) for degree in _degrees(rng, 200)])[np.searchsorted(ends, sung_s)]
    slide = 1 / rng.uniform(1, 5)
    notes = signal.lfilter([slide], [1, slide - 1], notes - notes[0]) + notes[0] + rng.normal(0, 0.1, len(notes))
    hertz = 440 * 2 ** ((notes - 69) / 12 - (rng.random() < 0.15))
    manipulation = call(sound, "To Manipulation", 0.01, 75, 500)
    for tier, values in (("Pitch", hertz), ("Duration", stretch)):
        points = call(f"Create {tier}Tier", "song", 0, sound.duration)
        for at, value in zip(times[::2], values[::2], strict=True):
            call(points, "Add point", at, value)
        call([manipulation, points], f"Replace {tier.lower()} tier")
    parselmouth.praat.run(f"random_initializeWithSeedUnsafelyButPredictably: {rng.integers(1 << 30)}")
    voice = np.trim_zeros(call(manipulation, "Get resynthesis (overlap-add)").values[0])
    return _produced(voice, rng)


def _produced(voice: Samples, rng: np.random.Generator) -> Samples:
    """Add a vibrato that comes and goes, even out the level, and add an echo."""
    time, fine = np.arange(len(voice)) / RATE, soxr.resample(voice, RATE, 4 * RATE)
    depth = rng.uniform(0, 0.05) * np.interp(time, np.arange(30) * 0.6, rng.random(30))
    speed = 1 + depth * np.sin(2 * np.pi * rng.uniform(4.5, 7) * time)
    voice = np.interp(4 * np.cumsum(speed), np.arange(len(fine)), fine)
    power = signal.fftconvolve(voice**2, np.hanning(800), "same").clip(0)
    voice = voice * (power / power.max() + 0.003) ** -rng.uniform(0, 0.35)
    echo = rng.standard_normal(2 * RATE) * np.exp(-np.arange(2 * RATE) / RATE * 6.9 / rng.uniform(0.4, 2.5))
    echo *= rng.uniform(0, 0.7) / np.linalg.norm(echo)
    return voice + signal.fftconvolve(voice, echo)[: len(voice)]
