"""Requests as people make them, in real voices: `python -m benchmarks.turn_taking [--half open] [--only TABLE]`.

Nobody in the recordings addresses a device in one breath, so unbroken stretches of read English stand in: their first
words are typed as the wake phrase, or the words on either side of an "and" as two commands. The times of their words
are model-labelled. Real wake phrases are also spliced to real coffee orders.
"""

import argparse
import json
import random
import tomllib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

import auricle
from auricle.dsp import RATE, Samples
from auricle.dsp.word_ends import trim_to_word
from auricle.lexicon.events import Event
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.voices import is_same_voice, voice_of
from training.data.corpus import DATA
from training.data.scenes import Scenes
from training.data.splits import Half, dev_clips

MOST = 100
PAUSE = np.zeros(round(0.6 * RATE), np.float32)
_TICK = RATE // 100


class Word(NamedTuple):
    text: str
    phones: int
    samples: Samples


def breaths(half: Half) -> list[list[Word]]:
    """List the stretches that were read with no pause, in an order that is the same each time."""
    found = []
    for clip in dev_clips("speech", half, source="librispeech"):
        texts, at, words = iter(clip.label.split()), 0, []
        for group in clip["phones"].split(" | "):
            stop = at + _TICK * sum(int(phone.partition(":")[2]) for phone in group.split())
            is_pause = group.startswith("SIL")
            words.append(None if is_pause else Word(next(texts), len(group.split()), clip.samples[at:stop]))
            at = stop
        found += [list(run) for is_speech, run in groupby(words, bool) if is_speech]
    return random.Random(0).sample(found, len(found))


def text(words: Sequence[Word]) -> str:
    return " ".join(word.text for word in words)


def sound(words: Sequence[Word]) -> Samples:
    return np.concatenate([word.samples for word in words])


def phones(words: Sequence[Word]) -> int:
    return sum(word.phones for word in words)


def heard(settings: dict, parts: Sequence[Samples], *, room: bool, seed: int) -> list[Event]:
    scene = Scenes("dev", seed=seed).place(np.concatenate(parts), room=room)
    return list(auricle.analyze(scene, rate=RATE, modes=["phonological"], settings=settings))


def commands(events: Sequence[Event]) -> list:
    return [event.slots or event.label for event in events if isinstance(event, auricle.Command)]


def show(name: str, *columns: Sequence[bool]) -> None:
    shares = "".join(f"{100 * np.mean(column):7.1f} %" for column in columns)
    print(f"{name:72}{shares}   of {len(columns[0])}", flush=True)


def read_requests(half: Half) -> Iterator[tuple[dict, Samples, Samples, object]]:
    for words in breaths(half):
        cut = next((at for at in range(len(words)) if phones(words[:at]) >= 8), 0)
        if cut and 10 <= phones(words[cut:]) <= 24:
            settings = {"speech": {"wake": text(words[:cut])}, "commands": [{"say": text(words[cut:])}]}
            yield settings, sound(words[:cut]), sound(words[cut:]), text(words[cut:])


def spliced_requests(half: Half) -> Iterator[tuple[dict, Samples, Samples, object]]:
    grammar = tomllib.loads((DATA / "sentences" / "coffee.toml").read_text(encoding="utf-8"))
    wakes = dev_clips("commands", half, source="picovoice")
    random.Random(0).shuffle(wakes)
    for wake, order in zip(wakes, dev_clips("sentences", half, source="picovoice-coffee"), strict=False):
        slots = {name: value.strip() for name, value in json.loads(order["slots"]).items()}
        yield grammar | {"speech": {"wake": wake.label}}, _tight(wake.samples), _tight(order.samples), slots


def _tight(samples: Samples) -> Samples:
    word = trim_to_word(samples)
    return word * np.float32(0.05 / word.std()) if len(word) else word


def wake(half: Half) -> None:
    for name, requests in (("read", read_requests), ("spliced", spliced_requests)):
        tasks = list(requests(half))[:MOST]
        for room in (False, True):
            done, woken = defaultdict(list), defaultdict(list)
            for seed, (settings, first, second, wanted) in enumerate(tasks):
                for way, parts in enumerate(([first, second], [first, PAUSE, second])):
                    events = heard(settings, parts, room=room, seed=seed)
                    done[way].append(commands(events) == [wanted])
                    woken[way].append(any(isinstance(event, auricle.Wake) for event in events))
            show(f"{name}, {_where(room)}, woken: in one breath; apart", *woken.values())
            show(f"{name}, {_where(room)}, done: in one breath; apart", *done.values())


def delay(half: Half) -> None:
    """Time the wake event from the end of its phrase, in live blocks of 80 ms, while the request goes on."""
    delays, block = [], RATE * 8 // 100
    for seed, (settings, first, second, _) in enumerate(list(spliced_requests(half))[:MOST]):
        scene = Scenes("dev", seed=seed).place(np.concatenate([first, second]), lead=RATE)
        listener = auricle.recognizer(modes=["phonological"], settings=settings)
        for at in range(block, len(scene), block):
            events = listener.feed(scene[at - block : at])
            delays += [at / RATE - event.end for event in events if isinstance(event, auricle.Wake)]
    median, most = np.percentile(delays, (50, 95))
    print(f"the wake event comes {median:.2f} s after its phrase, and within {most:.2f} s in 95 % of {len(delays)}")


def _joined_by(half: Half, joiners: Sequence[str]) -> list[tuple[list[Word], Word, list[Word]]]:
    """Cut out up to four words on either side of a joiner."""
    found = [
        (words[max(0, at - 4) : at], word, words[at + 1 : at + 5])
        for words in breaths(half)
        for at, word in enumerate(words)
        if word.text in joiners
    ]
    return [(first, word, second) for first, word, second in found if min(phones(first), phones(second)) >= 9][:MOST]


def two(half: Half) -> None:
    for room in (False, True):
        for joiners in (("and",), ("or", "not", "but", "never", "nor", "no", "if")):
            joined, apart = [], []
            for seed, (first, word, second) in enumerate(_joined_by(half, joiners)):
                wanted = [text(first), text(second)]
                settings = {"commands": [{"say": say} for say in dict.fromkeys(wanted)]}
                ways = (joined, [sound([*first, word, *second])]), (apart, [sound(first), *[PAUSE] * 2, sound(second)])
                for results, parts in ways:
                    results.append(commands(heard(settings, parts, room=room, seed=seed)) == wanted)
            show(f'{_where(room)}, both done: joined by "{"/".join(joiners[:3])}"; apart', joined, apart)


def answers(half: Half) -> None:
    said = defaultdict(list)
    for clip in dev_clips("commands", half, source="speech-commands"):
        said[clip.label if clip.label in ("yes", "no") else "another word"].append(clip)
    requests = dev_clips("commands", half, source="picovoice", label="smart mirror")
    settings = {"commands": [{"say": "smart mirror", "confirm": True}]}
    for room in (False, True):
        for word, clips in sorted(said.items(), reverse=True):
            acted, cancelled = [], []
            for seed, clip in enumerate(random.Random(0).sample(clips, min(len(clips), 2 * MOST))):
                request = requests[seed % len(requests)]
                events = heard(
                    settings, [_tight(request.samples), PAUSE, PAUSE, _tight(clip.samples)], room=room, seed=seed
                )
                if any(event.type == "question" for event in events):
                    acted.append(bool(commands(events)))
                    cancelled.append(any(getattr(event, "reason", "") == "no" for event in events))
            show(f"{_where(room)}, a question answered with {word}: acted on; taken for no", acted, cancelled)


def replies(half: Half) -> None:
    """Compare a word with the same speaker's next take in the same place, and with another speaker's from elsewhere."""
    takes = defaultdict(list)
    for clip in dev_clips("commands", half, source="arabic"):
        takes[clip.label, clip.speaker].append(clip.samples)
    pairs = [(takes[one], takes[other]) for one, other in pairwise(sorted(takes)) if one[0] == other[0]]
    for room in (False, True):

        def voice(samples: Samples, seed: int, room: bool = room) -> np.ndarray:
            return voice_of(frames_of(Scenes("dev", seed=seed).place(samples, room=room), classic=True))

        trials = [
            (voice(own[0], at), voice(own[1], at), voice(other[0], at + 1)) for at, (own, other) in enumerate(pairs)
        ]
        again, other = ([is_same_voice(trial[0], trial[which]) for trial in trials] for which in (1, 2))
        show(f"{_where(room)}, a repeat counts: from the same voice; from another", again, other)


def _where(room: bool) -> str:
    return "in a room" if room else "near"


def main() -> None:
    tables = {"wake": wake, "delay": delay, "two": two, "answers": answers, "replies": replies}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(tables), action="append", help="one table; may repeat")
    parser.add_argument("--half", choices=("open", "sealed"), default="sealed", help="tune on open alone")
    arguments = parser.parse_args()
    for name in arguments.only or tables:
        tables[name](arguments.half)


if __name__ == "__main__":
    main()
