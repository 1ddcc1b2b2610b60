"""Read the names of things as people say them: "lamp #2", "room 101", "boiler II", "Xmas tree" and "PorchLight"."""

import re
from itertools import islice, product

_MOST_WAYS = 12
_PIECE = re.compile(
    r"(?:^-|[.:])?\d+(?:[.,:]\d+)*(?:st|nd|rd|th)?|(?i:n[or]\.|n[or](?=\d)|x-mas|w/o\b|w/|v(?=\d))|[^\W\d_]+|."
)
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_ROMAN_UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
_ROMAN = {"X" * (number // 10) + _ROMAN_UNITS[number % 10]: number for number in range(1, 40)}
_BEFORE_PRONOUN = (
    *("am", "was", "do", "did", "can", "could", "may", "might", "shall", "should", "will", "would", "have", "had"),
    *("and", "but", "or", "if", "that", "so", "as", "when", "what", "where", "while", "until", "before", "after"),
)
"""After these words, "I" is the speaker and no numeral."""
_SIGNS = {"#": "number", "no.": "number", "nr.": "number", "w/": "with", "w/o": "without", "x-mas": "christmas"}
_BEFORE_DIGITS = {"no": "number", "nr": "number", "v": "version"}
SHORT_FORMS = {
    short: tuple(words.split("|"))
    for shorts, words in {
        "xmas": "christmas",
        "rm": "room",
        "bdrm bedrm bdr": "bedroom",
        "br": "bedroom|bathroom",
        "mbr": "master bedroom",
        "bthrm bathrm": "bathroom",
        "lr lvrm": "living room",
        "liv": "living",
        "kit kitch": "kitchen",
        "bsmt": "basement",
        "mstr": "master",
        "fl flr": "floor",
        "lvl": "level",
        "apt": "apartment",
        "bldg": "building",
        "dept": "department",
        "ave": "avenue",
        "rd": "road",
        "ln": "lane",
        "ext": "exterior|extension|external",
        "int": "interior|internal",
        "ctr": "center",
        "lt": "light|left",
        "rt": "right",
        "sw": "switch",
        "spkr": "speaker",
        "htr": "heater",
        "ctrl": "control",
        "pwr": "power",
        "temp": "temperature",
        "vol": "volume",
        "ch": "channel",
        "aux": "auxiliary",
        "misc": "miscellaneous",
        "num": "number",
        "mk": "mark",
        "gen": "generation",
        "prof": "professor",
        "vs": "versus",
    }.items()
    for short in shorts.split()
}
"""Those that the pronouncing dictionary does not read in full, as it does "Dr" and "St"."""


def name_readings(token: str, *, after_name: bool = False) -> list[str]:
    """List texts that say a run of English with no spaces in other ways than it is spelt.

    `after_name` says that the word before may be a thing's name, so that "I" may number it.
    """
    pieces = _PIECE.findall(token)
    is_numeral = after_name if pieces[:1] == ["I"] else True
    ways = [
        [*_other_ways(piece, following, numeral=is_numeral and not following.startswith("'")), piece]
        for piece, following in zip(pieces, [*pieces[1:], ""], strict=False)
    ]
    chosen = islice(product(*ways), _MOST_WAYS)
    return [
        "".join(way if way is piece else f" {way} " for way, piece in zip(each, pieces, strict=True))
        for each in chosen
        if list(each) != pieces
    ]


def humps(letters: str) -> list[str]:
    """Split a word such as "LivingRoomTV" where its case changes."""
    return _HUMP.split(letters)


def may_be_name(token: str) -> bool:
    """Tell whether an "I" after this token may be a numeral."""
    return bool(token) and token[-1].isalpha() and token.lower() not in _BEFORE_PRONOUN


def _other_ways(piece: str, following: str, *, numeral: bool) -> list[str]:
    lower = piece.lower()
    if piece.isdecimal():
        return _as_a_label(piece)
    if re.fullmatch(r"\d+\.0", piece):
        return [f"{piece[:-2]} point oh"]
    if lower in _SIGNS:
        return [_SIGNS[lower]]
    if lower in _BEFORE_DIGITS and following[:1].isdigit():
        return [_BEFORE_DIGITS[lower]]
    if (number := _ROMAN.get(piece if len(piece) == 1 else piece.upper())) and numeral:
        return [str(number), f"the {number}th"] if len(piece) > 1 else [str(number)]
    if len(parts := humps(piece)) > 1 and len(piece) > 3:
        return [" ".join(each) for each in islice(product(*(_in_full(part) for part in parts)), _MOST_WAYS)]
    return list(SHORT_FORMS.get(lower, ()))


def _in_full(part: str) -> list[str]:
    return [*_other_ways(part, "", numeral=len(part) > 1), part]


def _as_a_label(digits: str) -> list[str]:
    """Read a number that names and does not count: 101 as "one oh one", 1204 as "twelve oh four", 02 as "two"."""

    def spelled(some: str, zero: str) -> str:
        return " ".join(zero if digit == "0" else digit for digit in some)

    if len(digits) == 1 or (len(digits) == 2 and digits[0] != "0"):
        return []
    if digits in ("100", "1000"):
        return ["a hundred" if digits == "100" else "a thousand"]
    if digits[0] == "0":
        double = [f"double oh {digits[2:]}"] if digits[:2] == "00" else []
        return [spelled(digits, "oh"), *double, *([str(int(digits))] if len(digits) <= 3 else [])]
    head, tail = digits[:-2], digits[-2:]
    if tail == "00":
        return [f"{head} hundred"] if len(head) == 2 and head[1] != "0" else []
    in_pairs = [f"{head} {tail if tail[0] != '0' else spelled(tail, 'oh')}"] if len(head) <= 2 else []
    return [*in_pairs, spelled(digits, "oh"), spelled(digits, "zero")]
