"""Make training examples. Cries and other sounds get the same codec, rooms, backgrounds and microphones."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import soxr
from scipy import fft

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.background import BANDS, HOP, STEP_FRAMES, WINDOW, BackgroundSubtractor, mel_power
from auricle.dsp.gaps import GapBridge
from auricle.dsp.mel import cosine_basis
from auricle.dsp.peak_logs import PeakLogs
from auricle.lexicon.cry.network import SoundSource
from training.cry.imitations import lullaby
from training.cry.material import Kind, Piece, kinds
from training.data.corpus import clips
from training.data.mixing import HouseholdNoise
from training.data.scenes import Background, Scenes

STEPS = 10
FRAMES = STEPS * STEP_FRAMES
_HEARD_STEPS = 6
_NOISE = 12 * RATE
_ROOM = 6000
_REUSED = 3000
"""Half of each batch comes from this many earlier recordings, through a new microphone, which costs far less."""
_SMOOTH = cosine_basis(BANDS, 7)


@dataclass
class Example:
    """`crying_s` is, for each step, how much crying the model has in view. `mels` are powers until the last stage."""

    mels: Floats
    kind: int
    crying_s: Floats
    sources: np.ndarray
    """For each step and `SoundSource`, whether that answer is right."""
    piece: Piece
    allowance: float
    """The log-odds that the model must add for a room or a noise. They blur a cry, and doubt must not cost an alert."""


class Pool(NamedTuple):
    """Backgrounds, or rooms: their chance, from how many dB under the sound to how many, and their allowance."""

    sounds: list[Samples]
    chance: float
    low_db: float
    high_db: float
    allowance: float
    is_lively: bool = False
    """They hold voices or knocks, which the model may rightly name."""


def _by_step(values: Samples) -> Floats:
    return values[: len(values) // STEPS * STEPS].reshape(STEPS, -1).mean(axis=1)


def _sources(kind: Kind, energy: Floats, pools: list[Pool]) -> np.ndarray:
    """Mark the right answers of each step: the kind's while it is clearly heard, and music or noise without it.

    In between, and where a lively background could be meant, every answer is right.
    """
    right = np.ones((STEPS, len(SoundSource)), bool)
    is_clear = np.convolve(energy > 0.1 * energy.max(), np.ones(3))[:STEPS] > 0
    right[is_clear] = [source in kind.sources for source in SoundSource]
    if any(pool.is_lively for pool in pools):
        right[:, [SoundSource.VOICE, SoundSource.OTHER]] |= kind.sources != (SoundSource.VOICE,)
    else:
        is_absent = np.convolve(energy > 1e-4 * energy.max(), np.ones(_HEARD_STEPS))[:STEPS] == 0
        right[is_absent] = [source in (SoundSource.MUSIC, SoundSource.NOISE) for source in SoundSource]
    if kind.is_played and pools:
        right[:, [SoundSource.MUSIC, SoundSource.NOISE]] = True
    return right


def _level(samples: Samples) -> float:
    blocks = samples[: len(samples) // 1024 * 1024].reshape(-1, 1024)
    return float(np.sqrt(np.einsum("ij,ij->i", blocks, blocks).max() / 1024)) + 1e-7


def _coloured(slope: float, rng: np.random.Generator) -> Samples:
    spectrum = fft.rfft(rng.standard_normal(_NOISE))
    return np.asarray(fft.irfft(spectrum / (np.arange(len(spectrum)) + 800.0) ** slope), np.float32)


def backgrounds(table: dict[str, Kind], rng: np.random.Generator, seed: int) -> tuple[Pool, ...]:
    """Make what the examples are heard over."""
    scenes, household = Scenes("train", seed), HouseholdNoise("train", seed)

    def drawn(name: Background, count: int) -> list[Samples]:
        return [scenes.background(name, _NOISE) for _ in range(count)]

    def of_kinds(*names: str) -> list[Samples]:
        return [piece.samples for name in names for piece in table[name].pieces]

    talk = drawn("television", 250) + drawn("kitchen", 50) + [household.draw(_NOISE) for _ in range(200)]
    others = of_kinds("thing", "child", "crowd")
    lively = talk + [np.resize(others[at], _NOISE) for at in rng.integers(len(others), size=120)]
    hiss = drawn("sleep machine", 10) + [_coloured(slope, rng) for slope in np.linspace(0, 1, 12)]
    return (
        Pool(lively, 0.27, 2, 22, 0.6, is_lively=True),
        Pool([lullaby(rng, _NOISE) for _ in range(80)], 0.05, -11, 10, 0.3),
        Pool(of_kinds("music", "tune", "tune", "accompanied"), 0.23, -4, 13, 0.5),
        Pool(of_kinds("noise", "pulses"), 0.1, -2, 14, 0.6),
        Pool(hiss, 0.2, 6, 17, 0.7),
        Pool(hiss, 0.4, 18, 55, 0.0),
        Pool(drawn("hum", 200), 0.15, 2, 22, 0.4),
    )


class Examples:
    """Supply examples without end, favouring the pieces that the model gets wrong."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.kinds = kinds()
        rooms = [clip.samples[np.abs(clip.samples).argmax() :][:_ROOM] for clip in clips("rooms", "train")]
        self._rooms = Pool(rooms, 0.42, 0, 0, 0.4)
        self._backgrounds = backgrounds(self.kinds, self.rng, seed)
        self._recordings: list[Example] = []
        self._envelope = np.zeros(BANDS, np.float32)

    def batch(self, size: int) -> list[Example]:
        """Draw examples, of which half are newly recorded."""
        fresh = self._record(size // 2)
        self._recordings = self._recordings[-_REUSED:] + fresh
        reused = [self._recordings[at] for at in self.rng.integers(len(self._recordings), size=size - len(fresh))]
        return [self._heard(example) for example in fresh + reused]

    def _heard(self, example: Example) -> Example:
        """Turn a recording into the model's input, with a few bands damped in some."""
        mels = PeakLogs().feed(self._through_microphone(example.mels))[0][-FRAMES:]
        if self.rng.random() < 0.3:
            band = self.rng.integers(BANDS - 4)
            mels[:, band : band + self.rng.integers(2, 8)] *= self.rng.random()
        return replace(example, mels=mels)

    def _record(self, size: int) -> list[Example]:
        """Record pieces, each kind by its share."""
        table = list(self.kinds.values())
        shares = np.cumsum([kind.share for kind in table])
        numbers = np.searchsorted(shares, (np.arange(size) + self.rng.random(size)) / size * shares[-1])
        self.rng.shuffle(numbers)
        # Among cries the hardest are often no cries at all, so they get less of a boost.
        odds = [np.cumsum([(0.05 if n else 0.6) + p.trouble for p in kind.pieces]) for n, kind in enumerate(table)]
        picks = [np.searchsorted(odds[n], self.rng.random() * odds[n][-1]) for n in numbers]
        return [self._example(n, table[n], table[n].pieces[at]) for n, at in zip(numbers, picks, strict=True)]

    def _example(self, number: int, kind: Kind, piece: Piece) -> Example:
        rng = self.rng
        far = rng.random() < 0.6
        pitch, tempo = (self._between(*span) if far else self._between(0.9, 1.11) for span in (kind.pitch, kind.tempo))
        # Resampling changes pitch and pace together; the hop of the spectra then sets the pace alone.
        hop = round(HOP * tempo / pitch)
        # The background is heard for some steps first. What is played for hours is heard in them too.
        lead = int(rng.choice([0, 3, 6] if kind.is_played else [0, 1, 3])) * STEP_FRAMES
        before = 0 if kind.is_played else lead * hop
        length = (lead + FRAMES - 1) * hop + WINDOW - before
        source, crying = self._laid_out(kind, piece, int(length * pitch) + 64)
        sound = soxr.resample(source, pitch * RATE, RATE, "LQ")[:length]
        if kind.glide and rng.random() < 0.5:
            sound = self._gliding(sound, kind.glide)
        recorded, pools = self._recorded(sound, before)
        power = BackgroundSubtractor().feed(GapBridge().feed(mel_power(recorded, hop=hop))).power[lead:]
        crying_s = np.convolve(_by_step(crying) * STEP_FRAMES * HOP / RATE, np.ones(_HEARD_STEPS))[:STEPS]
        sources = _sources(kind, _by_step(np.square(sound[-FRAMES * hop :])), pools)
        return Example(power, number, crying_s, sources, piece, sum(pool.allowance for pool in pools))

    def _laid_out(self, kind: Kind, piece: Piece, length: int) -> tuple[Samples, Samples]:
        """Lay the piece after a pause or not, and mostly repeat it or follow it with others of its kind."""
        rng = self.rng
        sound, crying = np.zeros((2, length), np.float32)
        at = int(rng.uniform(0, 0.4) * length) if rng.random() < (0.1 if kind.is_played else 0.4) else 0
        start = int(rng.integers(max(1, len(piece.samples) - 0.75 * (length - at))))
        once = piece.crying is None and not kind.is_played and rng.random() < 0.25
        if piece.crying is not None and piece.crying.any() and rng.random() < 0.05:  # A single wail.
            start, once = max(0, rng.choice(np.flatnonzero(piece.crying)) - RATE // 2), True
            length = min(length, at + int(rng.uniform(1, 2) * RATE))
        while at < length:
            part = piece.samples[start : start + length - at]
            sound[at : at + len(part)] = part * (rng.uniform(0.6, 1) / piece.peak)
            if piece.crying is not None:
                crying[at : at + len(part)] = piece.crying[start : start + len(part)]
            elif not kind.is_played and rng.random() < 0.4:
                piece = kind.pieces[rng.integers(len(kind.pieces))]
            if once:
                break
            at, start = at + len(part) + (0 if kind.is_played else int(rng.uniform(0, 0.6) * RATE)), 0
        return sound, crying

    def _gliding(self, sound: Samples, octaves: float) -> Samples:
        """Let the pitch wander by about `octaves`, as it does when people play or talk to a baby."""
        knots = self.rng.normal(0, octaves, self.rng.integers(8, 24))
        speed = np.interp(np.arange(len(sound)), np.linspace(0, len(sound), len(knots)), 2**knots)
        fine = soxr.resample(sound, RATE, 4 * RATE, "LQ")
        return np.asarray(fine[(np.cumsum(speed) * ((len(fine) - 1) / speed.sum())).astype(int)], np.float32)

    def _recorded(self, sound: Samples, lead: int) -> tuple[Samples, list[Pool]]:
        """Put the sound in a room and over backgrounds that begin `lead` samples before it. Say which were used."""
        rng, pools = self.rng, []
        if rng.random() < self._rooms.chance:
            pools.append(self._rooms)
            room = self._rooms.sounds[rng.integers(len(self._rooms.sounds))].copy()
            room[20:] *= rng.uniform(0.3, 1.5)
            size = -(-(len(sound) + len(room)) // 8192) * 8192
            sound = fft.irfft(fft.rfft(sound, size) * fft.rfft(room, size), size)[: len(sound)]
        sound = np.concatenate((np.zeros(lead, np.float32), sound / _level(sound)))
        for pool in self._backgrounds:
            if rng.random() < pool.chance:
                pools.append(pool)
                noise = pool.sounds[rng.integers(len(pool.sounds))]
                noise = noise[rng.integers(max(1, len(noise) - len(sound))) :][: len(sound)]
                noise = noise if len(noise) == len(sound) else np.resize(noise, len(sound))
                sound += noise * (10 ** (-rng.uniform(pool.low_db, pool.high_db) / 20) / _level(noise))
        fault = rng.random()
        if fault < 0.1:
            limit = self._between(0.15, 1.5)
            sound = np.clip(sound, -limit, limit)
        elif fault < 0.12:
            sound = np.round(sound * self._between(3, 30))
        elif fault < 0.17:  # A link that cuts in and out.
            longest = self._between(0.03, 0.25) * RATE
            for at in np.cumsum(rng.uniform(1, self._between(3, 8), 150) * longest).astype(int):
                sound[at : at + int(rng.uniform(0.3, 1) * longest)] = 0
        return sound, pools

    def _through_microphone(self, power: Floats) -> Floats:
        """Apply a random response, sometimes with no bass or treble, and a random expander or compressor."""
        rng, place = self.rng, np.linspace(0, 1, BANDS)
        gain_db = rng.normal(0, [6, 4, 3, 2.5, 2]) @ np.cos(np.pi * np.arange(1, 6)[:, None] * place) * rng.random()
        # Some take on the long-term spectrum of the example before, of whatever kind, so that it tells no source.
        mean = power.mean(axis=0)
        envelope = 10 * np.log10(mean / (mean.max() + 1e-20) + 1e-3) @ _SMOOTH @ _SMOOTH.T
        if rng.random() < 0.3:
            gain_db = (self._envelope - envelope) * rng.uniform(0.4, 1)
        self._envelope = envelope
        gain_db -= (rng.random() < 0.25) * 120 * np.maximum(0, rng.uniform(0, 0.3) - place)
        gain_db -= (rng.random() < 0.25) * 200 * np.maximum(0, place - rng.uniform(0.75, 1))
        power = power * np.asarray(10 ** (gain_db / 10), np.float32)
        if rng.random() < 0.4:
            energy = power.sum(axis=1, keepdims=True)
            power *= (energy / (energy.max() + 1e-20) + 1e-3) ** np.float32(rng.uniform(-0.4, 0.6))
        if rng.random() < 0.4:
            top = power.max(axis=1, keepdims=True) + 1e-20
            power = top * (power / top + 1e-9) ** np.float32(rng.uniform(0.8, 1.35))
        return power

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.rng.random())
