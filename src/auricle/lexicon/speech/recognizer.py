"""Schedule the work of all the speech modes: make frames when a decision may be due, and hand them on.

`reading` finds what was said in an utterance, `spotting` in running speech, and `policy` decides what comes of it.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from auricle.dsp import Samples
from auricle.lexicon.events import Event
from auricle.lexicon.recognizer import Recognizer
from auricle.lexicon.speech.endpoints import FORESEEN, INNER_PAUSE, Endpointer, Utterance
from auricle.lexicon.speech.extractor import LATE, FrameExtractor
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import ACCEPTED, SPOT_EVERY, Hit, Matcher, MatcherSet, closest
from auricle.lexicon.speech.policy import CommandPolicy, Confirmed, StreamClock
from auricle.lexicon.speech.reading import UtteranceReader
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME, POWER_FLOOR, STEP
from auricle.lexicon.speech.spotting import RunningSpeech

_PROMPT = 4  # Frames.


class MatchingRecognizer(Recognizer):
    """Make the frames once for all matchers, and only when a decision may be due: cheap, and yet no later.

    Its blocks follow from the sound alone, so the events are the same however the stream arrives.
    """

    def __init__(self, matchers: Sequence[Matcher], settings: SpeechSettings, *, classic: bool = False) -> None:
        self._matchers, self._clock = MatcherSet(matchers), StreamClock()
        self._extractor = FrameExtractor(classic=classic)
        self._endpointer = Endpointer(settings)
        self._waiting: list[Samples] = []
        self._waiting_samples = 0
        self._due_samples = self._latest_samples = STEP
        self._news: list[Event] = []
        self.refresh()

    @abstractmethod
    def _decide(self, frames: Frames, ends: list[list[Utterance]], hits: list[Hit], *, last: bool) -> list[Event]:
        """Return the events of the next frames, given the utterances that end in them and the hits of `follow`."""

    def _frames_until_due(self) -> int:
        return self._endpointer.until_next_end

    def feed(self, samples: Samples) -> list[Event]:
        events, self._news = self._news, []
        while self._waiting_samples + len(samples) >= self._due_samples:
            needed = self._due_samples - self._waiting_samples
            self._gather(samples[:needed])
            samples = samples[needed:]
            if self._due_samples < self._latest_samples and not self._has_gone_quiet():
                self._due_samples = self._latest_samples
            else:
                events += self._hear(self._frames())
                self._schedule()
        self._gather(samples)
        return events

    def flush(self) -> list[Event]:
        events, self._news = self._news, []
        return events + self._hear(self._frames()) + self._hear(self._extractor.flush(), last=True)

    def spare_samples(self) -> int:
        return self._due_samples - self._waiting_samples

    def refresh(self) -> None:
        now_s = self._clock.now_s
        self._news += [replace(news, start=now_s, end=now_s) for each in self.matchers for news in each.refresh()]
        self._endpointer.keep = 2 * self._matchers.longest()  # Several commands may come in one breath.

    @property
    def matchers(self) -> Sequence[Matcher]:
        return self._matchers.all

    def _gather(self, samples: Samples) -> None:
        self._waiting.append(samples.copy())  # The caller may reuse its buffer.
        self._waiting_samples += len(samples)

    def _schedule(self) -> None:
        """Set when the next decision is due at the latest, and before that, when an end might be foreseen."""
        latest, endpointer = self._frames_until_due(), self._endpointer
        early = endpointer.until_next_end - FORESEEN if endpointer.speaking else 0
        due = min(early, latest) if early > 0 else latest
        self._due_samples, self._latest_samples = (-(-frames * FRAME // STEP) * STEP for frames in (due, latest))

    def _has_gone_quiet(self) -> bool:
        """Guess from the samples that wait whether an end can be foreseen. Amid talk, that spares the model a call."""
        latest = np.concatenate(self._waiting)[-LATE * FRAME :]
        return self._endpointer.is_faint(10 * math.log10(float(latest @ latest) / len(latest) + POWER_FLOOR))

    def _frames(self) -> Frames:
        block = np.concatenate(self._waiting or [np.empty(0, np.float32)])
        self._waiting, self._waiting_samples = [], 0
        self._clock.heard_samples += len(block)
        return self._extractor.feed(block)

    def _hear(self, frames: Frames, *, last: bool = False) -> list[Event]:
        if not len(frames):
            return []
        ends = self._endpointer.feed(frames)
        if self._endpointer.speaking and self._endpointer.until_next_end <= FORESEEN:
            ends += self._endpointer.foresee(self._extractor.levels_ahead().tolist())
        found = [item for matcher in self.matchers for item in matcher.follow(frames)]
        if last:
            ends += self._endpointer.flush()
            found += [item for matcher in self.matchers for item in matcher.flush()]
        passed = [item for item in found if isinstance(item, Event)]
        return passed + self._decide(frames, ends, [item for item in found if isinstance(item, Hit)], last=last)


class SpeechRecognizer(MatchingRecognizer):
    """Give each command once, whichever modes heard it. Those in `confirmed` wait for a "yes".

    A near miss is always logged, and is an event too with `near_misses`.
    """

    def __init__(
        self,
        matchers: Sequence[Matcher],
        settings: SpeechSettings,
        confirmed: Confirmed | None = None,
        *,
        classic: bool = False,
        near_misses: bool = False,
    ) -> None:
        super().__init__(matchers, settings, classic=classic)
        endpointer = self._endpointer
        self._policy = CommandPolicy(settings, confirmed or {}, self._clock, endpointer, near_misses=near_misses)
        self._reader = UtteranceReader(self._matchers, endpointer, self._policy)
        self._running = RunningSpeech(self._matchers, endpointer, self._policy)

    def retune(self, matchers: Sequence[Matcher], settings: SpeechSettings, confirmed: Confirmed | None = None) -> None:
        """Go on with other matchers and settings. What was heard stays, so a sentence is still judged whole."""
        self._news += self._policy.retune(settings, confirmed or {})
        retired = [matcher for matcher in self.matchers if matcher not in matchers]
        now_s = self._clock.now_s
        for event in (event for matcher in retired for event in matcher.retire()):
            self._news.append(event if event.end else replace(event, start=now_s, end=now_s))
        self._matchers.all = matchers
        self._reader.drop_unknown()
        self._running.drop_unknown()
        self._endpointer.retune(settings)
        self.refresh()

    def readings(self) -> dict[str, float]:
        return {"command_threshold": ACCEPTED, **self._policy.readings()}

    def _frames_until_due(self) -> int:
        endpointer, due = self._endpointer, super()._frames_until_due()
        if self._reader.waits_until > endpointer.now:
            due = min(due, self._reader.waits_until - endpointer.now)
        if self._policy.settings.in_running_speech:
            return min(due, SPOT_EVERY)
        # A matcher that follows the stream decides in its own time, soon after the speech ends.
        followed = any(matcher.labels and not matcher.longest for matcher in self.matchers)
        return min(due, _PROMPT) if followed and not endpointer.speaking and endpointer.quiet_for < INNER_PAUSE else due

    def _decide(self, frames: Frames, ends: list[list[Utterance]], hits: list[Hit], *, last: bool) -> list[Event]:
        events = [event for readings in ends for event in self._reader.read(readings, hits)]
        if self._policy.settings.in_running_speech:
            events += self._running.hear(frames, hits, ended=ends[-1][0] if ends else None, last=last)
        else:
            events += [event for hit in hits for event in self._policy.take(hit)]
        return events + self._reader.go_on(last=last) + self._policy.expire(last=last)


class BestCommandRecognizer(MatchingRecognizer):
    """Name the closest command at the end of the stream, even one that would be rejected: `analyze --best`."""

    _best: Hit | None = None
    _searched_until = 0

    def refresh(self) -> None:
        super().refresh()
        for matcher in self.matchers:
            matcher.closest_wanted = True

    def _decide(self, frames: Frames, ends: list[list[Utterance]], hits: list[Hit], *, last: bool) -> list[Event]:
        found: list[Hit | None] = [self._best, *hits]
        longest = self._matchers.longest()
        for readings in ends:
            found += [self._matchers.match(self._endpointer.frames_of(one)) for one in readings]
        # Speech that is too long to be a command is searched for one, in windows that overlap by half.
        overlong = self._endpointer.spoken_for > longest > 0
        if overlong and frames.stop >= self._searched_until + longest:
            self._searched_until = frames.stop
            found.append(self._latest(frames))
        elif any(readings[0].stop - readings[0].start > longest > 0 for readings in ends):
            found.append(self._latest(frames))
        self._best = closest(found)
        if not last:
            return []
        hit = self._best or self._latest(frames) or self._any(frames)
        return [self._clock.command(hit)] if hit else []

    def _latest(self, frames: Frames) -> Hit | None:
        held = self._endpointer.between(frames.start - self._endpointer.keep, frames.stop)
        return self._matchers.match(held, inside=True)

    def _any(self, frames: Frames) -> Hit | None:
        """Name the first command: where nothing fits at all, each is as close as any other."""
        named = ((matcher.mode, label) for matcher in self.matchers for label in matcher.labels)
        return next((Hit(mode, label, 0, frames.stop, 0.0) for mode, label in named), None)
