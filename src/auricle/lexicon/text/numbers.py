"""Numbers as English words."""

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


def digit_by_digit(digits: str) -> list[str]:
    return [_SMALL[int(digit)] for digit in digits]


def cardinal(digits: str, *, with_and: bool = False) -> list[str]:
    """105 is "one hundred (and) five". A code, such as 007 or a telephone number, is read digit by digit."""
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
