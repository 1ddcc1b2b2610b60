"""The one interface through which the interpreter learns how well syllables fit."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.chains import Chains, Guesses
from auricle.dsp.interpreter import BATCH
from auricle.lexicon.speech.frames import Frames


class Scorer(Protocol):
    def guesses(self, frames: Frames, cuts: Sequence[int]) -> Iterator[Guesses]:
        """For each `BATCH` of the frames, the syllables that may start in it. `cuts` lie between vowel centres.

        Frames are counted from the first of these. A good fit costs about 0.4 a frame, and noise about 1.
        """


def merged(scorers: Sequence[Scorer], frames: Frames, cuts: Sequence[int]) -> Iterator[Guesses]:
    for batches in zip(*(scorer.guesses(frames, cuts) for scorer in scorers), strict=True):
        if len(batches) == 1:
            yield batches[0]
        else:
            guesses = np.concatenate(batches)
            yield guesses[np.argsort(guesses["start"], kind="stable")]


def chain_guesses(chains: Chains, rows: Floats, costs_of: Callable[[Floats], Floats]) -> Iterator[Guesses]:
    """`costs_of` turns some of the `rows`, one a frame, into the cost of each state. Only those in reach are held."""
    held = costs_of(rows[:0])
    for first in range(0, len(rows), BATCH):
        held = np.concatenate((held, costs_of(rows[first + len(held) : first + BATCH + chains.longest])))
        yield chains.guesses(held, first, min(BATCH, len(held)))
        held = held[BATCH:]
