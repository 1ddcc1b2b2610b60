"""Typed commands by each route, beside PocketSphinx: `python -m benchmarks.phonological`."""

import argparse
import logging
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from auricle.device.config.schema import CommandEntry, Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.table import SPEECH, build_recognizer
from auricle.dsp import RATE
from auricle.lexicon.events import Command
from auricle.lexicon.phonological.settings import PhonologicalSettings
from auricle.lexicon.recognizer import hear
from benchmarks import typed_tasks as tasks
from benchmarks.typed_tasks import Said, show
from training.data.phrases import stray_phrases

MOST_FALSE_AN_HOUR = 0.5


def commands(route: str, phrases: Sequence[str], said: Sequence[Said], *, best: bool = False) -> list[list[str]]:
    """The labels that each clip gives as its own stream, as under `analyze`."""
    settings = Settings(
        modes=("phonological",),
        classic=route == "classic",
        phonological=PhonologicalSettings(alignment="direct" if route == "direct" else "zones"),
        commands=tuple(CommandEntry(say=phrase) for phrase in phrases),
    )
    with tempfile.TemporaryDirectory() as state:
        setup = Setup(Path(state), settings, best=best)
        heard = (hear(build_recognizer(setup, SPEECH), one.samples) for one in said)
        return [[event.label for event in events if isinstance(event, Command)] for events in heard]


def sole(route: str, phrases: Sequence[str], said: Sequence[Said], *, best: bool = False) -> list[str | None]:
    return [labels[0] if len(labels) == 1 else None for labels in commands(route, phrases, said, best=best)]


def show_words(labels: Sequence[str | None], said: Sequence[Said]) -> None:
    show("ten words, --best", tasks.share_right(labels, said))
    seen = [word for word in tasks.TEN_WORDS if word not in tasks.UNSEEN_WORDS]
    for name, words in (("the eight that were trained on", seen), *((word, [word]) for word in tasks.UNSEEN_WORDS)):
        pairs = [(label, one) for label, one in zip(labels, said, strict=True) if one.label in words]
        show(f"  {name}", tasks.share_right(*zip(*pairs, strict=True)))


def measure(route: str, stride: int) -> None:
    words, others, digits = tasks.ten_words()[::stride], tasks.other_words(), tasks.digits()[::stride]
    show_words(sole(route, tasks.TEN_WORDS, words, best=True), words)
    names = sorted({one.label for one in others})
    show(f"{len(names)} other unseen words, --best", tasks.share_right(sole(route, names, others, best=True), others))
    show("ten digits, --best", tasks.share_right(sole(route, tasks.DIGITS, digits, best=True), digits))
    for name, said in (("wake phrases", tasks.wake_phrases()), ("  at 10 dB", tasks.noisy_wake_phrases())):
        show(
            f"{name}, accepted and right", tasks.share_right(sole(route, tasks.TWELVE, said[::stride]), said[::stride])
        )
    show("ten words, accepted and right", tasks.share_right(sole(route, tasks.TEN_WORDS, words[::3]), words[::3]))
    show("other single words accepted", np.mean([bool(one) for one in commands(route, tasks.TEN_WORDS, others)]))
    for typed, spoken in (tasks.UNSEEN_WORDS, tasks.UNSEEN_WORDS[::-1]):
        misses = commands(route, [typed], [one for one in words if one.label == spoken])
        show(f'"{spoken}" accepted with only "{typed}" typed', np.mean([bool(one) for one in misses]))
    mirrors = [one for one in tasks.wake_phrases() if one.label == "smart mirror"][:: 3 * stride]
    misses = [bool(one) for typed in tasks.NEAR_MISSES for one in commands(route, [typed], mirrors)]
    show('"smart mirror" accepted for a phrase with one other word', np.mean(misses))
    talk = tasks.talk()[::stride]
    heard = zip(commands(route, tasks.TWELVE, talk), talk, strict=True)
    fired = [(label, label in one.label) for labels, one in heard for label in labels]
    print(f"commands that the readers really said: {[label for label, said in fired if said]}")
    false, hours = Counter(label for label, said in fired if not said), tasks.hours(talk)
    print(f"false commands an hour: {false.total() / hours:.2f} ({dict(false)} in {hours:.2f} h)")

    # Commands one after another are the worst case, since each of them is searched for.
    thousand = [" ".join(phrase) for phrase in stray_phrases(1000, fewest_phones=8, most_phones=20)]
    stream = np.concatenate([one.samples for one in tasks.wake_phrases()[:60]])
    began = time.process_time()
    commands(route, thousand, [Said("", stream)])
    print(f"1,000 phrases, loading included: {len(stream) / RATE / (time.process_time() - began):.0f} times real time")


def measure_peer() -> None:
    from benchmarks import typed_peer

    words, digits = tasks.ten_words(), tasks.digits()
    show_words(typed_peer.named(tasks.TEN_WORDS, words), words)
    show("ten digits, --best", tasks.share_right(typed_peer.named(tasks.DIGITS, digits), digits))
    clean, noisy, false_an_hour = typed_peer.wake_figures(false_an_hour=MOST_FALSE_AN_HOUR)
    show("wake phrases, accepted and right", clean)
    show("  at 10 dB, accepted and right", noisy)
    print(f"false commands an hour: {false_an_hour:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = ["direct", "zones", "classic", "pocketsphinx"]
    parser.add_argument("--only", choices=names, action="append", help="one column; may repeat")
    parser.add_argument("--stride", type=int, default=1, help="give Auricle only every nth clip of the larger sets")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)  # That single words are too short to be safe.
    for name in arguments.only or names:
        print(f"\n{name}")
        if name == "pocketsphinx":
            measure_peer()
        else:
            measure(name, arguments.stride)


if __name__ == "__main__":
    main()
