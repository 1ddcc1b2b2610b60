"""Finding the phrases that are too short, or too like another, to be safe."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from auricle.lexicon.phonological.vocabulary import FEWEST_SAFE_PHONES, Vocabulary
from auricle.lexicon.text.patterns import Phrase

MOST_NAMED = 5


def hazards(vocabulary: Vocabulary, *, wake: str = "") -> list[str]:
    """Sentences for the user. Behind a `wake` phrase, which is a label, only that one needs to be long."""
    exposed = (phrase for phrase in vocabulary.phrases if not wake or phrase.label == wake)
    short = [f'"{phrase.text}"' for phrase in exposed if len(vocabulary.phones(phrase.words)) < FEWEST_SAFE_PHONES]
    alike = (f'"{first.text}" and "{second.text}"' for first, second in _alike(vocabulary))
    remedy = "add a word" if wake else "add a word, or set speech.wake"
    found = (
        (f"too short to be safe, as other words may set them off ({remedy})", short),
        (
            "too alike to be safe, as at most one sound tells them apart (reword one)",
            list(islice(alike, MOST_NAMED + 1)),
        ),
    )
    return [f"{problem}: {_some(names)}" for problem, names in found if names]


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + (", and more" if len(names) > MOST_NAMED else "")


def _alike(vocabulary: Vocabulary) -> Iterator[tuple[Phrase, Phrase]]:
    """Pairs that mean different things and are at most one edit apart. Sorting hashes avoids comparing every pair."""
    phrases = vocabulary.phrases
    blanked = (_blanked(vocabulary.phones(phrase.words)) for phrase in phrases)
    marks = np.fromiter(((key, at) for at, keys in enumerate(blanked) for key in keys), [("key", "i8"), ("at", "i4")])
    marks.sort()
    pairs = np.stack([marks["at"][:-1], marks["at"][1:]], axis=1)[marks["key"][:-1] == marks["key"][1:]]
    for first, second in ((phrases[one], phrases[other]) for one, other in np.unique(pairs, axis=0)):
        if (first.label, first.slots) != (second.label, second.slots):
            yield first, second


def _blanked(phones: tuple[str, ...]) -> Iterator[int]:
    """The hash of `phones` with a blank in place of each phone, and with one in each gap."""
    for at in range(len(phones) + 1):
        yield hash((phones[:at], phones[at:]))
        yield hash((phones[:at], phones[at + 1 :]))
