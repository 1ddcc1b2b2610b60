"""Read typed text aloud: its words whatever the case and punctuation, and its numbers, times and units."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice, product

from auricle.lexicon.text.names import SHORT_FORMS, humps, may_be_name, name_readings

Words = tuple[str, ...]

_APOSTROPHES = str.maketrans(dict.fromkeys("’‘ʼ`´", "'") | {"−": "-"})
_SIGNS = {"&": "and", "%": "percent", "+": "plus", "@": "at", "°": "degrees"}
_NUMBER = re.compile(
    r"(?P<minus>(?<!\S)-)?(?P<whole>\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.(?P<part>\d+)|(?P<nth>st|nd|rd|th)\b)?"
)
_FOREIGN_NUMBER = re.compile(r"((?:(?<!\S)-)?\d+(?:[.,]\d+)*|[&%+@°])")
_SMALL = (
    *("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"),
    *("eleven", "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen"),
)
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_POWERS = ((10**6, "million"), (1000, "thousand"), (100, "hundred"))
_ORDINALS = {
    "one": "first",
    "two": "second",
    "three": "third",
    "five": "fifth",
    "eight": "eighth",
    "nine": "ninth",
    "twelve": "twelfth",
}
_MOST_DIGITS = 9
_MOST_READINGS = 16
_LONGEST_INITIALISM = 6
_CLOCK = re.compile(r"(?P<hour>[01]?\d|2[0-4])?:(?P<minute>[0-5]\d)(?P<rest>[ap]\.?m)?")
_QUANTITY = re.compile(r"(?P<number>-?\d[\d,]*(?:\.\d+)?)?(?P<unit>[^\d.,-].*)")
_PRICE = re.compile(r"(?P<unit>[$£€])(?P<number>\d[\d,]*)")
_FRACTIONS = {
    "1/2": ("a half", "half", "one half"),
    "1/3": ("a third", "one third"),
    "2/3": ("two thirds",),
    "1/4": ("a quarter", "one quarter", "quarter"),
    "3/4": ("three quarters",),
}
# A * marks where the plural takes its s.
_UNITS = {
    "s": "second*",
    "sec": "second*",
    "secs": "seconds",
    "ms": "millisecond*",
    "min": "minute*",
    "mins": "minutes",
    "h": "hour*",
    "hr": "hour*",
    "hrs": "hours",
    "m": "meter*|minute*",
    "km": "kilometer*",
    "cm": "centimeter*",
    "mm": "millimeter*",
    "mi": "mile*",
    "ft": "foot|feet",
    "g": "gram*",
    "mg": "milligram*",
    "oz": "ounce*",
    "kg": "kilogram*|kilo*",
    "lb": "pound*",
    "lbs": "pounds",
    "l": "liter*",
    "ml": "milliliter*",
    "gal": "gallon*",
    "tsp": "teaspoon*",
    "tbsp": "tablespoon*",
    "w": "watt*",
    "kw": "kilowatt*",
    "kwh": "kilowatt hour*",
    "v": "volt*",
    "hz": "hertz",
    "khz": "kilohertz",
    "mhz": "megahertz",
    "db": "decibel*",
    "k": "kelvin",
    "°c": "degree* celsius|degree*|celsius",
    "°f": "degree* fahrenheit|degree*|fahrenheit",
    "°": "degree*",
    "c": "degree* celsius|celsius",
    "f": "degree* fahrenheit|fahrenheit",
    "x": "times",
    "mph": "mile* per hour|mile* an hour",
    "km/h": "kilometer* per hour|kilometer* an hour",
    "$": "dollar*",
    "£": "pound*",
    "€": "euro*",
}


def main_language(language: str) -> str:
    """Leave out the region of a language's tag: "en-GB" is "en"."""
    return language.lower().partition("-")[0]


def is_english(language: str) -> bool:
    return main_language(language) == "en"


def words_of(text: str, language: str = "en", *, with_and: bool = False) -> Words:
    """Split `text` into lower-case words: "Channel 2!" is ("channel", "two").

    In other languages a number or a sign stays as it is, as one word, for espeak-ng to read.
    """
    text = _normalised(text).lower()
    if not is_english(language):
        parts = _FOREIGN_NUMBER.split(text)
        return tuple(word for at, part in enumerate(parts) for word in ([part] if at % 2 else _split(part)))
    text = _NUMBER.sub(lambda number: f" {' '.join(_spoken(number, with_and))} ", text)
    return tuple(_split("".join(f" {_SIGNS[letter]} " if letter in _SIGNS else letter for letter in text)))


def readings(text: str, language: str = "en") -> list[Words]:
    """List the ways to read `text` aloud: literally, and with its times, units and names as people say them."""
    tokens = text.split()
    ways = [
        token_readings(token, language, after_number=before[-1:].isdigit(), after_name=may_be_name(before))
        for before, token in zip(["", *tokens], tokens, strict=False)
    ]
    literal = [words_of(text, language, with_and=with_and) for with_and in (False, True)]
    chosen = islice(product(*(idiomatic or plain[:1] for plain, idiomatic in ways)), _MOST_READINGS)
    return list(dict.fromkeys([*literal, *(sum(choice, ()) for choice in chosen)]))


@lru_cache(512)
def token_readings(
    token: str, language: str, *, after_number: bool, after_name: bool = False, names: bool = True
) -> tuple[list[Words], list[Words]]:
    """Read one run of text that has no spaces: its literal readings, and the further ones of a time, unit or name."""
    literal = [words_of(token, language)]
    is_plain = token.isalpha() and token.islower() and token not in SHORT_FORMS and token.strip("ivx")
    if (is_plain and not after_number) or not is_english(language):
        return literal, []
    literal = list(dict.fromkeys([*literal, words_of(token, with_and=True)]))
    bare = _normalised(token).lower().replace("\u2044", "/").strip("\"'“”.,;!?")
    texts = _clock_time(bare) or _quantity(bare, after_number) or _fraction(bare)
    texts += name_readings(_normalised(token), after_name=after_name) if names else []
    idiomatic = (words_of(text, with_and=with_and) for text in texts for with_and in (False, True))
    return literal, [words for words in dict.fromkeys(idiomatic) if words not in literal]


def initialisms(text: str) -> dict[str, str]:
    """Find the words that may be said letter by letter, such as LED, the CO of CO2, LEDs and pH, each as typed."""
    runs = re.findall(r"[^\W\d_]+", _normalised(text))
    runs += [part for run in runs if not run.islower() for part in humps(run)]
    # A short form may be in no dictionary, and its letters keep that from being an error.
    return {run.lower(): run.upper() for run in runs if run.lower() in SHORT_FORMS} | {
        run.lower(): run
        for run in runs
        if 2 <= len(run) <= _LONGEST_INITIALISM
        and any(map(str.isupper, run[1:]))
        and (len(run) <= 3 or run.removesuffix("s").isupper())
    }


def joined(tokens: Iterable[str]) -> str:
    """Join tokens into text, closing the gap that a slot leaves in 7:05, 50% or 5-minute, and writing 3th as 3rd."""
    text = ""
    for token in tokens:
        if re.fullmatch(r"\d+th", token) and token[-4:-3] != "1":
            token = token[:-2] + {"1": "st", "2": "nd", "3": "rd"}.get(token[-3], "th")
        closes_up = re.fullmatch(r"[.,?!]" + (r"|:\d\d|[%°]|-[^\W\d]+" if text[-1:].isdigit() else ""), token)
        text += token if closes_up or not text else f" {token}"
    return text


def digit_by_digit(digits: str) -> list[str]:
    return [_SMALL[int(digit)] for digit in digits]


def cardinal(digits: str, *, with_and: bool = False) -> list[str]:
    """Read 105 as "one hundred (and) five". A code, such as 007 or a phone number, is read by digits."""
    if int(digits[0]) == 0 or len(digits) > _MOST_DIGITS:
        return digit_by_digit(digits)
    number = int(digits)
    for power, name in _POWERS:
        if number >= power:
            count, rest = divmod(number, power)
            joint = ["and"] if with_and and 0 < rest < 100 else []
            tail = cardinal(str(rest), with_and=with_and) if rest else []
            return [*cardinal(str(count), with_and=with_and), name, *joint, *tail]
    if number < len(_SMALL):
        return [_SMALL[number]]
    tens, units = divmod(number, 10)
    return [_TENS[tens - 2], _SMALL[units]] if units else [_TENS[tens - 2]]


def ordinal(digits: str, *, with_and: bool = False) -> list[str]:
    *head, last = cardinal(digits, with_and=with_and)
    return [*head, _ORDINALS.get(last) or (f"{last[:-1]}ieth" if last.endswith("y") else f"{last}th")]


def _clock_time(token: str) -> list[str]:
    """Read 7:05, 18:30 or 6:00pm; or the :05 that follows a slot for the hour."""
    time = _CLOCK.fullmatch(token)
    if time is None:
        return []
    minute = int(time["minute"])
    minutes = [str(minute)] if minute >= 10 else [f"oh {minute}"] if minute else ["o'clock"]
    if time["hour"] is None:
        return minutes
    hour = int(time["hour"])
    on_the_dial, coming = (hour - 1) % 12 + 1, hour % 12 + 1
    said = [f"{hour} {rest}" for rest in minutes + [""] * (minute == 0)]
    if time["hour"].startswith("0") or hour > 12:
        digits = f"oh {hour}" if hour < 10 else str(hour)
        said.append(f"{digits} {minutes[0] if minute else 'hundred'}")
        said.append(f"{on_the_dial} {minutes[0] if minute else ''} {'pm' if 12 < hour < 24 else 'am'}")
    if minute and minute % 5 == 0 and 1 <= hour <= 12:
        away, relation = (minute, f"past {hour}") if minute <= 30 else (60 - minute, f"to {coming}")
        said += [f"{part} {relation}" for part in {15: ["quarter", "a quarter"], 30: ["half"]}.get(away, [str(away)])]
    return [f"{text} {time['rest'] or ''}" for text in said]


def _quantity(token: str, after_number: bool) -> list[str]:
    """Read 5kg, 20°C or $3; or a unit by itself, if it comes after a number."""
    found = _PRICE.fullmatch(token) or _QUANTITY.fullmatch(token)
    if found is None or found["unit"] not in _UNITS or not (found["number"] or after_number):
        return []
    number = found["number"] or ""
    endings = ("s", "") if not number else ("",) if number == "1" else ("s",)
    return [f"{number} {name.replace('*', ending)}" for name in _UNITS[found["unit"]].split("|") for ending in endings]


def _fraction(token: str) -> list[str]:
    """Read 1/2, or the 1 1/2 that 1½ becomes."""
    whole, _, part = token.rpartition(" ")
    names = _FRACTIONS.get(part, ())
    return [f"{whole} and {name}" for name in names[:1]] if whole else [*names, *(f"and {name}" for name in names[:1])]


def _normalised(text: str) -> str:
    if text.isascii():
        return text.replace("`", "'")
    text = unicodedata.normalize("NFKC", re.sub(r"(?<=\d)(?=[¼½¾⅓⅔])", " ", text.translate(_APOSTROPHES)))
    return "".join(letter for letter in text if unicodedata.category(letter) != "Cf")


def _spoken(number: re.Match[str], with_and: bool) -> list[str]:
    whole = (ordinal if number["nth"] else cardinal)(number["whole"].replace(",", ""), with_and=with_and)
    part = ["point", *digit_by_digit(number["part"])] if number["part"] else []
    return [*(["minus"] if number["minus"] else []), *whole, *part]


def _split(text: str) -> list[str]:
    kept = "".join(letter if letter == "'" or unicodedata.category(letter)[0] in "LM" else " " for letter in text)
    return [word for quoted in kept.split() if (word := quoted.strip("'"))]
