"""What is enrolled and what is said, to choose and to measure recorded commands. All of it is from the `dev` split."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.word_ends import trim_to_word
from training.data.corpus import Clip, clips
from training.data.mixing import HouseholdNoise

TAKES = 3
SOURCES = ("fsdd", "arabic")
WAKE_PHRASES = ("computer", "smart mirror")
# The recordings hold only two wake phrases. These words are shorter than any, so they give more false commands.
WAKE_STAND_INS = ("sheila", "happy", "forward", "follow")
TWO_WORDS = ("go left", "yes on", "no stop", "right up", "down off", "stop go")
"""Joined, these are as long as wake phrases, whose threshold is laxer than that of a word."""
_Words = dict[str, list[Clip]]


@dataclass(frozen=True)
class Task:
    takes: dict[str, list[Samples]]
    said: list[tuple[str, Samples]]
    """What has no takes should be rejected."""


def _by_speaker(source: str) -> list[_Words]:
    speakers = defaultdict(lambda: defaultdict(list))
    for clip in clips("commands", "dev", source=source):
        speakers[clip.speaker][clip.label].append(clip)
    return list(speakers.values())


def _task(enrolled: _Words, speaker: _Words, every: int, takes: int = TAKES) -> Task:
    said = [clip for its in speaker.values() for clip in its[TAKES:]]
    return Task(
        {label: [clip.samples for clip in its[:takes]] for label, its in enrolled.items()},
        [(clip.label, clip.samples) for clip in said[::every]],
    )


def own_voice(source: str, every: int, *, takes: int = TAKES) -> list[Task]:
    """Each speaker's first takes, and one in `every` of the rest."""
    return [_task(speaker, speaker, every, takes) for speaker in _by_speaker(source)]


def in_noise(tasks: list[Task]) -> list[Task]:
    """The same, said at 10 dB over household noise."""
    under = HouseholdNoise("dev").under
    return [replace(task, said=[(label, under(np.pad(its, RATE // 2))) for label, its in task.said]) for task in tasks]


def another_voice(source: str, every: int) -> list[Task]:
    speakers = _by_speaker(source)
    return [_task(speakers[at - 1], speaker, every) for at, speaker in enumerate(speakers)]


def other_half(source: str, every: int) -> list[Task]:
    """Every other word is enrolled, and the rest are said."""
    tasks = []
    for at, speaker in enumerate(_by_speaker(source)):
        known = {label: speaker[label] for label in sorted(speaker)[at % 2 :: 2]}
        tasks.append(_task(known, {label: its for label, its in speaker.items() if label not in known}, every))
    return tasks


def few_words(task: Task, count: int) -> list[Task]:
    """The words of a task, enrolled `count` at a time. They are said, and so are some of the others."""
    labels, tasks = sorted(task.takes), []
    for at in range(0, len(labels) - count + 1, count):
        takes = {label: task.takes[label] for label in labels[at : at + count]}
        others = [pair for pair in task.said if pair[0] not in takes]
        said = [pair for pair in task.said if pair[0] in takes] + others[at % 7 :: max(1, len(others) // 12)]
        tasks.append(Task(takes, said))
    return tasks


def strangers(labels: tuple[str, ...], draw: int, every: int = 1, *, half: int | None = None) -> Task:
    """Five people give one take each, and the others say it. With `half`, 0 or 1, the people are every other one."""
    takes, said = {}, []
    for label in labels:
        found = clips("commands", "dev", label=label)
        people = list({clip.speaker or clip["origin"]: clip for clip in found if not clip["take"]}.values())
        people = people if half is None or len(people) < 20 else people[half::2]
        order = [people[at] for at in np.random.default_rng(draw).permutation(len(people))]
        takes[label] = [clip.samples for clip in order[:5]]
        said += [(label, clip.samples) for clip in order[5::every]]
    return Task(takes, said)


def joined_phrases(draw: int) -> Task:
    """Five people give one take each of `TWO_WORDS`. Nothing is said."""
    speakers, takes = _by_speaker("speech-commands"), {}
    rng = np.random.default_rng(draw)
    for phrase in TWO_WORDS:
        able = [speaker for speaker in speakers if all(speaker[word] for word in phrase.split())]
        takes[phrase] = [
            _joined(*(trim_to_word(able[at][word][0].samples) for word in phrase.split()))
            for at in rng.permutation(len(able))[:5]
        ]
    return Task(takes, [])


def near_misses(*phrases: str, both: bool = False) -> list[list[Task]]:
    """For each speaker, words of theirs are joined. Of "left on/off", "left on" is enrolled as `same`.

    It is said again, and so is "left off", as `near`. With `both`, that is enrolled too.
    """
    speakers = []
    for speaker in _by_speaker("speech-commands"):
        able = (phrase for phrase in phrases if all(len(speaker[word]) > TAKES for word in _words(phrase)))
        tasks = []
        for phrase in able:
            words = {word: [trim_to_word(clip.samples) for clip in speaker[word][:5]] for word in _words(phrase)}
            sounds = {
                label: list(map(_joined, *(words[place.split("/")[choice]] for place in phrase.split())))
                for label, choice in (("same", 0), ("near", -1))
            }
            takes = {label: its[:TAKES] for label, its in sounds.items() if both or label == "same"}
            tasks.append(Task(takes, [(label, sound) for label, its in sounds.items() for sound in its[TAKES:]]))
        speakers += [tasks] if tasks else []
    return speakers


def among_words(task: Task) -> Task:
    """Every fourth word is enrolled, and said between two of the others, each trimmed."""
    known = dict(list(task.takes.items())[::4])
    others = cycle([trim_to_word(sound) for label, sound in task.said if label not in known][::-1])
    said = [(label, trim_to_word(sound)) for label, sound in task.said if label in known]
    return Task(known, [(label, _joined(next(others), word, next(others))) for label, word in said])


def _words(phrase: str) -> list[str]:
    return phrase.replace("/", " ").split()


def _joined(*words: Samples) -> Samples:
    return np.pad(np.concatenate(words), RATE // 4)


def talk(every: int, *, half: int | None = None) -> Samples:
    """Adults and children reading, one sentence after another with half a second between."""
    sentences = (clips("speech", "dev") + clips("talk", "dev"))[::every]
    readers = list(dict.fromkeys(clip.speaker for clip in sentences))[
        slice(None) if half is None else slice(half, None, 2)
    ]
    return np.concatenate([np.pad(clip.samples, (0, RATE // 2)) for clip in sentences if clip.speaker in readers])
