"""Recordings with a label for each 10 ms."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from auricle.dsp.mel import frames
from auricle.lexicon.speech.phones import PHONE_INDEX
from auricle.lexicon.speech.spectra import HOP, PARTS
from training.data.corpus import Clip
from training.data.mixing import loudest_rms

UNSCORED = -100
"""The label of a frame that the loss leaves out."""
# A phone as (index, length in 10 ms), and the phones of one word or one pause.
Word = list[tuple[int, int]]


@dataclass(frozen=True)
class Labelled:
    clip: Clip
    parts: np.ndarray  # phone * PARTS + part; all silence is 0
    words: np.ndarray  # (words, 2): where each starts and stops

    def sound(self, start: int, stop: int) -> np.ndarray:
        """Return the samples under the labels `start:stop`."""
        first = self.clip.start
        return replace(self.clip, start=first + start * HOP, stop=first + stop * HOP).samples

    @cached_property
    def level(self) -> float:
        return float(loudest_rms(self.clip.samples))

    @property
    def pauses(self) -> np.ndarray:
        """The length of the pause before each word, and after the last."""
        return np.concatenate(([99], self.words[1:, 0] - self.words[:-1, 1], [99]))


def from_words(clip: Clip, words: list[Word]) -> Labelled:
    parts, spans = [], []
    for word in words:
        start = len(parts)
        for phone, length in word:
            parts += [phone * PARTS + int(PARTS * (at + 0.5) / length) if phone else 0 for at in range(length)]
        if word[0][0]:
            spans.append((start, len(parts)))
    count = (clip.stop - clip.start) // HOP
    return Labelled(clip, np.array((parts + [0] * count)[:count], np.int16), np.minimum(spans, count))


def from_index(clip: Clip) -> Labelled:
    """The alignment that comes with the recordings."""
    pairs = [[phone.split(":") for phone in word.split()] for word in clip["phones"].split(" | ")]
    words = [[(PHONE_INDEX[name], int(length)) for name, length in word] for word in pairs]
    return from_words(clip, _without_silent_edges(clip, words) if clip.source == "speech-commands" else words)


def _without_silent_edges(clip: Clip, words: list[Word]) -> list[Word]:
    """The aligner often stretches the first and last phone of a lone word over the silence round it."""
    level_db = 10 * np.log10(frames(clip.samples, size=HOP, hop=HOP).var(axis=1) + 1e-10)
    loud = np.flatnonzero(level_db > min(max(np.percentile(level_db, 5) + 5, level_db.max() - 45), level_db.max() - 20))
    start = words[0][0][1] if words[0][0][0] == 0 else 0
    word = [pair for word in words for pair in word if pair[0]]
    stop = start + sum(length for _, length in word)
    early = int(np.clip(loud[0] - 2 - start, 0, max(0, word[0][1] - 6)))
    late = int(np.clip(stop - loud[-1] - 3, 0, max(0, word[-1][1] - 12)))
    word[0] = (word[0][0], word[0][1] - early)
    word[-1] = (word[-1][0], word[-1][1] - late)
    return [[(0, start + early)], word]
