"""Endless training scenes: running speech and lone words, in other voices, rooms, microphones and noise."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from auricle.dsp.mel import cosine_basis, hann, mel_filters, power_spectra
from auricle.lexicon.speech.phones import PHONE_INDEX, PHONES, VOWELS
from auricle.lexicon.speech.spectra import BANDS, FFT_SIZE, HIGH_HZ, HOP, LOW_HZ, PARTS, POWER_FLOOR, WINDOW
from training.corpus import clips
from training.speech.labels import Labelled

SPECTRA = 400
_LONGEST = 51_200
_STRETCHES = np.full(len(PHONES), 0.7)  # How much of a slowing each phone takes.
_STRETCHES[[PHONE_INDEX[phone] for phone in VOWELS]] = 1.3
_STRETCHES[[PHONE_INDEX[phone] for phone in ("B", "D", "G", "P", "T", "K", "DH")]] = 0.35
_STRETCHES[0] = 0
_RARE = np.isin(PHONES, ("CH", "JH", "V", "TH", "F", "ZH", "OY", "Y", "G"))


@cache
def _filters(warp_percent: int = 100) -> np.ndarray:
    """Mel filters that hear every frequency as `warp_percent` of itself, up to a knee below the top of the band."""
    plain = mel_filters(BANDS, FFT_SIZE, LOW_HZ, HIGH_HZ)
    bins = np.arange(len(plain))
    knee = 0.7 * bins[-1]
    heard = np.interp(bins, (0, knee, bins[-1]), (0, knee * warp_percent / 100, bins[-1]))
    warped = np.stack([np.interp(heard, bins, band) for band in plain.T], axis=1)
    return (warped / warped.sum(axis=0)).astype(np.float32)


def _mel_powers(samples: np.ndarray) -> np.ndarray:
    return power_spectra(samples, size=WINDOW, hop=HOP, fft_size=FFT_SIZE) @ _filters()


def _loudest(powers: np.ndarray) -> float:
    return float(np.convolve(powers.sum(axis=1), np.full(13, 1 / 13), "valid").max()) / BANDS + 1e-14


def _with_neighbours(parts: np.ndarray) -> np.ndarray:
    """(frames, 3): each frame's part, the phone before and the phone after. A pause has no neighbours."""
    phones = parts // PARTS
    begins = np.concatenate(([True], (phones[1:] != phones[:-1]) | (parts[1:] < parts[:-1])))
    order, place = np.pad(phones[begins], 1), np.cumsum(begins)
    return np.stack((parts, order[place - 1] * (phones > 0), order[place + 1] * (phones > 0)), axis=1)


class Scenes:
    def __init__(self, read: list[Labelled], lone: list[Labelled], split: str, seed: int) -> None:
        self.read, self.lone = read, lone
        self._rng = np.random.default_rng(seed)
        sounds = [clip for clip in clips("sounds", split) if "speech" not in clip.label]
        sounds += [clip for clip in clips("confusers", split) if clip.source in ("esc-50", "opsound", "cats-and-dogs")]
        self._noises = [_mel_powers(clip.samples) for clip in sounds if clip.seconds >= 1]
        weights = np.array([min(len(noise), 3000) for noise in self._noises])
        self._noise_odds = np.cumsum(weights) / weights.sum()
        self._voices = [_mel_powers(self._pick(read).clip.samples) for _ in range(300)]
        self._rooms = [clip.samples[np.abs(clip.samples).argmax() :][:4000] for clip in clips("rooms", split)]

    def batch(self, rows: int) -> tuple[np.ndarray, np.ndarray]:
        """Log-mels, (rows, SPECTRA, bands), and labels for each 20 ms, (rows, SPECTRA / 2, 3)."""
        powers, labels = zip(*(self._scene() for _ in range(rows)), strict=True)
        return np.log(np.stack(powers) + np.float32(POWER_FLOOR)), np.stack(labels).astype(np.int64)

    def _pick(self, pool):
        return pool[self._rng.integers(len(pool))]

    def _scene(self) -> tuple[np.ndarray, np.ndarray]:
        rng = self._rng
        if rng.random() < 0.035:
            return self._no_speech()
        samples, parts, paces = self._running() if rng.random() < 0.42 else self._lone_words()
        # Reading the spectra at uneven places changes the pace and leaves the voice alone.
        places = np.interp(np.arange(SPECTRA), np.cumsum(paces) - paces[0], np.arange(len(paces)))
        pitch = rng.uniform(0.9, 1.12) if rng.random() < 0.88 else rng.uniform(1.12, 1.4)
        samples, pitch = self._in_a_room(samples[: int(places[-1] + 4) * HOP], pitch)
        windows = sliding_window_view(np.pad(samples, (WINDOW // 2, WINDOW)), WINDOW)
        spectra = fft.rfft(windows[((places + 0.75) * HOP / pitch).astype(int)] * hann(WINDOW), FFT_SIZE)
        powers = (spectra.real**2 + spectra.imag**2) @ _filters(int(rng.integers(90, 109)))
        labels = _with_neighbours(parts)[np.minimum(np.rint(places[1::2] + 0.25).astype(int), len(parts) - 1)]
        powers *= self._colour(0.8)
        powers = powers / _loudest(powers) + self._background()
        powers *= self._microphone() * 10 ** (rng.uniform(-58, -8) / 10)
        self._mask(powers, labels)
        return powers.astype(np.float32), labels

    def _no_speech(self) -> tuple[np.ndarray, np.ndarray]:
        rng = self._rng
        sound = self._babble() if rng.random() < 0.3 else self._excerpt(self._pick(self._noises))
        powers = self._background() + sound * 10 ** (-rng.uniform(0, 25) / 10)
        powers *= self._colour(1.0) * self._microphone() * 10 ** (rng.uniform(-50, -8) / 10)
        return powers.astype(np.float32), np.zeros((SPECTRA // 2, 3), np.int16)

    def _running(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        pace = np.exp(self._rng.uniform(-0.18, 0.3))
        samples, parts, count = [], [], int(SPECTRA / pace) + 2
        while count > 0:
            source = self._pick(self.read)
            start = 0 if parts else int(self._rng.integers(max(1, len(source.parts) - count // 2)))
            parts.append(source.parts[start : start + count])
            samples.append(source.clip.samples[start * HOP : (start + len(parts[-1])) * HOP])
            count -= len(parts[-1])
        joined = np.concatenate(parts)
        return np.concatenate(samples), joined, np.full(len(joined), pace)

    def _lone_words(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng = self._rng
        samples, parts, paces = [], [], []
        gap = int(rng.integers(1, 80)) if rng.random() < 0.6 else 1
        while sum(map(np.sum, paces)) < SPECTRA + 2:
            recorded_alone = rng.random() < 0.17
            sound, labels = self._whole(self._pick(self.lone)) if recorded_alone else self._cut(self._pick(self.read))
            slowing = rng.uniform(-0.3, 0.2) if recorded_alone else rng.uniform(0, 0.7)
            towards_the_end = np.linspace(0.75, 1.25, len(labels))
            gain = 10 ** rng.uniform(-0.2, 0.2) / (sound.std() + 1e-6)
            samples += [np.zeros(gap * HOP, np.float32), sound * np.float32(gain)]
            parts += [np.zeros(gap, np.int16), labels]
            paces += [np.ones(gap), np.exp(slowing * _STRETCHES[labels // PARTS] * towards_the_end)]
            gap = int(rng.integers(4, 36) if rng.random() < 0.8 else rng.integers(36, 110))
        return np.concatenate(samples), np.concatenate(parts), np.concatenate(paces)

    def _whole(self, source: Labelled) -> tuple[np.ndarray, np.ndarray]:
        start = max(0, source.words[0, 0] - int(self._rng.integers(40)))
        stop = min(len(source.parts), source.words[-1, 1] + int(self._rng.integers(40)))
        return source.clip.samples[start * HOP : stop * HOP], source.parts[start:stop]

    def _cut(self, source: Labelled) -> tuple[np.ndarray, np.ndarray]:
        """One to three words. Long ones and those beside a pause are the most like words said alone."""
        rng, words = self._rng, source.words
        count = min(len(words), int(rng.choice((1, 1, 2, 3))))
        pauses = np.concatenate(([99], words[1:, 0] - words[:-1, 1], [99]))
        starts, stops = words[: len(words) - count + 1, 0], words[count - 1 :, 1]
        before, after = pauses[: len(starts)], pauses[count:]
        rare = np.concatenate(([0], np.cumsum(_RARE[source.parts // PARTS])))
        odds = np.minimum(stops - starts, 35) ** 2.0 * (1 + 2 * (before > 5)) * (1 + 4 * (after > 5))
        odds = np.cumsum(odds * (1 + 1.5 * (rare[stops] > rare[starts])))
        at = np.searchsorted(odds, rng.random() * odds[-1])
        start = max(0, starts[at] - min(before[at], int(rng.integers(12))))
        stop = min(len(source.parts), stops[at] + min(after[at], int(rng.integers(16))))
        sound = source.clip.samples[start * HOP : stop * HOP]
        rise, fall = (min(int(rng.integers(20, longest)), len(sound)) for longest in (160, 480))
        sound[:rise] *= np.linspace(0, 1, rise)
        sound[-fall:] *= np.linspace(1, 0, fall)
        return sound, source.parts[start:stop]

    def _in_a_room(self, samples: np.ndarray, pitch: float) -> tuple[np.ndarray, float]:
        """Reverberates and resamples in one transform. Gives the pitch ratio that it could make."""
        rng = self._rng
        size = next(size for size in (25_600, 32_768, 40_960, _LONGEST) if size >= min(_LONGEST, len(samples) + 2000))
        spectrum = fft.rfft(samples, size)
        if rng.random() < 0.3:
            if rng.random() < 0.5:
                response = self._pick(self._rooms).copy()
            else:
                decay = np.exp(-6.9 * np.arange(4000) / rng.uniform(1200, 5600))
                response = (rng.standard_normal(4000) * decay).astype(np.float32)
            response *= 10 ** (rng.uniform(-14, 4) / 20) / np.linalg.norm(response)
            response[0] = np.copysign(1, response[0])
            spectrum *= fft.rfft(response, size)
        new_size = 2 * fft.next_fast_len(int(size / pitch / 2))
        return fft.irfft(spectrum, new_size), size / new_size

    def _colour(self, strength: float) -> np.ndarray:
        """A smooth, random frequency response."""
        weights = self._rng.standard_normal(7) * (0, 4, 2.5, 1.8, 1.4, 1.2, 1) * strength
        return np.exp(cosine_basis(BANDS, 7) @ weights).astype(np.float32)

    def _excerpt(self, powers: np.ndarray) -> np.ndarray:
        part = powers.take(np.arange(SPECTRA) + self._rng.integers(len(powers)), axis=0, mode="wrap")
        return part / _loudest(part)

    def _babble(self) -> np.ndarray:
        babble = sum(self._excerpt(self._pick(self._voices)) for _ in range(self._rng.integers(4, 9)))
        return babble / _loudest(babble)

    def _background(self) -> np.ndarray:
        rng = self._rng
        hiss = _mel_powers(rng.standard_normal(SPECTRA * HOP // 4 + WINDOW, np.float32))
        hiss = hiss[rng.integers(len(hiss), size=SPECTRA)] * self._colour(1.5) * np.geomspace(1, 0.03, BANDS)
        background = hiss / _loudest(hiss) * 10 ** (-rng.uniform(22, 70) / 10)
        kind = rng.random()
        if kind < 0.27:
            noise = self._excerpt(self._noises[np.searchsorted(self._noise_odds, rng.random())])
            background += noise * 10 ** (-rng.uniform(4, 24) / 10)
        elif kind < 0.48:
            background += self._babble() * 10 ** (-rng.uniform(6, 20) / 10)
        return background

    def _microphone(self) -> np.ndarray:
        rng, bands = self._rng, np.arange(BANDS)
        loss = np.zeros(BANDS)
        if rng.random() < 0.3:
            loss += np.maximum(0, rng.uniform(1, 7) - bands) * rng.uniform(0.3, 1.2)
        if rng.random() < 0.25:
            loss += np.maximum(0, bands - rng.uniform(33, 39)) * rng.uniform(0.5, 2)
        return np.exp(-loss)

    def _mask(self, powers: np.ndarray, labels: np.ndarray) -> None:
        rng = self._rng
        if rng.random() < 0.12:
            low = int(rng.integers(1, BANDS - 6))
            high = low + int(rng.integers(2, 6))
            powers[:, low:high] = np.sqrt(powers[:, low - 1] * powers[:, high])[:, None]
        if rng.random() < 0.15:  # Tightly cut clips between digital silence.
            near_speech = np.convolve(labels[:, 0] > 0, np.ones(2 * rng.integers(4) + 1), "same") > 0
            powers *= np.repeat(near_speech, 2)[:, None]
