"""Ask espeak-ng, where it is installed, how words are said."""

import shutil
import subprocess
import unicodedata
from collections.abc import Sequence

from auricle.common.errors import AuricleError, UsageError
from auricle.lexicon.text.ipa import phones_of_ipa
from auricle.lexicon.text.words import is_english

_TIMEOUT_S = 120
_MAX_LETTERS = 60


def installed() -> bool:
    return shutil.which("espeak-ng") is not None


def espeak(words: Sequence[str], language: str) -> dict[str, tuple[str, ...]]:
    """Return the phones of those `words` that espeak-ng can read in `language`."""
    words = [word for word in words if len(word) <= _MAX_LETTERS]
    if not words or not installed():
        return {}
    lines = _run(words, language)
    if len(lines) != len(words):  # It broke a word over lines, so they no longer pair up.
        lines = [" ".join(_run([word], language)) for word in words]
    said = {word: phones_of_ipa(line, english=is_english(language)) for word, line in zip(words, lines, strict=True)}
    return {word: phones for word, phones in said.items() if phones and not _spelled_out(word, phones, language)}


def _run(words: Sequence[str], language: str) -> list[str]:
    # The speech model learned American English, and espeak-ng's plain "en" is British.
    voice = "en-us" if language.lower() == "en" else language
    try:
        done = subprocess.run(
            ["espeak-ng", "-q", "-b", "1", "--ipa", "--sep=_", "-v", voice],
            input="".join(f"{word}\n" for word in words),
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise AuricleError(f"espeak-ng could not be run: {error}") from error
    if done.returncode and "voice" in done.stderr:
        raise UsageError(f'phonological.language: espeak-ng has no language "{language}"; see `espeak-ng --voices`')
    if done.returncode:
        raise AuricleError(f"espeak-ng failed: {done.stderr.strip() or f'exit status {done.returncode}'}")
    return done.stdout.splitlines()


def _spelled_out(word: str, phones: Sequence[str], language: str) -> bool:
    """Tell whether espeak-ng only named the letters, as it does for a script that is not the language's."""
    foreign = [letter for letter in word if letter.isalpha() and "LATIN" not in unicodedata.name(letter, "")]
    if not foreign or is_english(language):
        return bool(foreign)
    phones_a_letter = 8 if unicodedata.east_asian_width(foreign[0]) == "W" else 3
    return len(phones) > phones_a_letter * len(word) + 2
