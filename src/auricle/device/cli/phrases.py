"""`auricle phrases`: what was typed, as Auricle understands it."""

import sys
from dataclasses import replace
from typing import Annotated

import typer

from auricle.common.errors import UsageError
from auricle.device.cli.common import Config, Json, Vocabulary, load_setup, print_json
from auricle.device.config.schema import CommandEntry

_SAMPLE = 24

Patterns = Annotated[
    list[str] | None, typer.Argument(metavar="[PATTERN]...", help="Try these in place of those in the settings.")
]


def command(
    patterns: Patterns = None, config: Config = None, vocabulary: Vocabulary = None, json: Json = False
) -> None:
    """Show how many phrases each pattern stands for, a sample of them, and how they are said."""
    from auricle.device.modes.speech.phonological import phrase_warnings
    from auricle.device.modes.speech.phrases import pronouncer, typed_graph
    from auricle.lexicon.phonological.lexicon import Lexicon

    settings = load_setup(config, None, vocabulary=vocabulary).settings
    if patterns:
        commands = tuple(CommandEntry(say=pattern) for pattern in patterns if pattern.strip())
        settings = replace(settings, commands=commands, vocabulary=vocabulary)
    graph = typed_graph(settings)
    if not graph.count:
        raise UsageError("nothing is typed: give a PATTERN, --vocabulary FILE, or [[commands]] with `say` in --config")
    lexicon = Lexicon.of(graph, pronouncer(settings))
    entries = {word: lexicon.entries[word] for word in graph.words}
    said = {word: [" ".join(variant) for variant in entry.variants] for word, entry in entries.items()}
    for label, phrases in graph.by_label(_SAMPLE).items():
        count = graph.label_counts[label]
        if json:
            for phrase in phrases:
                words = [{"word": word, "phones": said[word], "source": entries[word].source} for word in phrase.words]
                record = {"label": label, "phrase": phrase.text, "slots": dict(phrase.slots), "words": words}
                print_json(record | {"count": count})
            continue
        shown = phrases[:: -(-len(phrases) // _SAMPLE) or 1]
        print(f"{label}: {count:,} phrase{'s' if count > 1 else ''}{', such as' if len(shown) < count else ''}")
        for phrase in shown:
            print(f"  {phrase.text}", *(f"{name}={value}" for name, value in phrase.slots.items()), sep="  ")
    if not json:
        print()
        width = max(map(len, entries))
        for word in sorted(entries):
            print(f"{word:{width}}  {entries[word].source:9}  {', '.join(said[word])}")
    for warning in phrase_warnings(lexicon, settings):
        print(f"warning: {warning}", file=sys.stderr)
