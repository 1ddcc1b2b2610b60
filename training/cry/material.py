"""The training clips, sorted into kinds, and how each kind may be transposed and slowed."""

from dataclasses import dataclass, field

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.mel import frames
from training.corpus import Clip, clips
from training.cry.teacher import BABY_CRY, SOBBING, WHIMPER, opinions

Range = tuple[float, float]
_PIECE = 8 * RATE
_WORDS = {
    "cat": ("cat", "meow", "miaow", "kitten"),
    "laugh": ("laugh", "giggle", "hyena"),
    "scream": ("scream", "female cry", "yawn", "cough", "sneeze"),
    "song": ("sing", "song", "soprano", "vignesh", "carnatic", "oooo", "hey-yay", "doy-doy"),
    "animal": ("dog", "rooster", "hen", "cow", "crow", "pig", "sheep", "frog", "bird", "creak", "siren", "insect"),
}
_SOURCES = {
    "vocobox": "song",
    **dict.fromkeys(("librosa-data", "jamendo", "opsound", "sms-tools"), "music"),
    **dict.fromkeys(("mod-sounds", "tuxpaint", "scratch"), "animal"),
}


@dataclass
class Piece:
    """A few seconds of one kind. `crying` marks the samples of a cry; `trouble` is the model's recent error on it."""

    samples: Samples
    crying: Samples | None = None
    trouble: float = 0.3


@dataclass
class Kind:
    """`share` of the examples. Half are left near their own pitch; the rest range over `pitch` and `tempo`."""

    share: float
    pitch: Range
    tempo: Range
    pieces: list[Piece] = field(default_factory=list)


def kinds() -> dict[str, Kind]:
    """Everything in `train`, with the cries first."""
    table = {
        "cry": Kind(0.36, (0.85, 1.18), (0.75, 1.3)),
        "phone": Kind(0.05, (0.9, 1.6), (0.7, 1.2)),
        "cat": Kind(0.14, (0.8, 1.25), (0.7, 1.5)),
        "laugh": Kind(0.08, (1.1, 2.1), (0.7, 1.3)),
        "scream": Kind(0.06, (0.8, 1.5), (0.7, 1.3)),
        "song": Kind(0.03, (1.0, 2.2), (0.6, 1.5)),
        "child": Kind(0.09, (1.1, 1.8), (0.35, 1.1)),
        "talk": Kind(0.05, (1.2, 2.2), (0.35, 1.1)),
        "music": Kind(0.03, (0.7, 1.8), (0.7, 1.4)),
        "animal": Kind(0.06, (0.7, 1.5), (0.7, 1.4)),
        "thing": Kind(0.03, (0.6, 1.6), (0.7, 1.4)),
        "tones": Kind(0.02, (0.7, 1.4), (0.7, 1.4)),
    }
    sorted_clips = [(_kind_of(clip), clip) for folder in ("sounds", "confusers") for clip in clips(folder, "train")]
    sorted_clips += [("child", clip) for clip in clips("talk", "train")]
    sorted_clips += [("talk", clip) for clip in clips("speech", "train")[::6]]
    for name, clip in sorted_clips:
        parts = np.array_split(clip.samples, -(-(clip.stop - clip.start) // _PIECE))
        table[name].pieces += [Piece(part) for part in parts if np.abs(part).max() > 1e-4]
    for clip, scores in zip(clips("cries", "train"), opinions(), strict=True):
        distress = scores[:, [SOBBING, BABY_CRY, WHIMPER]].max(axis=1)
        sure = np.sort(scores[:, BABY_CRY])[-2:].min() > (0.1 if clip.label == "unchecked" else 0.3)
        if clip.label == "cry" or sure:
            table["cry"].pieces.append(Piece(clip.samples, _crying(clip.samples, distress)))
        elif distress.max() < 0.01 and np.abs(clip.samples).max() > 1e-4:
            table["phone"].pieces.append(Piece(clip.samples))
    rng = np.random.default_rng(0)
    table["tones"].pieces = [Piece(_tones(rng)) for _ in range(200)]
    return table


def _kind_of(clip: Clip) -> str:
    named = (name for name, words in _WORDS.items() if any(word in clip.label for word in words))
    return next(named, _SOURCES.get(clip.source, "talk" if clip.label == "speech" else "thing"))


def _crying(samples: Samples, distress: Samples) -> Samples:
    """Loud stretches where the teacher hears some distress, by the standard of this clip."""
    energy = np.square(frames(samples, size=160, hop=160)).mean(axis=1)
    heard = np.interp(np.arange(len(energy)) * 0.02, np.arange(len(distress)) * 0.5 + 0.49, distress)
    marked = (energy > 0.01 * np.percentile(energy, 95)) & (heard >= min(0.02, 0.1 * distress.max()))
    return np.resize(np.repeat(marked, 160), len(samples)).astype(np.float32)


def _tones(rng: np.random.Generator) -> Samples:
    """Alarms, sirens and plain instruments at a baby's pitch."""
    time = np.arange(5 * RATE) / RATE
    beat = time / rng.uniform(0.15, 1.5)
    notes = rng.integers(-6, 7, 40)[beat.astype(int)] * rng.integers(2) / 12
    depth, rate_hz = ((0, 0), (0.02, 6), (0.4, rng.uniform(0.2, 4)))[rng.integers(3)]
    hertz = rng.uniform(280, 1000) * 2 ** (notes + depth * np.sin(2 * np.pi * rate_hz * time))
    phase, tilt = 2 * np.pi * np.cumsum(hertz) / RATE, rng.uniform(0, 2)
    tone = sum(rng.random() * k**-tilt * np.sin(k * phase) * (k * hertz < 3900) for k in range(1, 10))
    envelope = (beat % 1 < rng.uniform(0.5, 1.2)) * np.exp(-(beat % 1) * rng.choice([0, 3]))
    return np.asarray(0.1 * tone * envelope, np.float32)
