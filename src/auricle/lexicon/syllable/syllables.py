"""What the interpreter looks for: a syllable, or a sequence of them that was recorded as one."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from auricle.lexicon.speech.phones import VOWELS
from auricle.lexicon.text.pronounce import Pronunciation, bare
from auricle.lexicon.text.words import words_of

_HYPHEN = "[-\u2010\u2011\u2013\u05be]"
_CLUSTERS = {
    *(f"{first} R" for first in ("P", "B", "T", "D", "K", "G", "F", "TH", "SH", "S P", "S T", "S K")),
    *(f"{first} L" for first in ("P", "B", "K", "G", "F", "S", "S P")),
    *(f"{first} W" for first in ("T", "D", "K", "G", "S", "S K")),
    *(f"{first} Y" for first in ("P", "B", "K", "G", "F", "V", "M", "HH")),
    *(f"S {second}" for second in ("P", "T", "K", "M", "N")),
}
# In frames, for words said one by one.
_CONSONANT, _WEAK_VOWEL, _STRESSED_VOWEL = 4.0, 4.0, 8.0


@dataclass(frozen=True, slots=True)
class Syllable:
    """`sounds` are phones if it is typed, and letters if it is `recorded`. `length` is its usual one, in frames."""

    name: str
    recorded: bool
    sounds: tuple[str, ...] = field(compare=False)
    length: float = field(compare=False)
    nuclei: float = field(default=1, compare=False)


Spelling = tuple[Syllable, ...]


def spelling_of(pronunciation: Pronunciation) -> Spelling:
    """Each syllable begins with as many consonants as an English word could."""
    phones = bare(pronunciation)
    vowels = [at for at, phone in enumerate(phones) if phone in VOWELS]
    cuts = [
        next(at for at in range(left + 1, right + 1) if _may_begin(phones[at:right]))
        for left, right in pairwise(vowels)
    ]
    return tuple(_typed(pronunciation[start:stop]) for start, stop in pairwise((0, *cuts, len(phones))))


def key_of(text: str) -> str:
    """The letters by which words are compared: "Ma-re" is "mare", and "21" is "twentyone"."""
    return "".join(words_of(re.sub(_HYPHEN, " ", text))).casefold() or text


def parts_of(label: str) -> list[str]:
    """The keys of the syllables that hyphens mark in a label. With no hyphen, it is all one part."""
    if not re.search(rf"\S{_HYPHEN}\S", label):
        return [key_of(label)]
    return [key_of(part) for part in re.split(rf"{_HYPHEN}|\s", label) if part] or [label]


def _may_begin(consonants: tuple[str, ...]) -> bool:
    return consonants != ("NG",) and (len(consonants) < 2 or " ".join(consonants) in _CLUSTERS)


def _typed(pronunciation: Pronunciation) -> Syllable:
    marked = [phone.replace("2", "1") for phone in pronunciation]
    length = sum({"0": _WEAK_VOWEL, "1": _STRESSED_VOWEL}.get(phone[-1], _CONSONANT) for phone in marked)
    return Syllable(" ".join(marked), False, bare(pronunciation), length)
