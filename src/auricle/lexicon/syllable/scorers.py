"""Score how well each syllable fits: typed ones by their phones, recorded ones by warping or by the source's SRA.

A recorded syllable is scored by its two nearest references.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Protocol

import numpy as np

from auricle.dsp import Floats, Samples
from auricle.dsp.chains import GUESS, Chains, Guesses, Warping
from auricle.dsp.interpreter import BATCH
from auricle.dsp.invariants import invariant_string, to_levels
from auricle.dsp.sra import StringBank, Weighted
from auricle.dsp.vts import vts_kept
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.frames import CEPSTRA, Frames
from auricle.lexicon.speech.phones import PHONE_INDEX, PHONES, VOWELS
from auricle.lexicon.speech.spectra import FRAME, PARTS
from auricle.lexicon.syllable.syllables import Syllable, SyllableTakes

TYPED_WARPING = Warping(stay=0.2, skip=1.3, beam=9, slack=1.2)
CEILING = 9
"""No frame costs more than this, so that one which the model gets wrong does not sink a word."""
WITHIN_CLASS = 0.42
"""The model tells vowels from consonants far more surely than one vowel, or one consonant, from another."""
SHARES_FILE = Path(__file__).with_name("phone-shares.json")
_CLASSES = (slice(PARTS, PARTS * (1 + len(VOWELS))), slice(PARTS * (1 + len(VOWELS)), None))

RECORDED_WARPING = Warping(stay=0.25, skip=0.25, beam=7, slack=1.0, second_share=0.4, second_gap=0.25)
_LEAD_IN = 10
_LIFTER = np.sqrt(np.arange(1, CEPSTRA, dtype=np.float32))
_SHARES = (0.32, 0.48, 0.2)
_NATS_A_DISTANCE = 3
_FORGIVEN = 0.4
"""This share of a frame's distance from the nearest of all states is put down to the room and the day."""

NEIGHBOURS = 2
SHORTLIST = 64
"""SRA is run on no more than this many references: the nearest in length."""
_STRETCH = 1.6
_GOOD_FIT, _COST_OF_LOSS = 0.55, 4
_NEAR = 3


class SyllableScorer(Protocol):
    def guesses(self, frames: Frames, cuts: Sequence[int]) -> Iterator[Guesses]:
        """Yield, for each `BATCH` of the frames, the syllables that may start in it. `cuts` lie between vowels.

        Frames are counted from the first of these. A good fit costs about 0.4 a frame, and noise about 1.
        """


def merged(scorers: Sequence[SyllableScorer], frames: Frames, cuts: Sequence[int]) -> Iterator[Guesses]:
    for batches in zip(*(scorer.guesses(frames, cuts) for scorer in scorers), strict=True):
        if len(batches) == 1:
            yield batches[0]
        else:
            guesses = np.concatenate(batches)
            yield guesses[np.argsort(guesses["start"], kind="stable")]


def chain_guesses(chains: Chains, rows: Floats, costs_of: Callable[[Floats], Floats]) -> Iterator[Guesses]:
    """Yield each batch's guesses. `costs_of` turns `rows`, one a frame, into costs; only those in reach are held."""
    held = costs_of(rows[:0])
    for first in range(0, len(rows), BATCH):
        held = np.concatenate((held, costs_of(rows[first + len(held) : first + BATCH + chains.longest])))
        yield chains.guesses(held, first, min(BATCH, len(held)))
        held = held[BATCH:]


@cache
def _rarity(*, weight: float = 0.85, least_share: float = 0.004) -> Floats:
    """Take back the model's liking for the phones that books are full of, since a vocabulary has its own."""
    shares = json.loads(SHARES_FILE.read_text(encoding="utf-8"))
    commonest = max(shares.values())
    odds = [commonest / max(shares.get(phone, commonest), least_share) for phone in PHONES]
    return np.asarray(np.repeat(weight * np.log(odds), PARTS), np.float32)


def part_costs(log_parts: Floats) -> Floats:
    """Measure how far each part of each phone is behind the likeliest, in nats."""
    fits = log_parts + _rarity()
    costs = fits.max(axis=1, keepdims=True) - fits
    for columns in _CLASSES:
        own = costs[:, columns]
        own -= (1 - WITHIN_CLASS) * (own - own.min(axis=1, keepdims=True))
    return np.asarray(np.minimum(costs, CEILING), np.float32)


class TypedScorer:
    """Score typed syllables by the speech model's probabilities of their phones."""

    def __init__(self, syllables: Sequence[Syllable]) -> None:
        chains = {
            number: [[PHONE_INDEX[phone] * PARTS + part for phone in syllable.sounds for part in range(PARTS)]]
            for number, syllable in enumerate(syllables)
            if not syllable.recorded
        }
        self._chains = Chains(chains, [round(25 + 1.5 * syllable.length) for syllable in syllables], TYPED_WARPING)

    def guesses(self, frames: Frames, cuts: Sequence[int]) -> Iterator[Guesses]:
        return chain_guesses(self._chains, frames.log_parts, part_costs)


def vectors(frames: Frames) -> Floats:
    """Join the phones that the model considers, the cepstra and the model's embedding, at a length of 1."""
    views = (np.maximum(frames.parts**0.35 - np.float32(0.05), 0), frames.cepstra[:, 1:] * _LIFTER, frames.embedding)
    scaled = [
        view * (share**0.5 / (np.linalg.norm(view, axis=1, keepdims=True) + 1e-6))
        for view, share in zip(views, _SHARES, strict=True)
    ]
    return np.concatenate(scaled, axis=1, dtype=np.float32)


class RecordedScorer:
    """Score recorded syllables by warping their references over the speech model's frames."""

    def __init__(self, syllables: Sequence[Syllable], enrolled: SyllableTakes) -> None:
        wanted = {at: enrolled.references[syllable] for at, syllable in enumerate(syllables) if syllable.recorded}
        offsets, rows, count = {}, [], 0
        for take in sorted({reference.take for own in wanted.values() for reference in own}):
            samples = enrolled.takes[take]
            frames = frames_of(np.pad(samples, (_LEAD_IN * FRAME, 0)))
            rows.append(vectors(frames.between(_LEAD_IN, _LEAD_IN + max(1, len(samples) // FRAME))))
            offsets[take], count = count, count + len(rows[-1])
        self._states = np.ascontiguousarray(np.concatenate(rows).T)
        chains = {
            number: [range(offsets[one.take] + one.start, offsets[one.take] + one.stop) for one in own]
            for number, own in wanted.items()
        }
        self._chains = Chains(chains, [round(10 + 1.7 * syllable.length) for syllable in syllables], RECORDED_WARPING)

    def guesses(self, frames: Frames, cuts: Sequence[int]) -> Iterator[Guesses]:
        return chain_guesses(self._chains, vectors(frames), self._costs)

    def _costs(self, rows: Floats) -> Floats:
        costs = rows @ self._states
        costs -= 1 - _FORGIVEN * (1 - costs.max(axis=1, keepdims=True))
        costs *= -_NATS_A_DISTANCE
        return costs


def string_of(samples: Samples) -> Weighted:
    levels = to_levels(samples)
    return invariant_string(levels[vts_kept(levels)])


class ClassicScorer:
    """Score by VTS, SRA and kNN. That is slow, so syllables meet only at pauses and between vowel centres."""

    def __init__(self, syllables: Sequence[Syllable], enrolled: SyllableTakes) -> None:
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
        """List each syllable of about this length, with the mean similarity of its nearest references."""
        stretches = np.abs(np.log(self._lengths * FRAME / len(samples)))
        chosen = np.argsort(stretches, kind="stable")[: min(SHORTLIST, np.count_nonzero(stretches < np.log(_STRETCH)))]
        if not len(chosen):
            return []
        similarities, owners = self._bank.similarities(string_of(samples), chosen), self._owners[chosen]
        return [
            (number, float(np.sort(similarities[owners == number])[-NEIGHBOURS:].mean()))
            for number in set(owners.tolist())
        ]
