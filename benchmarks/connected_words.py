"""Connected words: `python -m benchmarks.connected_words TASK`, where `--help` lists the tasks."""

import argparse
import re
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from auricle.device.config.schema import CommandEntry, Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.speech.syllable import SyllableMode
from auricle.device.modes.table import SPEECH, build_recognizer
from auricle.dsp import RATE
from auricle.lexicon.recognizer import hear
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.syllable.decoder import build_decoder, vocabulary_of
from auricle.lexicon.syllable.dictation import Dictation
from auricle.lexicon.syllable.events import UNKNOWN
from auricle.lexicon.syllable.grammar import ExampleCounts, grammar_of
from auricle.lexicon.syllable.settings import SyllableSettings
from auricle.lexicon.syllable.syllables import cut_takes
from auricle.lexicon.syllable.vocabulary import SyllableVocabulary
from auricle.lexicon.text.pronounce import Pronouncer
from benchmarks.spoken_strings import speakers, word_error
from training.data.corpus import clips
from training.data.scenes import Scenes

COMMANDS = ("lamp on", "lamp off", "open the door", "close the window", "start the fan", "what time is it")


def words_in(chosen):
    return sorted({word for clip in chosen for word in clip.label.lower().split()})


def listening(folder, words=None, **settings):
    """The setup that `--mode syllable --state-dir folder` gives, with `words` as the `--vocabulary`."""
    if words:
        (folder / "words.txt").write_text("\n".join(words))
    return Setup(folder, Settings(modes=("syllable",), vocabulary=folder / "words.txt" if words else None, **settings))


def events_of(setup, samples):
    return hear(build_recognizer(setup, SPEECH), samples)


def text_of(setup, samples):
    return " ".join(event.label for event in events_of(setup, samples) if event.type == "text")


def typed(folder, step):
    chosen, words = clips("phrases", "dev")[::step], words_in(clips("phrases", "dev"))
    setup, said = listening(folder, words), [clip.label for clip in chosen]
    heard = [text_of(setup, clip.samples) for clip in chosen]
    print(f"{len(chosen)} phrases, {len(words)} words: {word_error(said, heard):.1%}")
    print(f'with "o" and "oh" as one word: {word_error(said, heard, exact=False):.1%}')
    # A smaller vocabulary has fewer words to confuse.
    few = sorted({clip.speaker for clip in chosen})[::7]
    theirs = [clip for clip in chosen if clip.speaker in few]
    (folder / "few").mkdir()
    setup = listening(folder / "few", words_in(theirs))
    error = word_error([clip.label for clip in theirs], [text_of(setup, clip.samples) for clip in theirs])
    print(f"{len(few)} speakers, with only their {len(words_in(theirs))} words: {error:.1%}")
    for group, initial in (("men", "m"), ("women", "f")):
        pairs = [(clip.label, text) for clip, text in zip(chosen, heard, strict=True) if clip.speaker[0] == initial]
        print(f"{group}: {word_error(*zip(*pairs, strict=True)):.1%}")


def scenes(folder, step):
    """Say the typed phrases across a room. What the television says before and after them is not counted."""
    chosen, setup = clips("phrases", "dev")[::step], listening(folder, words_in(clips("phrases", "dev")))
    for name, backgrounds in (("in a room", ()), ("in a room, 15 dB over a television", ("television",))):
        place, heard = Scenes("dev").place, []
        for clip in chosen:
            events = events_of(setup, place(clip.samples, *backgrounds, room=True, snr_db=15))
            words = (word for event in events if event.type == "text" for word in event.words)
            heard.append(" ".join(word.text for word in words if word.end > 3 and word.start < 3 + clip.seconds))
        print(f"{name}: {word_error([clip.label for clip in chosen], heard):.1%}", flush=True)


def sphinx(folder, step):
    """PocketSphinx's loop over the same words, and Auricle, on the same phrases. Only the decoding is timed."""
    from benchmarks.sphinx import Sphinx

    chosen, words = clips("phrases", "dev")[::step], words_in(clips("phrases", "dev"))
    peer, setup = Sphinx("loop", words), listening(folder, words)
    ears = {
        "PocketSphinx": lambda samples: " ".join(hit.text for hit in peer.hear(samples)),
        "Auricle": lambda samples: text_of(setup, samples),
    }
    for name, ear in ears.items():
        ear(chosen[0].samples)
        began, heard = time.process_time(), [ear(clip.samples) for clip in chosen]
        cpu_ms = 1000 * (time.process_time() - began) / sum(clip.seconds for clip in chosen)
        print(f"{name}: {word_error([clip.label for clip in chosen], heard):.1%}, {cpu_ms:.1f} ms of CPU a second")


def parts(folder, step):
    """What each part adds. The examples are the phrases of the other half of the speakers."""
    every = clips("phrases", "dev")
    tested = sorted({clip.speaker for clip in every})[::2]
    chosen = [clip for clip in every if clip.speaker in tested][::step]
    frames, settings, nothing = [frames_of(clip.samples) for clip in chosen], SyllableSettings(), cut_takes({})
    vocabulary = vocabulary_of(words_in(every), nothing, Pronouncer())
    whole = build_decoder(vocabulary, nothing, settings)
    each_alone = SyllableVocabulary({one.name: [(one,)] for one in vocabulary.syllables})
    no_trie = grammar_of(each_alone, ExampleCounts([], ()))
    unchecked = build_decoder(vocabulary, nothing, replace(settings, spelling_distance=0))

    def with_rules(**changes):
        return replace(whole, analyser=replace(whole.analyser, rules=whole.analyser.rules._replace(**changes)))

    readers = {
        "the default": whole,
        "no trie in the interpreter": replace(whole, grammar=no_trie),
        "no bigrams": replace(whole, grammar=replace(whole.grammar, rows=np.zeros_like(whole.grammar.rows))),
        "no spell checker": unchecked,
        "letters not expected in runs": with_rules(change=0),
        "no vowel centres": with_rules(no_nucleus=0, more_nuclei=0),
        "bigrams weighted by examples": build_decoder(
            vocabulary, nothing, settings, sentences=[clip.label for clip in every if clip.speaker not in tested]
        ),
    }
    for name, reader in readers.items():
        streams = ((Dictation(reader, settings), one) for one in frames)
        heard = [" ".join(text.label for text in each.feed(one) + each.flush()) for each, one in streams]
        print(f"{name}: {word_error([clip.label for clip in chosen], heard):.1%}", flush=True)


def recorded(folder, step, *, classic=False, sources=("fsdd", "arabic")):
    for source in sources:
        said, heard = [], []
        for number, (enrolled, strings) in enumerate(speakers(source)):
            setup = listening(folder / f"{source}{number}", classic=classic)
            for label, own in enrolled.items():
                SyllableMode(setup).enroll(label, [("", clip.samples) for clip in own])
            said += [text for text, _ in strings[::step]]
            heard += [text_of(setup, samples) for _, samples in strings[::step]]
        print(f"{source}, {len(' '.join(said).split())} words: {word_error(said, heard):.1%}", flush=True)


def classic(folder, step):
    recorded(folder, step, classic=True, sources=("fsdd",))


def unknown(folder, step):
    """Read speech against vocabularies that lack its words."""
    talk = clips("speech", "dev", source="librispeech")[::step]
    total = sum(len(clip.label.split()) for clip in talk)
    digits = words_in(clips("commands", "dev", source="fsdd"))
    commands = tuple(CommandEntry(say=phrase) for phrase in COMMANDS)
    for name, words, entries in (
        ("digits", digits, ()),
        ("phrases", words_in(clips("phrases", "dev")), ()),
        ("commands", None, commands),
    ):
        setup, forced, acted = listening(folder, words, commands=entries), 0, 0
        for clip in talk:
            events = events_of(setup, clip.samples)
            written = Counter(word for event in events if event.type == "text" for word in event.label.split())
            forced += (written - Counter(clip.label.lower().split())).total() - written[UNKNOWN]
            acted += sum(event.type == "command" for event in events)
        minutes = sum(clip.seconds for clip in talk) / 60
        print(f"{name}: {forced / total:.0%} as many false words as were said; {acted} commands in {minutes:.0f} min")


def speed(folder, step):
    """The thousand commonest words of the read speech, on that speech."""
    talk = clips("speech", "dev", source="librispeech")
    counts = Counter(word for clip in talk for word in clip.label.lower().split() if re.fullmatch("[a-z]+", word))
    setup = listening(folder, [word for word, _ in counts.most_common(1000)])
    samples = np.concatenate([clip.samples for clip in talk[::step]])
    began = time.process_time()
    events_of(setup, samples)
    print(f"{len(samples) / RATE / (time.process_time() - began):.0f} times real time, on {len(samples) / RATE:.0f} s")


def main():
    tasks = {task.__name__: task for task in (typed, scenes, sphinx, parts, recorded, classic, unknown, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=tasks)
    parser.add_argument("--step", type=int, default=1, help="take only every so many recordings")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tasks[arguments.task](Path(folder), arguments.step)


if __name__ == "__main__":
    main()
