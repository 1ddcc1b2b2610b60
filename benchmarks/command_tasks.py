"""What is enrolled and what is said in the benchmark of recorded commands. All of it is from the `dev` split."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.word_ends import trim_to_word
from training.corpus import Clip, clips

TAKES = 3
WAKE_PHRASES = ("computer", "smart mirror")
# The recordings hold only two wake phrases. These words are shorter than any, so they give more false commands.
WAKE_STAND_INS = ("sheila", "happy", "forward", "follow")


@dataclass(frozen=True)
class Task:
    takes: dict[str, list[Samples]]
    said: list[tuple[str, Samples]]


def _by_speaker(source: str) -> list[dict[str, list[Clip]]]:
    speakers = defaultdict(lambda: defaultdict(list))
    for clip in clips("commands", "dev", source=source):
        speakers[clip.speaker][clip.label].append(clip)
    return list(speakers.values())


def _task(enrolled: dict[str, list[Clip]], speaker: dict[str, list[Clip]], every: int) -> Task:
    takes = {label: [clip.samples for clip in its[:TAKES]] for label, its in enrolled.items()}
    said = [clip for its in speaker.values() for clip in its[TAKES:]]
    return Task(takes, [(clip.label, clip.samples) for clip in said[::every]])


def own_voice(source: str, every: int) -> list[Task]:
    """Each speaker's first takes, and one in `every` of the rest."""
    return [_task(speaker, speaker, every) for speaker in _by_speaker(source)]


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


def strangers(labels: tuple[str, ...], draw: int, every: int = 1) -> Task:
    """Five people give one take each, and the others say it."""
    takes, said = {}, []
    for label in labels:
        people = {
            clip.speaker or clip["origin"]: clip for clip in clips("commands", "dev", label=label) if not clip["take"]
        }
        order = [list(people.values())[at] for at in np.random.default_rng(draw).permutation(len(people))]
        takes[label] = [clip.samples for clip in order[:5]]
        said += [(label, clip.samples) for clip in order[5::every]]
    return Task(takes, said)


def near_misses() -> list[Task]:
    """Two words in one voice, such as "left on", are enrolled. They are said again, and so is "left off"."""
    tasks = []
    for speaker in _by_speaker("speech-commands"):
        for first, last, other in (("left", "on", "off"), ("right", "off", "on")):
            if min(len(speaker[word]) for word in (first, last, other)) <= TAKES:
                continue
            words = {word: [trim_to_word(clip.samples) for clip in speaker[word][:5]] for word in (first, last, other)}
            same, near = (list(map(_joined, words[first], words[ending])) for ending in (last, other))
            said = [("same", phrase) for phrase in same[TAKES:]] + [("near", phrase) for phrase in near[TAKES:]]
            tasks.append(Task({"same": same[:TAKES]}, said))
    return tasks


def _joined(first: Samples, second: Samples) -> Samples:
    return np.pad(np.concatenate((first, second)), RATE // 4)


def talk(every: int) -> Samples:
    """Adults and children reading, one sentence after another with half a second between."""
    sentences = (clips("speech", "dev") + clips("talk", "dev"))[::every]
    return np.concatenate([np.pad(clip.samples, (0, RATE // 2)) for clip in sentences])
