"""Build the `syllable` mode from a vocabulary and enrolled words."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from auricle.common.errors import AuricleError, DamagedError
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.base import Panel, TaughtMode
from auricle.device.modes.loaded import LoadCache, Loaded, digest_of
from auricle.device.modes.speech.base import SpeechMode
from auricle.device.modes.speech.phrases import file_stamp, pronouncer, typed_sources
from auricle.device.modes.speech.words import example_sentences, listed_words, words_and_phrases
from auricle.dsp import RATE, Samples
from auricle.lexicon.speech.enrolment import ReloadingMatcher, trim_take
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.matcher import Matcher
from auricle.lexicon.speech.takes import TakeBank, clean_label
from auricle.lexicon.syllable.decoder import WordDecoder, build_decoder, vocabulary_of
from auricle.lexicon.syllable.dictation import Dictation
from auricle.lexicon.syllable.events import UNKNOWN, Text
from auricle.lexicon.syllable.matcher import MODE, PhraseFinder, SyllableMatcher
from auricle.lexicon.syllable.syllables import check_total, cut_takes, key_of, parts_of, syllable_cuts

_FIXED_MB, _MB_A_WORD, _MB_A_RECORDED_SECOND = 1.5, 0.002, 0.12
_Reader = tuple[WordDecoder, PhraseFinder, dict[str, float]]
"""The decoder, the commands, and the memory that they take."""
_readers: LoadCache[_Reader] = LoadCache(recent=1)


class SyllableMode(SpeechMode, TaughtMode):
    """Connected words from a vocabulary."""

    name = MODE

    def references(self) -> TakeBank:
        return TakeBank(self.setup.state_dir / MODE)

    def sources(self) -> str:
        settings = self.setup.settings
        examples = file_stamp(settings.syllable.examples)
        return digest_of(typed_sources(settings), settings.syllable, examples, settings.classic)

    def matcher(self) -> Matcher:
        def make() -> Matcher:
            reader = _load(self.setup)
            matcher = SyllableMatcher(*reader.value[:2], self.setup.settings.syllable)
            matcher.loaded = reader
            return matcher

        return ReloadingMatcher(self.references(), make, mode=MODE, tolerant=self.setup.daemon)

    def budget_mb(self) -> dict[str, float]:
        sizes = super().budget_mb() | {"connected words": _FIXED_MB}
        with suppress(DamagedError):  # `build` reports it.
            sizes |= _load(self.setup).value[2]
        return sizes

    def enroll(self, label: str, takes: Sequence[tuple[str, Samples]]) -> list[str]:
        label, usable, warnings = clean_label(label), [], []
        count = len(parts_of(label))
        for name, samples in takes:
            take, doubts = trim_take(name, samples)
            warnings += doubts
            if take is not None:
                usable.append(take)
                if count > 1 and syllable_cuts(take, count) is None:
                    warnings.append(
                        f"{name}: fewer than {count} vowels stand out, so it is cut evenly; say it more slowly"
                    )
        if not usable:
            raise AuricleError("\n".join(warnings))
        if self.setup.settings.vocabulary and key_of(label) not in map(key_of, listed_words(self.setup.settings)):
            warnings.append(f'"{label}" is not in {self.setup.settings.vocabulary}, so only its syllables will be used')
        bank = self.references()
        check_total([*usable, *(take for own in bank.load().values() for take in own)])
        bank.add(label, usable)
        return warnings

    def inspect(self, samples: Samples) -> dict[str, Any]:
        """`words`: those of each `text` event."""
        return super().inspect(samples) | {
            "words": [word for text in _texts(self.setup, samples) for word in text.record()["words"]]
        }

    def panels(self, samples: Samples) -> list[Panel]:
        words = [word for text in _texts(self.setup, samples) for word in text.words]

        def draw(axes: Any) -> None:
            for word in words:
                colour = "0.85" if word.text == UNKNOWN else "#f6c77a" if word.syllables else "#a9d3a4"
                axes.axvspan(word.start, word.end, facecolor=colour, edgecolor="white")
                if len(words) <= 60:
                    axes.text(
                        (word.start + word.end) / 2,
                        0.5,
                        word.text,
                        ha="center",
                        va="center",
                        rotation=90 * (len(words) > 12),
                    )
            axes.set_yticks([])

        title = "Words: as heard (green), corrected (orange) and unknown (grey)"
        return super().panels(samples) + ([Panel(title, draw, 0.7)] if words else [])

    def preload(self) -> None:
        bank, stamp = self.references(), None
        while stamp != (stamp := bank.stamp()):  # More takes may come while these load.
            _load(self.setup)


def _texts(setup: Setup, samples: Samples) -> list[Text]:
    if not setup.settings.vocabulary and not SyllableMode(setup).references().counts():
        return []
    dictation = Dictation(_load(setup).value[0], setup.settings.syllable)
    return dictation.feed(frames_of(samples, classic=setup.settings.classic)) + dictation.flush()


def _load(setup: Setup) -> Loaded[_Reader]:
    mode = SyllableMode(setup)
    bank = mode.references()
    return _readers.get(digest_of(mode.sources(), bank.path, bank.stamp()), lambda: _prepare(setup.settings, bank))


def _prepare(settings: Settings, bank: TakeBank) -> _Reader:
    enrolled = cut_takes(bank.load())
    words, phrases = words_and_phrases(settings, enrolled.labels)
    vocabulary = vocabulary_of(words, enrolled, None if settings.classic else pronouncer(settings))
    sentences, coins = example_sentences(settings), not settings.vocabulary
    reader = build_decoder(
        vocabulary, enrolled, settings.syllable, sentences=sentences, classic=settings.classic, coins=coins
    )
    recorded_s = sum(map(len, enrolled.takes)) / RATE
    sizes = {"vocabulary": _MB_A_WORD * len(words), "enrolled words": _MB_A_RECORDED_SECOND * recorded_s}
    return reader, PhraseFinder(phrases), sizes
