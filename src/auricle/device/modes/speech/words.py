"""Gather the words of the `syllable` mode: the vocabulary file, the enrolled labels and the commands."""

from collections.abc import Sequence

from auricle.common.errors import UsageError
from auricle.device.config.schema import Settings
from auricle.device.config.text_files import read_lines
from auricle.device.modes.speech.phrases import command_graph, graph_of
from auricle.lexicon.phonological.contrasts import opposites_of
from auricle.lexicon.syllable.syllables import key_of
from auricle.lexicon.syllable.vocabulary import MAX_LETTERS, MAX_WORDS
from auricle.lexicon.text.graph import Phrase
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.words import words_of


def listed_words(settings: Settings) -> list[str]:
    """List each line of the vocabulary file, as it was typed. A pattern gives each of its words."""
    path = settings.vocabulary
    words: list[str] = []
    for number, line in read_lines(path) if path else ():
        origin = f"{path}, line {number}"
        if set(line) & set("()[]{}|"):
            graph = graph_of(settings, [Pattern(line, line, origin)])
            words += dict.fromkeys(word for phrase in graph.covering() for word in phrase)
        elif len(line) > MAX_LETTERS:
            raise UsageError(f"{origin}: longer than the limit of {MAX_LETTERS} characters; list one word a line")
        elif not words_of(line):
            raise UsageError(f'{origin}: "{line}" holds no word to say')
        else:
            words.append(line)
    if path and not words:
        raise UsageError(f"{path}: it lists no words")
    return words


def words_and_phrases(settings: Settings, enrolled: Sequence[str]) -> tuple[list[str], list[Phrase]]:
    """Return the listed words (with no list, the enrolled ones) and those that commands need; and the commands."""
    words: dict[str, str] = {}
    for word in listed_words(settings) or enrolled:
        words.setdefault(key_of(word), word)
    phrases = command_graph(settings).listed("the syllable mode")
    recorded = {key_of(label): label for label in enrolled}
    for phrase in phrases:
        whole = key_of(phrase.text)
        for word in [phrase.text] if whole in words or whole in recorded else phrase.words:
            words.setdefault(key_of(word), recorded.get(key_of(word), word))
    # With only "lamp on" to choose from, "lamp off" would be taken for it.
    typed = [word for phrase in phrases for word in phrase.words if key_of(word) not in recorded]
    for word in sorted(set(typed)):
        words |= {other: other for other in opposites_of(word, settings.phonological.language) if other not in words}
    named = [entry.label for entry in settings.commands if not entry.say.strip() and key_of(entry.label) in words]
    if len(words) > MAX_WORDS:
        raise UsageError(f"{settings.vocabulary or 'commands'}: {len(words):,} words, and the limit is {MAX_WORDS:,}")
    return list(words.values()), phrases + [Phrase(name, words_of(name)) for name in named]


def example_sentences(settings: Settings) -> list[str]:
    path = settings.syllable.examples
    return [line for _, line in read_lines(path)] if path else []
