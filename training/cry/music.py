"""Compose random tunes and accompaniments, and play them with FluidSynth."""

import subprocess
import tempfile
from collections.abc import Iterator
from typing import NamedTuple

import mido
import numpy as np
import soundfile
import soxr

from auricle.dsp import RATE, Samples
from training.cry.games import installed, kept

TUNES, TUNE_S = 400, 8
_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 1, 4, 5, 7, 8, 10))
_LEADS = (*(0, 4, 8, 9, 10, 11, 16, 21, 22, 24, 29, 46), *(40, 41, 42, 52, 53, 54, 85))
_LEADS += (56, 59, 64, 65, 68, 69, 71, 73, 75, 79)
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


@kept
def tunes() -> Iterator[Samples]:
    """Play random melodies, most of them over an accompaniment."""
    rng = np.random.default_rng(1)
    scores = [Score.random(rng) for _ in range(TUNES)]
    yield from played([_melody(one, rng) + (backing(one, rng) if rng.random() < 0.75 else []) for one in scores])


Messages = list[tuple[float, mido.Message]]


def degrees(rng: np.random.Generator, count: int) -> list[int]:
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
    for degree in degrees(rng, 60):
        length_s = score.beat_s * rng.choice([0.5, 0.5, 1, 1, 1, 2, 3])
        messages += _note(0, score.note(degree) + octave, at, 0.95 * length_s, int(rng.integers(75, 115)))
        at += length_s + score.beat_s * (rng.random() < 0.12)
    return messages


def backing(score: Score, rng: np.random.Generator) -> Messages:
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


def played(pieces: list[Messages]) -> Iterator[Samples]:
    """Render the pieces in one run of FluidSynth, a second apart, since it is slow to load its sounds."""
    slot_s, track, last = TUNE_S + 1, mido.MidiTrack(), 0
    timed = [(number * slot_s + at, message) for number, piece in enumerate(pieces) for at, message in piece]
    for at, message in sorted([*timed, (len(pieces) * slot_s, mido.Message("note_off"))], key=lambda pair: pair[0]):
        track.append(message.copy(time=round(at * _TICKS_A_SECOND) - last))
        last += track[-1].time
    with tempfile.TemporaryDirectory() as folder:
        midi, wav, (font,) = f"{folder}/in.mid", f"{folder}/out.wav", installed("fluid-soundfont-gm", "GM.sf2")
        mido.MidiFile(ticks_per_beat=_TICKS_A_SECOND // 2, tracks=[track]).save(midi)
        command = ["fluidsynth", "-niq", "-g", "0.5", "-r", str(_RENDER_RATE), "-F", wav, font, midi]
        subprocess.run(command, check=True, capture_output=True)
        for number in range(len(pieces)):
            sound, _ = soundfile.read(wav, TUNE_S * _RENDER_RATE, number * slot_s * _RENDER_RATE, dtype="float32")
            yield soxr.resample(sound.mean(axis=1), _RENDER_RATE, RATE)
