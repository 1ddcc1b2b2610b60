"""The evidence that the device would weigh, in every kind of task. The speakers fall into two halves."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.lexicon.command.matcher import CommandFit, RecordedCommands, SpotterMatcher
from auricle.lexicon.command.templates import CONTEXT_S, LearntCommand, learn
from auricle.lexicon.recognizer import hear
from auricle.lexicon.speech.endpoints import MARGIN, Utterance
from auricle.lexicon.speech.enrolment import trim_take
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import Hit, Matcher
from auricle.lexicon.speech.recognizer import SpeechRecognizer
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.takes import as_stored
from training.command import tasks
from training.command.tasks import Task

TEN_WORDS = ("yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go")
SHORT_PHRASES = ("down on/off", "stop off/on", "yes up/off", "no/go left", "left/right down", "go on/down")
LONG_PHRASES = ("go down left on/off", "stop right yes off/on", "yes on/off down left", "up/stop right no down")
Reading = tuple[Frames, bool]
"""An utterance that might be a command, and whether it came soon after other speech."""


@dataclass(frozen=True)
class Trial:
    kind: str
    half: int
    wanted: str | None
    size: float
    """1 for a word or a phrase. For talk, its hours."""
    readings: list[tuple[list[CommandFit], bool]]


class _Collector(Matcher):
    longest = 200
    amid_talk = 1.0

    def match(self, frames: Frames, **_) -> Hit:
        self.latest = replace(frames, samples=frames.samples[:0].copy())
        return Hit(self.mode, "", frames.start, frames.stop, 0.0)


class _Reader(SpeechRecognizer):
    """Accepts nothing, and notes what it was asked to judge."""

    def __init__(self, *, classic: bool) -> None:
        self.readings: list[Reading] = []
        self._collector = _Collector()
        super().__init__([self._collector], SpeechSettings(), classic=classic)
        self._match_alone, self._reader._alone = self._reader._alone, self._note

    def _note(self, utterance: Utterance) -> None:
        self._collector.latest = None
        amid_talk = self._match_alone(utterance) is None
        if self._collector.latest is not None:
            self.readings.append((self._collector.latest, amid_talk))


class _Memory:
    """Many tasks share their takes and their sounds, and each goes through the model once."""

    def __init__(self, *, classic: bool) -> None:
        self._classic, self._readings, self._references = classic, {}, {}

    def readings(self, sound: Samples) -> list[Reading]:
        if (key := hashlib.sha256(sound).digest()) not in self._readings:
            hear(reader := _Reader(classic=self._classic), sound)
            self._readings[key] = reader.readings
        return self._readings[key]

    def reference(self, takes: list[Samples]) -> LearntCommand | None:
        if (key := hashlib.sha256(np.concatenate(takes)).digest()) not in self._references:
            vetted = (trim_take("", take, margin_s=CONTEXT_S)[0] for take in takes)
            usable = [as_stored(take) for take in vetted if take is not None]
            self._references[key] = learn(usable, classic=self._classic) if usable else None
        return self._references[key]


def _tasks() -> Iterator[tuple[str, int, Task]]:
    """Each with its kind, and a number whose parity is its half."""
    talk = [[("", tasks.talk(1, half=half))] for half in (0, 1)]
    for source, every in zip(tasks.SOURCES, (1, 2), strict=True):
        own = tasks.own_voice(source, every)
        kinds = {
            "own voice": own,
            "in noise": tasks.in_noise(own),
            "other half": tasks.other_half(source, every),
            "another voice": tasks.another_voice(source, 2 * every),
            "one take": tasks.own_voice(source, 4 * every, takes=1),
        }
        kinds["other half in noise"] = tasks.in_noise(tasks.other_half(source, 2 * every))
        kinds["one take"] = [few_of for task in kinds["one take"] for few_of in tasks.few_words(task, 5)[:1]]
        for kind, its in kinds.items():
            yield from ((f"{source}: {kind}", at, task) for at, task in enumerate(its))
        for at, task in enumerate(own):
            yield "own words, talk", at, replace(task, said=talk[at % 2])
            for count in (1, 3):
                yield from ((f"{count} enrolled", at, few) for few in tasks.few_words(task, count)[:10])
    for kind, phrases in (("two words", SHORT_PHRASES), ("four words", LONG_PHRASES)):
        for both in (False, True):
            for at, its in enumerate(tasks.near_misses(*phrases, both=both)):
                yield from (("both of a pair" if both else f"near miss, {kind}", at, task) for task in its)
    for draw in range(8):
        six = tasks.strangers(tasks.WAKE_PHRASES + tasks.WAKE_STAND_INS, draw, half=draw % 2)
        wake = replace(six, said=[pair for pair in six.said if pair[0] in tasks.WAKE_PHRASES])
        ten = tasks.strangers(TEN_WORDS, draw, 4, half=draw % 2)
        lone = tasks.strangers(tasks.WAKE_PHRASES[draw // 2 % 2 :][:1], draw, half=draw % 2)
        yield "strangers, wake phrases", draw, wake
        yield "strangers, one wake phrase", draw, lone
        yield "strangers, in noise", draw, tasks.in_noise([replace(wake, said=wake.said[::2])])[0]
        yield "strangers, ten words", draw, ten
        yield "six phrases, talk", draw, replace(six, said=talk[draw % 2])
        yield "six long phrases, talk", draw, replace(tasks.joined_phrases(draw), said=talk[draw % 2])
        yield "ten words, talk", draw, replace(ten, said=talk[draw % 2])


def trials(*, classic: bool) -> Iterator[Trial]:
    memory = _Memory(classic=classic)
    for kind, number, task in _tasks():
        references = {label: found for label, takes in task.takes.items() if (found := memory.reference(takes))}
        if not references:
            continue
        commands = RecordedCommands(references, classic=classic)
        longest = SpotterMatcher(commands).longest + 2 * MARGIN
        for label, sound in task.said:
            readings = [
                (commands.fits(replace(one)), amid) for one, amid in memory.readings(sound) if len(one) <= longest
            ]
            size = 1.0 if label else len(sound) / RATE / 3600
            yield Trial(kind, number % 2, label if label in task.takes else None, size, readings)
