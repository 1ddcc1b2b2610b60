"""Find the nearest English phones to sounds written in the International Phonetic Alphabet."""

import re
import unicodedata

from auricle.lexicon.speech.phones import VOWELS

_NEAREST = {
    "AA": "a ɑ ɒ ɶ",
    "AE": "æ",
    "AH": "ʌ ə ɐ ɤ ɘ",
    "AO": "ɔ",
    "AW": "aʊ au ɑʊ ɑu",
    "AY": "aɪ ai ɑɪ ɑi",
    "EH": "ɛ",
    "ER": "ɚ ɝ ɜ ɜɹ ɚɹ ø œ ɞ",
    "EY": "e eɪ ei ɛɪ",
    "IH": "ɪ ɨ ᵻ ʏ",
    "IY": "i",
    "OW": "o oʊ əʊ ou",
    "OY": "ɔɪ oɪ oi ɔø ɔʏ",
    "UH": "ʊ ɵ ɯ ᵿ",
    "UW": "u y ʉ",
    "B": "b ɓ",
    "CH": "tʃ tɕ tʂ ʧ",
    "D": "d ɖ ɗ",
    "DH": "ð",
    "F": "f ɸ",
    "G": "g ɡ ɢ ɣ ɟ",
    "HH": "h ɦ ħ x χ",
    "JH": "dʒ dʑ dʐ ʤ",
    "K": "k q c",
    "L": "l ɫ ɭ ɬ",
    "L Y": "ʎ",
    "M": "m ɱ",
    "N": "n ɳ",
    "N Y": "ɲ",
    "NG": "ŋ ɴ",
    "P": "p",
    "R": "r ɹ ɾ ʁ ʀ ɻ ɽ",
    "S": "s",
    "SH": "ʃ ʂ ɕ ç",
    "T": "t ʈ",
    "TH": "θ",
    "V": "v ʋ β",
    "W": "w ʍ ɥ",
    "Y": "j ʝ",
    "Z": "z",
    "ZH": "ʒ ʐ ʑ",
}
_PHONES = {symbol: phones.split() for phones, symbols in _NEAREST.items() for symbol in symbols.split()}
_SYLLABIC = "\u0329"
_SYMBOL = re.compile(f"[ˈˌ]|[nlmr]{_SYLLABIC}|" + "|".join(sorted(_PHONES, key=len, reverse=True)))
# English says its /t/ in these ways too, and espeak-ng writes them out.
_ENGLISH = str.maketrans({"ɾ": "t", "ʔ": "t"})


def phones_of_ipa(text: str, *, english: bool = False) -> tuple[str, ...]:
    """Convert to ARPAbet with stress digits. Length, tone and other marks are dropped, and a doubled sound is one."""
    text = "ç".join(unicodedata.normalize("NFD", part) for part in re.sub(r"\([^)]*\)|[ːˑ\u0361]", "", text).split("ç"))
    phones: list[str] = []
    stress = "0"
    for symbol in _SYMBOL.findall(text.translate(_ENGLISH) if english else text):
        if symbol in "ˈˌ":
            stress = "1" if symbol == "ˈ" else "2"
            continue
        for phone in ["AH", *_PHONES[symbol[0]]] if symbol.endswith(_SYLLABIC) else _PHONES[symbol]:
            if not phones or phones[-1].rstrip("012") != phone:
                phones.append(phone + stress if phone in VOWELS else phone)
            if phone in VOWELS:
                stress = "0"
    return tuple(phones)
