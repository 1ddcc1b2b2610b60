"""Join guesses at syllables into the few best sequences of them: the interpreter of Diaconescu et al.

Each variant takes its next syllable from the trie. If none of those is accepted it tries the bigrams, then all the
other syllables, and then marks noise and starts again. All costs are in nats, and lower is better.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.chains import Guesses
from auricle.dsp.kernels import kernel

Numbers = NDArray[np.int32]

REST, NOISE = -1, -2
TIERS = ("trie", "bigrams", "all")
WIDTH = 16
"""The most variants that may end at one frame."""
BATCH = 50

_VARIANT = np.dtype(
    [("cost", "f4"), ("own", "f4")]
    + [(name, "i4") for name in ("node", "last", "step", "tier", "back", "history", "kinds")]
)
_BEAM = np.dtype([("limit", "f4"), ("count", "i4"), ("variants", _VARIANT, WIDTH)])
_advance = kernel(
    "interpreter",
    "advance",
    *(np.uint8, int, int, np.uint8, int, np.uint8, np.float32, np.int32),
    *(np.float32, np.int32, np.int32, np.uint8, np.int32, np.int32, np.float32, np.float32),
)


class Rules(NamedTuple):
    """What things cost, besides the sound."""

    beam: float = 20
    """A variant this far behind the best is dropped."""
    word: float = 3
    bigram: float = 9
    """A syllable from the bigrams, and not from the trie."""
    other: float = 13
    accept: float = 0.8
    """A syllable that costs no more than this a frame ends the search for candidates."""
    noise: float = 1
    """Each frame of noise."""
    noise_start: float = 8
    gap: float = 1
    """Each frame of silence within a word or within noise."""
    shorter: float = 5
    """Times the squared logarithm of a syllable's length over its usual one."""
    longer: float = 2
    no_nucleus: float = 1
    more_nuclei: float = 4
    change: float = 5.5
    """A word of another kind than the one before."""


@dataclass(frozen=True, eq=False)
class Grammar:
    """Which syllables may follow which.

    Node n of the trie has the syllables `branches[nodes[n]:nodes[n + 1]]`, in order, and branch b leads to node b + 1.
    Syllable s is followed, somewhere, by `pairs[rows[s]:rows[s + 1]]`, in order.
    """

    syllables: Floats
    """(syllables, 4): the log of its usual length in frames, its nuclei, and the cost of an unpaired word after which
    it comes first, and of one before which it comes last."""
    nodes: Numbers
    branches: Numbers
    ends_word: NDArray[np.uint8]
    """For each node, a bit for each kind of word that ends there."""
    rows: Numbers
    pairs: Numbers
    pair_costs: Floats


class Step(NamedTuple):
    """Frames `start:stop` are a syllable, which came from `TIERS[tier]` and whose sound has this `cost`, or `NOISE`."""

    start: int
    stop: int
    syllable: int
    cost: float
    tier: int


class Variant(NamedTuple):
    cost: float
    steps: list[Step]


def interpret(
    batches: Iterable[Guesses], rests: Floats, centres: Sequence[int], grammar: Grammar, rules: Rules, *, most: int = 4
) -> list[Variant]:
    """Find the `most` best variants, from the best.

    `batches` holds the guesses that start in each `BATCH` frames, `rests` what each frame costs as silence, and
    `centres` the frames of the vowel centres.
    """
    beams = np.zeros(len(rests) + 1, _BEAM)
    beams["limit"], beams["count"][0] = np.inf, 1
    beams["variants"][0, 0] = (0, 0, 0, -1, REST, 0, -1, 0, -1)
    before = np.searchsorted(centres, np.arange(len(beams))).astype(np.int32)
    tables = (grammar.nodes, grammar.branches, grammar.ends_word, grammar.rows, grammar.pairs, grammar.pair_costs)
    for first, guesses in zip(range(0, len(rests), BATCH), batches, strict=True):
        if guesses["stop"].max(initial=0) > len(rests):
            raise ValueError("a guess ends after the last frame")
        _advance(
            *(beams.view(np.uint8), first, min(first + BATCH, len(rests))),
            *(guesses.view(np.uint8), len(guesses), np.empty(guesses.nbytes, np.uint8), rests, before),
            *(grammar.syllables, *tables, np.array(rules, np.float32)),
        )
    variants = beams["variants"]
    last = variants[-1, : beams["count"][-1]]
    costs = last["cost"] + rules.other * (last["node"] > 0)  # It breaks off in the middle of a word.
    order = np.argsort(costs, kind="stable")[:most].tolist()
    return [Variant(float(costs[slot]), _steps(variants, len(rests), slot)) for slot in order]


def _steps(variants: NDArray[np.void], stop: int, slot: int) -> list[Step]:
    steps = []
    while stop:
        _, own, _, _, step, tier, back, *_ = variants.item(stop, slot)
        start, slot = divmod(back, WIDTH)
        if step != REST:
            steps.append(Step(start, stop, step, own, tier))
        stop = start
    return steps[::-1]
