"""`auricle phrases`: what was typed, as Auricle understands it."""

import sys
from dataclasses import replace
from typing import Annotated

import typer

from auricle.device.cli.common import Config, Json, Vocabulary, load_setup, print_json
from auricle.device.config.schema import CommandEntry
from auricle.lexicon.errors import UsageError

Patterns = Annotated[
    list[str] | None, typer.Argument(metavar="[PATTERN]...", help="Try these in place of those in the settings.")
]


def command(
    patterns: Patterns = None, config: Config = None, vocabulary: Vocabulary = None, json: Json = False
) -> None:
    """Show what each typed phrase stands for and how it is said."""
    from auricle.device.modes.speech.phrases import pronouncer, typed_phrases
    from auricle.lexicon.phonological import vocabulary as lexicon
    from auricle.lexicon.phonological.hazards import hazards

    settings = load_setup(config, None, vocabulary=vocabulary).settings
    if patterns:
        commands = tuple(CommandEntry(say=pattern) for pattern in patterns if pattern.strip())
        settings = replace(settings, commands=commands, vocabulary=vocabulary)
    phrases = typed_phrases(settings)
    if not phrases:
        raise UsageError("nothing is typed: give a PATTERN, --vocabulary FILE, or [[commands]] with `say` in --config")
    known = lexicon.Vocabulary.of(phrases, pronouncer(settings))
    entries = {word: known.entries[word] for phrase in phrases for word in phrase.words}
    said = {word: [" ".join(variant) for variant in entry.variants] for word, entry in entries.items()}
    if json:
        for phrase in phrases:
            words = [{"word": word, "phones": said[word], "source": entries[word].source} for word in phrase.words]
            print_json({"label": phrase.label, "phrase": phrase.text, "slots": dict(phrase.slots), "words": words})
    else:
        label = None
        for phrase in phrases:
            if phrase.label != label:
                print(label := phrase.label)
            print(f"  {phrase.text}", *(f"{name}={value}" for name, value in phrase.slots.items()), sep="  ")
        print()
        width = max(map(len, entries))
        for word in sorted(entries):
            print(f"{word:{width}}  {entries[word].source:9}  {', '.join(said[word])}")
    for hazard in hazards(known, wake=settings.speech.wake):
        print(f"warning: {hazard}", file=sys.stderr)
