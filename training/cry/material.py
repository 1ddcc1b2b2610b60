"""Sort the training clips into kinds, and say how each kind may be transposed and slowed."""

import io
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import soundfile

from auricle.dsp import RATE, Samples
from auricle.dsp.mel import frames
from training.corpus import Clip, clips
from training.cry.teacher import BABY_CRY, SOBBING, WHIMPER, opinions

Range = tuple[float, float]
_PIECE = 8 * RATE
_MOST_CODED = 130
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

    @cached_property
    def peak(self) -> float:
        return float(np.abs(self.samples).max()) + 1e-6


@dataclass
class Kind:
    """`share` of the examples. Some are left near their own pitch; the rest range over `pitch` and `tempo`."""

    share: float
    pitch: Range
    tempo: Range
    glide: float = 0
    """By how many octaves the pitch may be made to wander."""
    pieces: list[Piece] = field(default_factory=list)


def kinds() -> dict[str, Kind]:
    """Sort everything in `train`, with the cries first."""
    table = {
        "cry": Kind(0.42, (0.76, 1.25), (0.6, 1.35)),
        "phone": Kind(0.05, (0.9, 1.6), (0.7, 1.2)),
        "cat": Kind(0.14, (0.8, 1.25), (0.7, 1.5)),
        "laugh": Kind(0.07, (1.1, 2.1), (0.65, 1.4), 0.1),
        "giggle": Kind(0.11, (0.68, 1.2), (0.85, 1.2), 0.1),
        "scream": Kind(0.07, (0.8, 1.5), (0.7, 1.3)),
        "song": Kind(0.03, (1.0, 2.2), (0.6, 1.5), 0.1),
        "child": Kind(0.12, (1.1, 1.8), (0.35, 1.1), 0.2),
        "talk": Kind(0.09, (1.2, 2.2), (0.35, 1.1), 0.25),
        "music": Kind(0.03, (0.7, 1.8), (0.7, 1.4)),
        "animal": Kind(0.07, (0.7, 1.5), (0.7, 1.4)),
        "thing": Kind(0.09, (0.5, 2.0), (0.7, 1.4)),
        "tones": Kind(0.02, (0.7, 1.4), (0.7, 1.4)),
    }
    sorted_clips = [(_kind_of(clip), clip) for folder in ("sounds", "confusers") for clip in clips(folder, "train")]
    sorted_clips += [("child", clip) for clip in clips("talk", "train")]
    sorted_clips += [("talk", clip) for clip in clips("speech", "train")[::20] + clips("voices", "train")[:1500]]
    for name, clip in sorted_clips:
        parts = np.array_split(clip.samples, -(-(clip.stop - clip.start) // _PIECE))
        table[name].pieces += [Piece(part) for part in parts if np.abs(part).max() > 1e-4]
    for clip, scores in zip(clips("cries", "train"), opinions(), strict=True):
        distress = scores[:, [SOBBING, BABY_CRY, WHIMPER]].max(axis=1)
        sure = np.sort(scores[:, BABY_CRY])[-2:].min() > (0.1 if clip.label == "unchecked" else 0.3)
        if (clip.label == "cry" and distress.max() > 0.02) or sure:
            table["cry"].pieces.append(Piece(clip.samples, _crying(clip.samples, distress)))
        elif clip.label != "cry" and distress.max() < 0.01 and np.abs(clip.samples).max() > 1e-4:
            table["phone"].pieces.append(Piece(clip.samples))
    rng = np.random.default_rng(0)
    table["tones"].pieces = [Piece(_tones(rng)) for _ in range(200)]
    voices = [cry for cry in table["cry"].pieces if cry.crying.mean() > 0.2]
    table["giggle"].pieces = [Piece(make(cry, rng)) for cry in voices for make in (_giggling, _giggling, _squeaking)]
    for kind in table.values():
        chosen = rng.permutation(len(kind.pieces))[: min(_MOST_CODED, len(kind.pieces) // 3)]
        kind.pieces += [Piece(_through_phone(kind.pieces[at].samples), kind.pieces[at].crying) for at in chosen]
    return table


def _through_phone(samples: Samples) -> Samples:
    """Pass the samples through GSM, a codec of the family that most of the cries came through."""
    coded = io.BytesIO()
    peak = np.abs(samples).max() + 1e-6
    soundfile.write(coded, samples * (0.7 / peak), RATE, "GSM610", format="WAV")
    coded.seek(0)
    return np.asarray(soundfile.read(coded, len(samples), dtype="float32")[0] * (peak / 0.7), np.float32)


def _kind_of(clip: Clip) -> str:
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


def _squeaking(cry: Piece, rng: np.random.Generator) -> Samples:
    """Keep only a few short snatches of a cry, with breaths between them, as a baby that is content sounds."""
    length, voice = len(cry.samples), cry.samples[cry.crying > 0]
    sound = np.resize(np.append(cry.samples[cry.crying == 0], 0), length) * rng.uniform(0, 0.6)
    at = int(rng.uniform(0, 1) * RATE)
    while (size := int(rng.uniform(0.06, 0.24) * RATE)) + at + RATE // 2 < length:
        if rng.random() < 0.6:
            snatch = np.resize(voice[rng.integers(len(voice) - 1) :], size)
        else:
            size *= 2
            snatch = np.convolve(rng.standard_normal(size), rng.normal(0, 0.3, 8), "same") * voice.std()
        sound[at : at + size] += snatch * np.hanning(size) ** 0.5 * rng.uniform(0.4, 1.3)
        at += size + int(rng.uniform(0.3, 1.6) * RATE)
    return np.asarray(sound, np.float32)


def _giggling(cry: Piece, rng: np.random.Generator) -> Samples:
    """Chop a cry into the quick, breathy pulses of laughter, since there is no baby's laughter to train on."""
    length, is_crying = len(cry.samples), cry.crying > 0
    pace_hz = rng.uniform(3, 7) * np.interp(np.arange(length), np.linspace(0, length, 20), rng.normal(1, 0.1, 20))
    beat = np.cumsum(pace_hz) / RATE
    within = np.minimum(1, beat % 1 / rng.uniform(0.25, 0.6))
    pulses = np.sin(np.pi * within ** rng.uniform(0.4, 1)).clip(0) ** 0.8  # Most begin abruptly, and die away.
    count, bout = int(beat[-1]) + 1, rng.integers(5, 12)
    in_bout = (np.arange(count) + rng.integers(bout)) % (bout + rng.integers(2, 9)) < bout
    pulses *= (rng.uniform(0.5, 1, count) * in_bout)[beat.astype(int)]
    # Each pulse has a little melody of its own.
    delay = rng.uniform(0, 0.012) * RATE / pace_hz * np.cos(2 * np.pi * (beat + rng.random()))
    voice = np.interp(np.arange(length) + delay, np.arange(length), np.resize(cry.samples[is_crying], length))
    breath = rng.uniform(0, 0.25) * voice * rng.standard_normal(length)
    # The recording's own pauses go on underneath, and some bouts are parted by a gasp.
    pauses = np.resize(np.append(cry.samples[~is_crying], 0), length)
    gasps = np.convolve((~in_bout & (rng.random(count) < 0.5))[beat.astype(int)], np.full(200, 0.005), "same")
    noise = np.convolve(rng.standard_normal(length), rng.normal(0, 0.1, 6), "same") * voice.std() * rng.uniform(0, 3)
    return np.asarray(voice * pulses + breath * np.roll(pulses, -200) + pauses + gasps * noise, np.float32)


def lullaby(rng: np.random.Generator, length: int) -> Samples:
    """Synthesise a music box, such as plays over a cot."""
    tune, time = np.zeros(length + 2 * RATE), np.arange(2 * RATE) / RATE
    key_hz, beat, decay = rng.uniform(250, 800), int(rng.uniform(0.2, 0.9) * RATE), rng.uniform(2, 6)
    partials = ((1, 1), (2, rng.random() ** 3), (rng.uniform(2.7, 4), rng.random() ** 3))
    for start in beat * rng.integers(length // beat, size=int(rng.uniform(1, 2) * length / beat)):
        hertz = key_hz * 2 ** (rng.choice([0, 2, 4, 5, 7, 9, 12, 14, 16, 19]) / 12)
        note = sum(gain * np.sin(2 * np.pi * k * hertz * time) for k, gain in partials if k * hertz < 3900)
        tune[start : start + len(time)] += note * np.exp(-decay * time) * rng.uniform(0.3, 1)
    return np.asarray(tune[:length], np.float32)


def _tones(rng: np.random.Generator) -> Samples:
    """Synthesise alarms, sirens and plain instruments at a baby's pitch."""
    time = np.arange(5 * RATE) / RATE
    beat = time / rng.uniform(0.15, 1.5)
    notes = rng.integers(-6, 7, 40)[beat.astype(int)] * rng.integers(2) / 12
    depth, rate_hz = ((0, 0), (0.02, 6), (0.4, rng.uniform(0.2, 4)))[rng.integers(3)]
    hertz = rng.uniform(280, 1000) * 2 ** (notes + depth * np.sin(2 * np.pi * rate_hz * time))
    phase, tilt = 2 * np.pi * np.cumsum(hertz) / RATE, rng.uniform(0, 2)
    tone = sum(rng.random() * k**-tilt * np.sin(k * phase) * (k * hertz < 3900) for k in range(1, 10))
    envelope = (beat % 1 < rng.uniform(0.5, 1.2)) * np.exp(-(beat % 1) * rng.choice([0, 3]))
    return np.asarray(0.1 * tone * envelope, np.float32)
