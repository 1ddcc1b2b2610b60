"""Scoring a recorded syllable as the source does: VTS, extended invariants, SRA and the nearest neighbours."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from auricle.dsp import Samples
from auricle.dsp.chains import GUESS, Guesses
from auricle.dsp.interpreter import BATCH
from auricle.dsp.invariants import invariant_string, to_levels
from auricle.dsp.sra import StringBank, Weighted
from auricle.dsp.vts import vts_kept
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.spectra import FRAME
from auricle.lexicon.syllable.syllables import Syllable
from auricle.lexicon.syllable.takes import Enrolled

NEIGHBOURS = 2
SHORTLIST = 64
"""SRA is run on no more than this many references: the nearest in length."""
_STRETCH = 1.6
_GOOD_FIT, _COST_OF_LOSS = 0.55, 4
_NEAR = 3


def string_of(samples: Samples) -> Weighted:
    levels = to_levels(samples)
    return invariant_string(levels[vts_kept(levels)])


class ClassicScorer:
    """SRA is too slow for every start, so syllables begin and end only at pauses and between vowel centres."""

    def __init__(self, syllables: Sequence[Syllable], enrolled: Enrolled) -> None:
        owned = [(at, one) for at, syllable in enumerate(syllables) for one in enrolled.references[syllable]]
        self._bank = StringBank(
            [string_of(enrolled.takes[one.take][one.start * FRAME : one.stop * FRAME]) for _, one in owned]
        )
        self._owners = np.array([number for number, _ in owned])
        self._lengths = np.array([one.stop - one.start for _, one in owned])

    def guesses(self, frames: Frames, cuts: Sequence[int]) -> Iterator[Guesses]:
        edges = np.flatnonzero(np.diff(frames.speech, prepend=False, append=False)).tolist()
        marks = sorted({*edges, *(cut for cut in cuts if all(abs(cut - edge) > _NEAR for edge in edges))})
        spans = [(start, stop) for start, stop in combinations(marks, 2) if frames.speech[[start, stop - 1]].all()]
        for first in range(0, len(frames), BATCH):
            found = [
                (start, stop, number, (stop - start) * max(0, _GOOD_FIT - similarity) * _COST_OF_LOSS)
                for start, stop in spans
                if first <= start < first + BATCH
                for number, similarity in self._nearest(frames.samples[start * FRAME : stop * FRAME])
            ]
            yield np.sort(np.array(found, GUESS), order=["start", "syllable"])

    def _nearest(self, samples: Samples) -> list[tuple[int, float]]:
        """Each syllable of about this length, with the mean similarity of its nearest references."""
        stretches = np.abs(np.log(self._lengths * FRAME / len(samples)))
        chosen = np.argsort(stretches, kind="stable")[: min(SHORTLIST, np.count_nonzero(stretches < np.log(_STRETCH)))]
        if not len(chosen):
            return []
        similarities, owners = self._bank.similarities(string_of(samples), chosen), self._owners[chosen]
        return [
            (number, float(np.sort(similarities[owners == number])[-NEIGHBOURS:].mean()))
            for number in set(owners.tolist())
        ]
