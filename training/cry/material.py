"""Sort the training clips into kinds, and say how each kind may be transposed and slowed."""

import io
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import soundfile

from auricle.dsp import RATE, Samples
from auricle.dsp.mel import frames
from auricle.lexicon.cry.network import SoundSource
from training.cry import games, imitations, music, singing
from training.cry.teacher import BABY_CRY, DISTRESS, LAUGHTER, opinions
from training.data.corpus import Clip, clips
from training.data.scenes import Scenes

Range = tuple[float, float]
_PIECE = 8 * RATE
_MOST_CODED = 130
VOICE, MUSIC, NOISE, OTHER = SoundSource
_WORDS = {
    "cat": ("cat", "meow", "miaow", "kitten"),
    "laugh": ("laugh", "giggle", "hyena"),
    "scream": ("scream", "female cry", "yawn"),
    "cough": ("cough", "sneeze"),
    "song": ("sing", "song", "soprano", "vignesh", "carnatic", "oooo", "hey-yay", "doy-doy"),
    "animal": ("dog", "rooster", "hen", "cow", "crow", "pig", "sheep", "frog", "bird", "creak", "siren", "insect"),
}
_NOISES = (
    *("rain", "sea waves", "wind", "thunderstorm", "fire crackling", "crickets", "clock tick"),
    *("water", "water drops", "pouring water", "running tap", "pink noise", "white noise"),
    *("hair dryer", "electrical shaver", "vacuum cleaner", "washing machine", "helicopter", "engine", "train"),
)
"""What is played to help a baby sleep, and what sounds like that."""
_SOURCES = {
    "vocobox": "song",
    **dict.fromkeys(("librosa-data", "jamendo", "opsound"), "music"),
    **dict.fromkeys(("mod-sounds", "tuxpaint", "scratch", "sms-tools"), "effect"),
}


@dataclass
class Piece:
    """A few seconds of one kind. `crying` marks the samples of a cry; `trouble` is the model's recent error on it."""

    samples: Samples
    crying: Samples | None = None
    trouble: float = 0.3

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self.samples).max()) + 1e-6


@dataclass
class Kind:
    """`share` of the examples. Some are left near their own pitch; the rest range over `pitch` and `tempo`."""

    share: float
    sources: tuple[SoundSource, ...]
    """What the model may take it for. Any of these is right."""
    pitch: Range
    tempo: Range
    glide: float = 0
    """By how many octaves the pitch may be made to wander."""
    pieces: list[Piece] = field(default_factory=list)

    @property
    def is_played(self) -> bool:
        """Say whether it is played to a baby for hours, and so has seldom just begun."""
        return self.sources in ((MUSIC,), (NOISE,))


def kinds() -> dict[str, Kind]:
    """Sort everything in `train`, with the cries first."""
    table = {
        "cry": Kind(0.8, (VOICE,), (0.76, 1.25), (0.6, 1.35)),
        "phone": Kind(0.05, tuple(SoundSource), (0.9, 1.6), (0.7, 1.2)),
        "cat": Kind(0.23, (VOICE, OTHER), (0.7, 1.25), (0.5, 1.5)),
        "laugh": Kind(0.13, (VOICE,), (1.1, 2.1), (0.65, 1.4), 0.1),
        "giggle": Kind(0.3, (VOICE,), (0.68, 1.2), (0.85, 1.2), 0.1),
        "scream": Kind(0.09, (VOICE,), (0.8, 1.5), (0.7, 1.3)),
        "cough": Kind(0.03, (VOICE, OTHER), (0.8, 1.6), (0.7, 1.3)),
        "child": Kind(0.13, (VOICE,), (1.1, 1.8), (0.35, 1.1), 0.2),
        "talk": Kind(0.09, (VOICE,), (1.2, 2.2), (0.35, 1.1), 0.25),
        "word": Kind(0.03, (VOICE,), (1.1, 2.0), (0.5, 1.1), 0.1),
        "acted": Kind(0.1, (VOICE,), (1.0, 1.8), (0.45, 1.1), 0.1),
        "babble": Kind(0.05, (VOICE, OTHER), (0.9, 1.5), (0.7, 1.2)),
        "crowd": Kind(0.05, (VOICE, OTHER), (0.9, 1.3), (0.6, 1.1)),
        "song": Kind(0.03, (VOICE, MUSIC), (1.0, 2.2), (0.6, 1.5), 0.1),
        "solo": Kind(0.08, (MUSIC,), (0.85, 1.25), (0.7, 1.3), 0.02),
        "accompanied": Kind(0.2, (MUSIC,), (0.85, 1.25), (0.7, 1.3)),
        "music": Kind(0.07, (MUSIC,), (0.7, 1.8), (0.7, 1.4)),
        "tune": Kind(0.04, (MUSIC,), (0.8, 1.4), (0.7, 1.4)),
        "noise": Kind(0.06, (NOISE,), (0.6, 1.6), (0.7, 1.4)),
        "pulses": Kind(0.015, (NOISE,), (0.7, 1.4), (0.7, 1.4)),
        "animal": Kind(0.05, (VOICE, OTHER), (0.7, 1.5), (0.7, 1.4)),
        "effect": Kind(0.03, tuple(SoundSource), (0.7, 1.5), (0.7, 1.4)),
        "thing": Kind(0.09, (OTHER,), (0.5, 2.0), (0.7, 1.4)),
        "beeps": Kind(0.015, (OTHER,), (0.8, 1.1), (0.7, 1.4)),
        "tones": Kind(0.015, (MUSIC, OTHER), (0.7, 1.4), (0.7, 1.4)),
    }
    sorted_clips = [(_kind_of(clip), clip) for folder in ("sounds", "confusers") for clip in clips(folder, "train")]
    sorted_clips += [("child", clip) for clip in clips("talk", "train")]
    sorted_clips += [("talk", clip) for clip in clips("speech", "train")[::20] + clips("voices", "train")[:1500]]
    sorted_clips += [("word", clip) for clip in clips("speech", "train", source="speech-commands")[::3]]
    sorted_clips += [("thing", clip) for clip in clips("nursery", "train")]
    sounds = [(name, clip.samples) for name, clip in sorted_clips]
    made = {"music": games.recorded, "acted": games.acted, "tune": music.tunes}
    made |= {"accompanied": singing.songs, "solo": singing.solos}
    for name, samples in sounds + [(name, samples) for name, make in made.items() for samples in make()]:
        parts = np.array_split(samples, -(-len(samples) // _PIECE))
        table[name].pieces += [Piece(part) for part in parts if np.abs(part).max() > 1e-4]
    for clip, scores in zip(clips("cries", "train"), opinions(), strict=True):
        distress = scores[:, DISTRESS].max(axis=1)
        sure = np.sort(scores[:, BABY_CRY])[-2:].min() > (0.1 if clip.label == "unchecked" else 0.3)
        if (clip.label == "cry" and distress.max() > 0.02) or sure:
            table["cry"].pieces.append(Piece(clip.samples, _crying(clip.samples, distress)))
        elif clip.label != "cry" and distress.max() < 0.01 and np.abs(clip.samples).max() > 1e-4:
            table["phone"].pieces.append(Piece(clip.samples))
    rng = np.random.default_rng(0)
    table["tones"].pieces = [Piece(imitations.tones(rng)) for _ in range(200)]
    table["beeps"].pieces = [Piece(imitations.beeps(rng)) for _ in range(200)]
    table["pulses"].pieces = [Piece(make(rng)) for make in (imitations.pulsing_noise, imitations.heartbeat) * 150]
    table["tune"].pieces += [Piece(imitations.lullaby(rng, _PIECE)) for _ in range(60)]
    voices = [cry for cry in table["cry"].pieces if cry.crying.mean() > 0.2]
    table["giggle"].pieces = [
        Piece(make(cry.samples, cry.crying, rng))
        for cry in voices
        for make in (imitations.giggling, imitations.chuckling, imitations.chuckling, imitations.squeaking)
    ]
    people = [piece.samples for name in ("child", "scream", "laugh") for piece in table[name].pieces]
    table["crowd"].pieces = [Piece(imitations.crowd(people, rng)) for _ in range(400)]
    scenes = Scenes("train", 0)
    table["babble"].pieces = [Piece(scenes.background("cafe", _PIECE)) for _ in range(200)]
    _add_laughter(table, rng)
    for kind in table.values():
        chosen = rng.permutation(len(kind.pieces))[: min(_MOST_CODED, len(kind.pieces) // 3)]
        kind.pieces += [Piece(_through_phone(kind.pieces[at].samples), kind.pieces[at].crying) for at in chosen]
    return table


def _add_laughter(table: dict[str, Kind], rng: np.random.Generator) -> None:
    """Add the laughs that the teacher finds among the phones' rejected clips, and cries that follow a real laugh."""
    for clip, scores in zip(clips("cries", "train"), opinions(), strict=True):
        if clip.label != "cry" and scores[:, LAUGHTER].max() > max(0.15, 2 * scores[:, DISTRESS].max()):
            table["laugh"].pieces += [Piece(clip.samples) for _ in range(3)]
    laughs = [piece.samples for piece in table["laugh"].pieces if len(piece.samples) > 1.5 * RATE]
    table["giggle"].pieces += [
        Piece(imitations.laughing(cry.samples, cry.crying, laughs[rng.integers(len(laughs))], rng))
        for cry in 2 * table["cry"].pieces
        if cry.crying.mean() > 0.2
    ]


def _through_phone(samples: Samples) -> Samples:
    """Pass the samples through GSM, a codec of the family that most of the cries came through."""
    coded = io.BytesIO()
    peak = np.abs(samples).max() + 1e-6
    soundfile.write(coded, samples * (0.7 / peak), RATE, "GSM610", format="WAV")
    coded.seek(0)
    return np.asarray(soundfile.read(coded, len(samples), dtype="float32")[0] * (peak / 0.7), np.float32)


def _kind_of(clip: Clip) -> str:
    if clip.label in _NOISES:
        return "noise"
    named = (name for name, words in _WORDS.items() if any(word in clip.label for word in words))
    return next(named, _SOURCES.get(clip.source, "talk" if clip.label == "speech" else "thing"))


def _crying(samples: Samples, distress: Samples) -> Samples:
    """Mark the loud stretches in or near a high voice, where the teacher hears distress by the standard of this clip.

    Without the voice, a knock on the phone or a rustle between two wails would be taught as crying.
    """
    energy = np.square(frames(samples, size=160, hop=160)).mean(axis=1)
    heard = np.interp(np.arange(len(energy)) * 0.02, np.arange(len(distress)) * 0.5 + 0.49, distress)
    marked = (energy > 0.01 * np.percentile(energy, 95)) & (heard >= min(0.02, 0.1 * distress.max()))
    marked &= np.convolve(_has_high_voice(samples)[: len(marked)], np.ones(11), "same") >= 2
    return np.resize(np.repeat(marked, 160), len(samples)).astype(np.float32)


def _has_high_voice(samples: Samples) -> Samples:
    """Mark each 20 ms that repeats itself at 250 to 1,000 Hz."""
    windows = frames(np.pad(np.diff(samples), (48, 256)), size=256, hop=160) * np.hanning(256)
    correlation = np.fft.irfft(np.abs(np.fft.rfft(windows, 512)) ** 1.4)
    return correlation[:, RATE // 1000 : RATE // 250].max(axis=1) > 0.4 * correlation[:, 0]
