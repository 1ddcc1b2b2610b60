"""What the speech recognizers share: making the frames once, and showing them to every matcher."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.lexicon.events import Command, Event
from auricle.lexicon.recognizer import Recognizer
from auricle.lexicon.speech.ear import Ear
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import Hit, Matcher, closest
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME, FRAME_S, STEP
from auricle.lexicon.speech.utterances import MARGIN, Utterance, Utterances


class Listener(Recognizer):
    """Makes frames only when a decision may be due, which is cheap and yet delays nothing.

    Its blocks follow from the sound alone, so the events are the same however the stream arrives.
    """

    def __init__(self, matchers: Sequence[Matcher], settings: SpeechSettings, *, classic: bool = False) -> None:
        self._matchers, self._settings = matchers, settings
        self._ear = Ear(classic=classic)
        self._utterances = Utterances(
            pause_before=round(settings.pause_before_s / FRAME_S), pause_after=round(settings.pause_after_s / FRAME_S)
        )
        self._waiting: list[Samples] = []
        self._waiting_samples = self._heard_samples = 0
        self._due_samples = STEP
        self._news: list[Event] = []
        self.refresh()

    @abstractmethod
    def _decide(self, frames: Frames, ends: list[list[Utterance]], hits: list[Hit], *, last: bool) -> list[Event]:
        """The events of the next frames, given the utterances that end in them and the hits of `Matcher.follow`."""

    def _frames_until_due(self) -> int:
        return self._utterances.until_next_end

    def feed(self, samples: Samples) -> list[Event]:
        events, self._news = self._news, []
        while self._waiting_samples + len(samples) >= self._due_samples:
            needed = self._due_samples - self._waiting_samples
            events += self._hear(self._frames(samples[:needed]))
            samples = samples[needed:]
            self._due_samples = -(-self._frames_until_due() * FRAME // STEP) * STEP
        self._waiting.append(samples.copy())
        self._waiting_samples += len(samples)
        return events

    def flush(self) -> list[Event]:
        events, self._news = self._news, []
        return events + self._hear(self._frames(np.empty(0, np.float32))) + self._hear(self._ear.flush(), last=True)

    def refresh(self) -> None:
        now_s = self._heard_samples / RATE
        self._news += [replace(news, start=now_s, end=now_s) for each in self._matchers for news in each.refresh()]
        self._longest = max((matcher.longest for matcher in self._matchers), default=0)
        self._utterances.keep = 2 * self._longest  # The wake phrase and a command may come in one breath.

    def _frames(self, samples: Samples) -> Frames:
        block = np.concatenate((*self._waiting, samples))
        self._waiting, self._waiting_samples = [], 0
        self._heard_samples += len(block)
        return self._ear.feed(block)

    def _hear(self, frames: Frames, *, last: bool = False) -> list[Event]:
        if not len(frames):
            return []
        ends = self._utterances.feed(frames)
        found = [item for matcher in self._matchers for item in matcher.follow(frames)]
        if last:
            ends += self._utterances.flush()
            found += [item for matcher in self._matchers for item in matcher.flush()]
        passed = [item for item in found if isinstance(item, Event)]
        return passed + self._decide(frames, ends, [item for item in found if isinstance(item, Hit)], last=last)

    def _match(self, start: int, stop: int, *, inside: bool = False, only: str | None = None) -> Hit | None:
        """What any mode hears best in the frames `start:stop`."""
        frames = self._utterances.between(start, stop)
        able = (
            matcher
            for matcher in self._matchers
            if (only is None or only in matcher.labels) and (inside or len(frames) <= matcher.longest + 2 * MARGIN)
        )
        return closest(matcher.match(frames, inside=inside, only=only) for matcher in able) if len(frames) else None

    def _seconds(self, frame: int) -> float:
        return min(frame * FRAME, self._heard_samples) / RATE

    def _command(self, hit: Hit) -> Command:
        start, end, heard = self._seconds(hit.start), self._seconds(hit.stop), self._heard_samples / RATE
        return Command(start, end, hit.label, hit.score, hit.mode, heard, hit.phrase, hit.slots)
