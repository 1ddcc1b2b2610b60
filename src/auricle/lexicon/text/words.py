"""The words that a piece of typed text stands for, whatever its case and punctuation."""

import re
import unicodedata

from auricle.lexicon.text.numbers import cardinal, digit_by_digit, ordinal

Words = tuple[str, ...]

_APOSTROPHES = str.maketrans(dict.fromkeys("’‘ʼ`´", "'") | {"−": "-"})
_SIGNS = {"&": "and", "%": "percent", "+": "plus", "@": "at", "°": "degrees"}
_NUMBER = re.compile(
    r"(?P<minus>(?<!\S)-)?(?P<whole>\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.(?P<part>\d+)|(?P<nth>st|nd|rd|th)\b)?"
)
_FOREIGN_NUMBER = re.compile(r"((?:(?<!\S)-)?\d+(?:[.,]\d+)*|[&%+@°])")


def is_english(language: str) -> bool:
    return language.lower().partition("-")[0] == "en"


def words_of(text: str, language: str = "en", *, with_and: bool = False) -> Words:
    """The words of `text` in lower case: "Channel 2!" is ("channel", "two").

    In other languages a number or a sign stays as it is, as one word, for espeak-ng to read.
    """
    text = unicodedata.normalize("NFKC", text.translate(_APOSTROPHES)).lower()
    text = "".join(letter for letter in text if unicodedata.category(letter) != "Cf")
    if not is_english(language):
        parts = _FOREIGN_NUMBER.split(text)
        return tuple(word for at, part in enumerate(parts) for word in ([part] if at % 2 else _split(part)))
    text = _NUMBER.sub(lambda number: f" {' '.join(_spoken(number, with_and))} ", text)
    return tuple(_split("".join(f" {_SIGNS[letter]} " if letter in _SIGNS else letter for letter in text)))


def readings(text: str, language: str = "en") -> list[Words]:
    """Each way to read `text` aloud. There are two where a number may be said with or without "and"."""
    return list(dict.fromkeys(words_of(text, language, with_and=with_and) for with_and in (False, True)))


def _spoken(number: re.Match[str], with_and: bool) -> list[str]:
    whole = (ordinal if number["nth"] else cardinal)(number["whole"].replace(",", ""), with_and=with_and)
    part = ["point", *digit_by_digit(number["part"])] if number["part"] else []
    return [*(["minus"] if number["minus"] else []), *whole, *part]


def _split(text: str) -> list[str]:
    kept = "".join(letter if letter == "'" or unicodedata.category(letter)[0] in "LM" else " " for letter in text)
    return [word for quoted in kept.split() if (word := quoted.strip("'"))]
