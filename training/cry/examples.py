"""Makes training examples. Cries and other sounds get the same rooms, backgrounds, levels and microphones."""

from dataclasses import dataclass

import numpy as np
import soxr
from scipy import fft

from auricle.dsp import RATE, Floats, Samples
from auricle.lexicon.cry.features import BANDS, HOP, PEAK_FRAMES, STEP_FRAMES, WINDOW, levelled, mel_power
from training.corpus import clips
from training.cry.material import Kind, Piece, kinds
from training.mixing import HouseholdNoise

STEPS = 10
FRAMES = STEPS * STEP_FRAMES
_HEARD_STEPS = 6


@dataclass
class Example:
    """`crying_s` is, for each step, how much crying the model has in view."""

    mels: Floats
    kind: int
    crying_s: Floats
    piece: Piece


def _level(samples: Samples) -> float:
    blocks = samples[: len(samples) // 1024 * 1024].reshape(-1, 1024)
    return float(np.sqrt(np.einsum("ij,ij->i", blocks, blocks).max() / 1024)) + 1e-7


class Examples:
    """An endless supply, which favours the pieces that the model gets wrong."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.kinds = kinds()
        self._rooms = [clip.samples[np.abs(clip.samples).argmax() :][:4000] for clip in clips("rooms", "train")]
        noise = HouseholdNoise("train", seed)
        self._backgrounds = [noise.draw(8 * RATE) for _ in range(500)]
        for name in ("thing", "thing", "music", "talk", "child"):
            pieces = self.kinds[name].pieces
            self._backgrounds += [pieces[at].samples for at in self.rng.integers(len(pieces), size=60)]
        self._hiss = [self._coloured(slope) for slope in np.linspace(0, 1, 12)]

    def batch(self, size: int) -> list[Example]:
        table = list(self.kinds.values())
        shares = np.cumsum([kind.share for kind in table])
        numbers = np.searchsorted(shares, (np.arange(size) + self.rng.random(size)) / size * shares[-1])
        # Among cries the hardest are often no cries at all, so they get less of a boost.
        odds = [np.cumsum([(0.08 if n else 0.6) + p.trouble for p in kind.pieces]) for n, kind in enumerate(table)]
        picks = [np.searchsorted(odds[n], self.rng.random() * odds[n][-1]) for n in numbers]
        return [self._example(n, table[n], table[n].pieces[at]) for n, at in zip(numbers, picks, strict=True)]

    def _example(self, number: int, kind: Kind, piece: Piece) -> Example:
        rng = self.rng
        far = rng.random() < 0.55
        pitch, tempo = (self._between(*span) if far else self._between(0.92, 1.09) for span in (kind.pitch, kind.tempo))
        # Resampling changes pitch and pace together; the hop of the spectra then sets the pace alone.
        hop = round(HOP * tempo / pitch)
        length = (FRAMES - 1) * hop + WINDOW
        source, crying = self._laid_out(kind, piece, int(length * pitch) + 64)
        sound = self._recorded(soxr.resample(source, pitch * RATE, RATE, "LQ")[:length])
        power = mel_power(sound, hop=hop) * self._colouring()
        mels = levelled(power, np.zeros(PEAK_FRAMES, np.float32))[0]
        if rng.random() < 0.3:
            band = rng.integers(BANDS - 4)
            mels[:, band : band + rng.integers(2, 8)] = mels.mean(axis=1, keepdims=True)
        per_step = crying[: len(crying) // STEPS * STEPS].reshape(STEPS, -1).mean(axis=1) * STEP_FRAMES * HOP / RATE
        return Example(mels, number, np.convolve(per_step, np.ones(_HEARD_STEPS))[:STEPS], piece)

    def _laid_out(self, kind: Kind, piece: Piece, length: int) -> tuple[Samples, Samples]:
        """The piece after a pause or not, and then repeated or followed by others of its kind."""
        rng = self.rng
        sound, crying = np.zeros((2, length), np.float32)
        at = int(rng.uniform(0, 0.4) * length) if rng.random() < 0.35 else 0
        start = int(rng.integers(max(1, len(piece.samples) - 0.75 * (length - at))))
        while at < length:
            part = piece.samples[start : start + length - at]
            sound[at : at + len(part)] = part * (rng.uniform(0.6, 1) / (np.abs(piece.samples).max() + 1e-6))
            if piece.crying is not None:
                crying[at : at + len(part)] = piece.crying[start : start + len(part)]
            elif rng.random() < 0.4:
                piece = kind.pieces[rng.integers(len(kind.pieces))]
            at, start = at + len(part) + int(rng.uniform(0, 0.6) * RATE), 0
        return sound, crying

    def _recorded(self, sound: Samples) -> Samples:
        rng = self.rng
        if rng.random() < 0.35:
            room = self._rooms[rng.integers(len(self._rooms))].copy()
            room[20:] *= rng.uniform(0.2, 1.2)
            size = fft.next_fast_len(len(sound) + len(room), real=True)
            sound = fft.irfft(fft.rfft(sound, size) * fft.rfft(room, size), size)[: len(sound)]
        sound = sound / _level(sound)
        for pool, chance, low_db, high_db in ((self._backgrounds, 0.55, 3, 24), (self._hiss, 0.4, 10, 50)):
            if rng.random() < chance:
                noise = pool[rng.integers(len(pool))]
                noise = np.resize(np.roll(noise, rng.integers(len(noise))), len(sound))
                sound += noise * (10 ** (-rng.uniform(low_db, high_db) / 20) / _level(noise))
        fault = rng.random()
        if fault < 0.12:
            limit = self._between(0.08, 1.5)
            return np.clip(sound, -limit, limit)
        return np.round(sound * self._between(3, 30)) if fault < 0.16 else sound

    def _colouring(self) -> Floats:
        """A microphone: a smooth random response, sometimes with no bass or no treble."""
        rng, place = self.rng, np.linspace(0, 1, BANDS)
        gain_db = rng.normal(0, [5, 3, 2, 2, 1.5]) @ np.cos(np.pi * np.arange(1, 6)[:, None] * place) * rng.random()
        gain_db -= (rng.random() < 0.25) * 120 * np.maximum(0, rng.uniform(0, 0.25) - place)
        gain_db -= (rng.random() < 0.25) * 200 * np.maximum(0, place - rng.uniform(0.8, 1))
        return np.asarray(10 ** (gain_db / 10), np.float32)

    def _coloured(self, slope: float) -> Samples:
        spectrum = fft.rfft(self.rng.standard_normal(8 * RATE))
        return np.asarray(fft.irfft(spectrum / (np.arange(len(spectrum)) + 800.0) ** slope), np.float32)

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.rng.random())
