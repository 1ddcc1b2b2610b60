"""Rooms, backgrounds and microphones for the training examples.

All but the rooms work on mel powers and draw on pools that are made once, so that the CPU goes to the network.
"""

import pickle
from functools import cache

import numpy as np
from scipy import fft, signal

from auricle.common.files import write_atomically
from auricle.dsp import RATE
from auricle.dsp.mel import cosine_basis, mel_spectra
from auricle.lexicon.speech.spectra import BANDS, HIGH_HZ, HOP, LOW_HZ, WINDOW
from training.data.corpus import CACHE, Clip, clips
from training.data.mixing import excerpt, loudest_rms

SPECTRA = 400
"""The length of an example, in 10 ms."""
POOL = 1500
"""How many other talkers are made ready. There are a third as many crowds, and a fifth as many simulated rooms."""


def mel_powers(samples: np.ndarray) -> np.ndarray:
    return mel_spectra(samples.astype(np.float32), size=WINDOW, hop=HOP, bands=BANDS, band_hz=(LOW_HZ, HIGH_HZ))


def at_unit_level(powers: np.ndarray) -> np.ndarray:
    """Scale `powers` so that the loudest 130 ms have a mean of 1."""
    loudest = float(np.convolve(powers.sum(axis=1), np.full(13, 1 / 13), "valid").max()) / BANDS
    return powers / np.float32(loudest + 1e-14)


def _simulate_room(rng: np.random.Generator) -> np.ndarray:
    """Compute the response of a furnished box, between two places anywhere in it, by image sources."""
    import pyroomacoustics

    pyroomacoustics.random.seed(int(rng.integers(2**31)))
    size = rng.uniform((2.5, 3, 2.3), (7, 10, 3.4))
    absorption, order = pyroomacoustics.inverse_sabine(rng.uniform(0.2, 0.8), size)
    room = pyroomacoustics.ShoeBox(
        size, RATE, materials=pyroomacoustics.Material(absorption), max_order=min(order, 45), use_rand_ism=True
    )
    talker, microphone = rng.uniform(0.3, size - 0.3, (2, 3))
    room.add_source(talker)
    room.add_microphone(microphone + (talker - microphone) * rng.choice((0, 0, 0.5)))
    room.compute_rir()
    response = signal.sosfilt(signal.butter(2, 60, "highpass", fs=RATE, output="sos"), room.rir[0][0])
    direct = int(np.argmax(np.abs(response) > 0.5 * np.abs(response).max()))
    return response[max(0, direct - 16) :][:RATE].astype(np.float32)


@cache
def simulated_rooms(count: int) -> list[np.ndarray]:
    cached = CACHE / f"rooms-{count}.pickle"
    if not cached.exists():
        rng = np.random.default_rng(0)
        write_atomically(cached, pickle.dumps([_simulate_room(rng) for _ in range(count)]))
    return pickle.loads(cached.read_bytes())


class Acoustics:
    """Draws rooms, backgrounds and microphones from one split. `talk` supplies the other people's voices."""

    def __init__(self, talk: list[Clip], split: str, rng: np.random.Generator, pool: int) -> None:
        self._rng = rng
        measured = [clip.samples for clip in clips("rooms", split)]
        simulated = simulated_rooms(pool // 5) if split == "train" else []
        self._rooms = measured * max(1, len(simulated) // len(measured)) + simulated
        self._room_spectra: dict[tuple[int, int], np.ndarray] = {}
        sounds = [clip for clip in clips("sounds", split) if "speech" not in clip.label]
        sounds += [clip for clip in clips("confusers", split) if clip.source in ("esc-50", "opsound", "cats-and-dogs")]
        self._noises = [mel_powers(clip.samples) for clip in sounds[:: POOL // pool] if clip.seconds >= 1]
        weights = np.array([min(len(noise), 3000) for noise in self._noises])
        self._noise_odds = np.cumsum(weights) / weights.sum()
        self._talkers = [mel_powers(self._far_away(self._pick(talk))) for _ in range(pool)]
        self._crowds = [mel_powers(self._crowd(talk)) for _ in range(pool // 3)]
        self._hums = [mel_powers(self._hum()) for _ in range(-(-pool // 10))]
        self._white, other = (rng.standard_normal(60 * RATE) for _ in range(2))
        # Two sounds do not add in power exactly. This is how far they stray, over the root of their powers' product.
        both, self._white, other = mel_powers(self._white + other), mel_powers(self._white), mel_powers(other)
        self._interference = (both - self._white - other) / np.sqrt(self._white * other)

    def room_spectrum(self, size: int) -> np.ndarray:
        """Return the transform of a whole response, with its own ratio of direct to reverberant sound."""
        key = int(self._rng.integers(len(self._rooms))), size
        if key not in self._room_spectra:
            self._room_spectra[key] = fft.rfft(self._rooms[key[0]], size)
        return self._room_spectra[key]

    def colour(self, strength: float) -> np.ndarray:
        """Draw a smooth frequency response."""
        weights = self._rng.standard_normal(7) * (0, 4, 2.5, 1.8, 1.4, 1.2, 1) * strength
        return np.exp(cosine_basis(BANDS, 7) @ weights).astype(np.float32)

    def mix(self, powers: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.maximum(powers + other + self._slice(self._interference) * np.sqrt(powers * other), 0)

    def talker(self) -> np.ndarray:
        """Draw another person's talk, which may begin or end at any time."""
        talk = at_unit_level(self._slice(self._pick(self._talkers)) * self.colour(0.5))
        if self._rng.random() < 0.3:
            talk[:: self._rng.choice((1, -1))][self._rng.integers(60, SPECTRA) :] = 0
        return talk

    def babble(self) -> np.ndarray:
        return at_unit_level(self._slice(self._pick(self._crowds)) * self.colour(0.5))

    def household_sound(self) -> np.ndarray:
        return at_unit_level(self._slice(self._noises[np.searchsorted(self._noise_odds, self._rng.random())]))

    def background(self) -> np.ndarray:
        """Draw hiss and maybe other sound, at levels that suit speech at unit level."""
        rng = self._rng
        steady = at_unit_level(self._slice(self._white) * self.colour(1.2) * np.geomspace(1, 0.03, BANDS, dtype="f"))
        background = steady * (self.gain(6, 25) if rng.random() < 0.12 else self.gain(25, 70))
        if rng.random() < 0.08:
            background += at_unit_level(self._slice(self._pick(self._hums))) * self.gain(5, 30)
        kind = rng.random()
        if kind < 0.25:
            background += self.household_sound() * self.gain(3, 22)
        elif kind < 0.48:
            background += self.babble() * self.gain(3, 15)
        return background

    def gain(self, least_db: float, most_db: float) -> np.float32:
        """Draw a ratio of powers, so many dB down."""
        return np.float32(10 ** (-self._rng.uniform(least_db, most_db) / 10))

    def through_microphone(self, powers: np.ndarray) -> np.ndarray:
        """Apply lost bands, a case's resonances, a voice device's noise gate or compressor, and any gain."""
        rng, bands = self._rng, np.arange(BANDS)
        loss = np.zeros(BANDS)
        if rng.random() < 0.35:
            loss += np.maximum(0, rng.uniform(1, 8) - bands) * rng.uniform(0.3, 1.2)
        if rng.random() < 0.25:
            loss += np.maximum(0, bands - rng.uniform(33, 39)) * rng.uniform(0.5, 2)
        if rng.random() < 0.25:
            for centre, width, depth in rng.uniform((5, 1, -2), (40, 4, 2), (3, 3)):
                loss += depth * np.exp(-(((bands - centre) / width) ** 2))
        processing = rng.random()
        if processing < 0.08:
            floor = np.quantile(powers[::4], 0.3, axis=0) * rng.uniform(1, 4) + 1e-12
            powers = powers * np.maximum(powers / (powers + floor), rng.uniform(0.1, 0.4)) ** 2
        elif processing < 0.14:
            envelope = signal.lfilter([0.1], [1, -0.9], powers.mean(axis=1))
            powers = powers * (envelope[:, None] + self.gain(10, 25)) ** -rng.uniform(0.2, 0.6)
        return (powers * (np.exp(-loss) * self.gain(8, 58)).astype(np.float32)).astype(np.float32)

    def _pick(self, pool):
        return pool[self._rng.integers(len(pool))]

    def _slice(self, powers: np.ndarray) -> np.ndarray:
        return powers.take(np.arange(SPECTRA) + self._rng.integers(len(powers)), axis=0, mode="wrap")

    def _far_away(self, clip: Clip) -> np.ndarray:
        samples = clip.samples[RATE // 3 : -RATE // 4][: 8 * RATE] if clip.seconds > 2 else clip.samples
        return signal.fftconvolve(samples, self._pick(self._rooms))[: len(samples)]

    def _crowd(self, talk: list[Clip]) -> np.ndarray:
        """Add voices as sound. A sum of their mel powers is so much smoother that the model tells it from a crowd."""
        rng = self._rng
        voices = [excerpt(self._pick(talk), 8 * RATE, rng) for _ in range(rng.integers(5, 14))]
        crowd = sum(voice * rng.uniform(0.7, 1) / loudest_rms(voice) for voice in voices)
        return signal.fftconvolve(crowd, self._pick(self._rooms))[RATE // 2 : len(crowd)]

    def _hum(self) -> np.ndarray:
        rng, seconds = self._rng, np.arange(RATE) / RATE
        pitches = [rng.choice((50, 60, 100, 120)), np.exp(rng.uniform(np.log(100), np.log(1000)))]
        tones = [(pitch * harmonic, harmonic) for pitch in pitches for harmonic in range(1, rng.integers(2, 9))]
        return sum(
            np.sin(2 * np.pi * hz * seconds + rng.uniform(0, 7)) * rng.random() / at for hz, at in tones if hz < 3900
        )
