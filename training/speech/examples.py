"""Endless training examples: running speech and lone words, in other voices, rooms, microphones and noise."""

from collections import defaultdict
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from auricle.dsp.mel import hann, mel_filters
from auricle.lexicon.speech.phones import PHONE_INDEX, PHONES, VOWELS
from auricle.lexicon.speech.spectra import BANDS, FFT_SIZE, HIGH_HZ, HOP, LOW_HZ, PARTS, POWER_FLOOR, WINDOW
from training.data.labels import UNSCORED, Labelled
from training.data.synthesis import COMMAND_WORDS
from training.speech.acoustics import SPECTRA, Acoustics, at_unit_level

# How often each corpus is drawn. People at their own microphones are most like users, so they are drawn most per hour.
_SENTENCE_SHARES = {"read": 0.52, "voices": 0.11, "transcribed": 0.22, "children": 0.05, "fluent": 0.1}
_LONGEST = 51_200
_BYSTANDER = 1024
"""Added to the parts of someone who speaks further off, between the words of the foreground voice."""
_STRETCHES = np.full(len(PHONES), 0.7)  # How much of a slowing each phone takes.
_STRETCHES[[PHONE_INDEX[phone] for phone in VOWELS]] = 1.3
_STRETCHES[[PHONE_INDEX[phone] for phone in ("B", "D", "G", "P", "T", "K", "DH")]] = 0.35
_STRETCHES[0] = 0
_RARE = np.isin(PHONES, ("CH", "JH", "V", "TH", "F", "ZH", "OY", "Y", "G"))


@cache
def _filters(warp_percent: int = 100) -> np.ndarray:
    """Build mel filters that hear every frequency as `warp_percent` of itself, up to a knee near the top."""
    plain = mel_filters(BANDS, FFT_SIZE, LOW_HZ, HIGH_HZ)
    bins = np.arange(len(plain))
    knee = 0.7 * bins[-1]
    heard = np.interp(bins, (0, knee, bins[-1]), (0, knee * warp_percent / 100, bins[-1]))
    warped = np.stack([np.interp(heard, bins, band) for band in plain.T], axis=1)
    return (warped / warped.sum(axis=0)).astype(np.float32)


def _with_neighbours(parts: np.ndarray) -> np.ndarray:
    """List each frame's part, the phones before and after, and whether it is a bystander's. Pauses have neither."""
    bystander, parts = np.divmod(parts, _BYSTANDER)
    phones = parts // PARTS
    begins = np.concatenate(([True], (phones[1:] != phones[:-1]) | (parts[1:] < parts[:-1])))
    order, place = np.pad(phones[begins], 1), np.cumsum(begins)
    return np.stack((parts, order[place - 1] * (phones > 0), order[place + 1] * (phones > 0), bystander), axis=1)


def _command_words(sentences: list[Labelled]) -> list[list[tuple[Labelled, int]]]:
    """Find every place at which each of the words of commands is said."""
    places = defaultdict(list)
    for sentence in sentences:
        words = [word.strip('.,?!";:') for word in sentence.clip.label.lower().split()]
        if len(words) == len(sentence.words):
            for at, word in enumerate(words):
                if word in COMMAND_WORDS and np.diff(sentence.words[at])[0] >= 20:
                    places[word].append((sentence, at))
    return [found for word, found in places.items() if len(found) >= 8 for _ in range(1 + len(found) // 40)[:4]]


class Examples:
    """Makes examples afresh from `corpora`: `read`, and any of the others that `aligned` gives."""

    def __init__(self, corpora: dict[str, list[Labelled]], split: str, seed: int, pool: int) -> None:
        self.corpora = corpora
        self._rng = np.random.default_rng(seed)
        self._sentences = [corpora[name] for name in _SENTENCE_SHARES if name in corpora]
        shares = np.array([share for name, share in _SENTENCE_SHARES.items() if name in corpora])
        self._sentence_odds = np.cumsum(shares) / shares.sum()
        adults = corpora["read"] + corpora.get("voices", [])
        self._command_words = _command_words(adults)
        self._acoustics = Acoustics([sentence.clip for sentence in adults], split, self._rng, pool)

    def reseed(self, *seeds: int) -> None:
        """Draw from now on what `seeds` decide, so that each copy of this source gives other examples."""
        self._rng.bit_generator.state = np.random.default_rng(seeds).bit_generator.state

    def batch(self, rows: int) -> tuple[np.ndarray, np.ndarray]:
        """Make log-mels, (rows, SPECTRA, bands), and labels for each 20 ms, (rows, SPECTRA / 2, 4)."""
        powers, labels = zip(*(self._example() for _ in range(rows)), strict=True)
        return np.log(np.stack(powers) + np.float32(POWER_FLOOR)), np.stack(labels).astype(np.int64)

    def _pick(self, pool):
        return pool[self._rng.integers(len(pool))]

    def _sentence(self) -> Labelled:
        return self._pick(self._sentences[np.searchsorted(self._sentence_odds, self._rng.random())])

    def _example(self) -> tuple[np.ndarray, np.ndarray]:
        rng, acoustics = self._rng, self._acoustics
        if rng.random() < 0.03:
            return self._no_speech()
        samples, parts, paces = self._running() if rng.random() < 0.5 else self._lone_words()
        # Reading the spectra at uneven places changes the pace and leaves the voice alone.
        places = np.interp(np.arange(SPECTRA), np.cumsum(paces) - paces[0], np.arange(len(paces)))
        pitch = rng.uniform(0.9, 1.12) if rng.random() < 0.92 else rng.uniform(1.12, 1.4)
        samples, pitch = self._in_a_room(samples[: int(places[-1] + 4) * HOP], pitch)
        windows = sliding_window_view(np.pad(samples, (WINDOW // 2, WINDOW)), WINDOW)
        spectra = fft.rfft(windows[((places + 0.75) * HOP / pitch).astype(int)] * hann(WINDOW), FFT_SIZE)
        powers = (spectra.real**2 + spectra.imag**2) @ _filters(int(rng.integers(92, 108)))
        labels = _with_neighbours(parts)[np.minimum(np.rint(places[1::2] + 0.25).astype(int), len(parts) - 1)]
        background = acoustics.background()
        if rng.random() < 0.22:
            background += acoustics.talker() * acoustics.gain(8, 22)
            labels[labels[:, 0] == 0] = UNSCORED  # Taught to call a faint voice silence, the model drops faint words.
        powers = acoustics.through_microphone(acoustics.mix(at_unit_level(powers * acoustics.colour(0.7)), background))
        self._mask(powers, labels)
        return powers, labels

    def _no_speech(self) -> tuple[np.ndarray, np.ndarray]:
        acoustics = self._acoustics
        sound = acoustics.babble() if self._rng.random() < 0.3 else acoustics.household_sound()
        powers = (acoustics.background() + sound * acoustics.gain(0, 25)) * acoustics.colour(1.0)
        return acoustics.through_microphone(powers), np.zeros((SPECTRA // 2, 4), np.int16)

    def _gain(self, is_faint: bool) -> float:
        return 10 ** (self._rng.uniform(*((-22, -10) if is_faint else (-3, 3))) / 20)

    def _running(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        pace = np.exp(self._rng.uniform(-0.18, 0.3))
        samples, parts, count = [], [], int(SPECTRA / pace) + 2
        bystander = self._rng.choice((0, 1, -1), p=(0.12, 0.28, 0.6))  # Which of the sentences is theirs, if any.
        while count > 0:
            source = self._sentence()
            start = 0 if parts else int(self._rng.integers(max(1, len(source.parts) - count // 2)))
            is_faint = len(parts) == bystander
            parts.append(source.parts[start : start + count] + np.int16(_BYSTANDER * is_faint))
            samples.append(source.sound(start, start + len(parts[-1])) * (self._gain(is_faint) / source.level))
            count -= len(parts[-1])
        joined = np.concatenate(parts)
        return np.concatenate(samples), joined, np.full(len(joined), pace)

    def _lone_words(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng = self._rng
        samples, parts, paces = [], [], []
        gap = int(rng.integers(1, 80)) if rng.random() < 0.6 else 1
        while sum(map(np.sum, paces)) < SPECTRA + 2:
            sound, labels, recorded_alone = self._few_words()
            slowing = rng.uniform(-0.25, 0.2) if recorded_alone else rng.uniform(0, 0.65)
            towards_the_end = np.linspace(0.75, 1.25, len(labels))
            is_faint = rng.random() < 0.1
            gain = self._gain(is_faint) / (sound.std() + 1e-6)
            samples += [np.zeros(gap * HOP, np.float32), sound * np.float32(gain)]
            parts += [np.zeros(gap, np.int16), labels + np.int16(_BYSTANDER * is_faint)]
            paces += [np.ones(gap), np.exp(slowing * _STRETCHES[labels // PARTS] * towards_the_end)]
            gap = int(rng.integers(4, 36) if rng.random() < 0.8 else rng.integers(36, 110))
        return np.concatenate(samples), np.concatenate(parts), np.concatenate(paces)

    def _few_words(self) -> tuple[np.ndarray, np.ndarray, bool]:
        """Draw a word or a short phrase: its sound, its labels, and whether it was recorded by itself."""
        kind = self._rng.random()
        if kind < 0.2 and (corpus := self.corpora.get("lone" if kind < 0.13 else "synthetic")):
            return *self._whole(self._pick(corpus)), True
        if kind < 0.35 and self._command_words:
            source, at = self._pick(self._pick(self._command_words))
            return *self._cut(source, at, 1), False
        source = self._sentence()
        count = min(len(source.words), int(self._rng.choice((1, 1, 2, 2, 3, 4))))
        return *self._cut(source, self._likely_start(source, count), count), False

    def _whole(self, source: Labelled) -> tuple[np.ndarray, np.ndarray]:
        start = max(0, source.words[0, 0] - int(self._rng.integers(40)))
        stop = min(len(source.parts), source.words[-1, 1] + int(self._rng.integers(40)))
        return source.sound(start, stop), source.parts[start:stop]

    def _likely_start(self, source: Labelled, count: int) -> int:
        """Choose `count` words. Long ones and those beside a pause are the most like words said alone."""
        words, pauses = source.words, source.pauses
        starts, stops = words[: len(words) - count + 1, 0], words[count - 1 :, 1]
        before, after = pauses[: len(starts)], pauses[count:]
        rare = np.concatenate(([0], np.cumsum(_RARE[source.parts // PARTS])))
        odds = np.minimum(stops - starts, 35) ** 2.0 * (1 + 2 * (before > 5)) * (1 + 4 * (after > 5))
        odds = np.cumsum(odds * (1 + 1.5 * (rare[stops] > rare[starts])))
        return int(np.searchsorted(odds, self._rng.random() * odds[-1]))

    def _cut(self, source: Labelled, at: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        rng, words, pauses = self._rng, source.words, source.pauses
        start = max(0, words[at, 0] - min(pauses[at], int(rng.integers(12))))
        stop = min(len(source.parts), words[at + count - 1, 1] + min(pauses[at + count], int(rng.integers(16))))
        sound = source.sound(start, stop)
        rise, fall = (min(int(rng.integers(20, longest)), len(sound)) for longest in (160, 480))
        sound[:rise] *= np.linspace(0, 1, rise)
        sound[-fall:] *= np.linspace(1, 0, fall)
        return sound, source.parts[start:stop]

    def _in_a_room(self, samples: np.ndarray, pitch: float) -> tuple[np.ndarray, float]:
        """Reverberate and resample in one transform. Also return the ratio of pitch that could be made."""
        size = next(size for size in (25_600, 32_768, 40_960, _LONGEST) if size >= min(_LONGEST, len(samples) + 4000))
        spectrum = fft.rfft(samples, size)
        if self._rng.random() < 0.45:
            spectrum *= self._acoustics.room_spectrum(size)
        new_size = 2 * fft.next_fast_len(int(size / pitch / 2))
        return fft.irfft(spectrum, new_size), size / new_size

    def _mask(self, powers: np.ndarray, labels: np.ndarray) -> None:
        rng = self._rng
        if rng.random() < 0.08:
            low = int(rng.integers(1, BANDS - 6))
            high = low + int(rng.integers(2, 6))
            powers[:, low:high] = np.sqrt(powers[:, low - 1] * powers[:, high])[:, None]
        if rng.random() < 0.07:  # Tightly cut clips between digital silence.
            near_speech = np.convolve(labels[:, 0] > 0, np.ones(2 * rng.integers(4) + 1), "same") > 0
            powers *= np.repeat(near_speech, 2)[:, None]
