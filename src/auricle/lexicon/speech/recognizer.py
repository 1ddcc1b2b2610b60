"""Decide what was a command, for all the speech modes. Most of what a device hears is none."""

import logging
import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.lexicon.events import Command, Event, Wake
from auricle.lexicon.recognizer import Recognizer
from auricle.lexicon.speech.endpoints import FORESEEN, INNER_PAUSE, MARGIN, SHORTEST, Endpointer, Utterance
from auricle.lexicon.speech.extractor import LATE, FrameExtractor
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import ACCEPTED, SPOT_EVERY, Hit, Matcher, closest
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME, FRAME_S, POWER_FLOOR, STEP

log = logging.getLogger(__name__)

# All in frames.
_SETTLE = 6  # A command in running speech waits for a better reading.
_ONE_BREATH = 100  # Commands in speech with no pause are at least this far apart.
_OVERLAP = 5  # Two readings may disagree by this much on where a word ends.
AMID_TALK = 100  # Soon after as loud a voice, a stray word is far likelier than a command.
_PROMPT = 4

_SAME_VOICE_DB = 10


@dataclass(frozen=True)
class NearMiss(Event):
    """Something was nearly the `phrase` of the command `closest`, but its `word` did not fit.

    The label is always `near_miss`, so that a program which acts on labels does nothing.
    """

    type = "near_miss"
    closest: str = ""
    phrase: str = ""
    word: str = ""
    message: str = ""


class _HeldHit(NamedTuple):
    """A command or a near miss that waits until frame `until`, in case the speaker goes on."""

    hit: Hit
    until: int
    peak_db: float


class MatchingRecognizer(Recognizer):
    """Make the frames once for all matchers, and only when a decision may be due: cheap, and yet no later.

    Its blocks follow from the sound alone, so the events are the same however the stream arrives.
    """

    def __init__(self, matchers: Sequence[Matcher], settings: SpeechSettings, *, classic: bool = False) -> None:
        self._matchers, self._settings = matchers, settings
        self._extractor = FrameExtractor(classic=classic)
        self._endpointer = Endpointer(settings)
        self._waiting: list[Samples] = []
        self._waiting_samples = self._heard_samples = 0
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

    def refresh(self) -> None:
        now_s = self._heard_samples / RATE
        self._news += [replace(news, start=now_s, end=now_s) for each in self._matchers for news in each.refresh()]
        self._longest = max((matcher.longest for matcher in self._matchers), default=0)
        self._endpointer.keep = 2 * self._longest  # The wake phrase and a command may come in one breath.

    @property
    def matchers(self) -> Sequence[Matcher]:
        return self._matchers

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
        self._heard_samples += len(block)
        return self._extractor.feed(block)

    def _hear(self, frames: Frames, *, last: bool = False) -> list[Event]:
        if not len(frames):
            return []
        ends = self._endpointer.feed(frames)
        if self._endpointer.speaking and self._endpointer.until_next_end <= FORESEEN:
            ends += self._endpointer.foresee(self._extractor.levels_ahead().tolist())
        found = [item for matcher in self._matchers for item in matcher.follow(frames)]
        if last:
            ends += self._endpointer.flush()
            found += [item for matcher in self._matchers for item in matcher.flush()]
        passed = [item for item in found if isinstance(item, Event)]
        return passed + self._decide(frames, ends, [item for item in found if isinstance(item, Hit)], last=last)

    def _match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        """Return what any mode hears best in `frames`."""
        spoken = np.flatnonzero(frames.speech)
        length = spoken[-1] - spoken[0] if len(spoken) else 0
        able = (
            matcher
            for matcher in self._matchers
            if (only is None or only in matcher.labels) and (inside or length <= matcher.longest)
        )
        return closest(matcher.match(frames, inside=inside, only=only) for matcher in able) if len(frames) else None

    def _seconds(self, frame: int) -> float:
        return min(frame * FRAME, self._heard_samples) / RATE

    def _command(self, hit: Hit) -> Command:
        start, end, heard = self._seconds(hit.start), self._seconds(hit.stop), self._heard_samples / RATE
        return Command(start, end, hit.label, hit.score, hit.mode, heard, hit.phrase, hit.slots)


class SpeechRecognizer(MatchingRecognizer):
    """Give at most one command an utterance, whichever modes heard it.

    A near miss is always logged, and is an event too with `near_misses`.
    """

    def __init__(
        self, matchers: Sequence[Matcher], settings: SpeechSettings, *, classic: bool = False, near_misses: bool = False
    ) -> None:
        super().__init__(matchers, settings, classic=classic)
        self._wake, self._near_misses = settings.wake or None, near_misses
        self._used_until = 0
        self._breath_until = 0
        self._woken: int | None = None
        self._held: _HeldHit | None = None
        self._spotted: Hit | None = None
        self._latest_score = 0.0

    def retune(self, matchers: Sequence[Matcher], settings: SpeechSettings) -> None:
        """Go on with other matchers and settings. What was heard stays, so a sentence is still judged whole."""
        retired = [matcher for matcher in self._matchers if matcher not in matchers]
        if not retired and (len(matchers), settings) == (len(self._matchers), self._settings):
            return
        now_s = self._heard_samples / RATE
        for event in (event for matcher in retired for event in matcher.retire()):
            self._news.append(event if event.end else replace(event, start=now_s, end=now_s))
        if (settings.wake or None) != self._wake:
            self._wake, self._woken = settings.wake or None, None
        if self._held and not any(self._held.hit.label in matcher.labels for matcher in matchers):
            self._held = None
        if self._spotted and not any(self._spotted.label in matcher.labels for matcher in matchers):
            self._spotted = None
        self._matchers, self._settings = matchers, settings
        self._endpointer.retune(settings)
        self.refresh()

    def readings(self) -> dict[str, float]:
        return {"command_score": self._latest_score, "command_threshold": ACCEPTED}

    def _frames_until_due(self) -> int:
        endpointer, due = self._endpointer, super()._frames_until_due()
        if self._held and self._held.until > endpointer.now:
            due = min(due, self._held.until - endpointer.now)
        if self._settings.in_running_speech:
            return min(due, SPOT_EVERY)
        # A matcher that follows the stream decides in its own time, soon after the speech ends.
        followed = any(matcher.labels and not matcher.longest for matcher in self._matchers)
        return min(due, _PROMPT) if followed and not endpointer.speaking and endpointer.quiet_for < INNER_PAUSE else due

    def _decide(self, frames: Frames, ends: list[list[Utterance]], hits: list[Hit], *, last: bool) -> list[Event]:
        events = [event for readings in ends for event in self._judge(readings, hits)]
        if self._settings.in_running_speech:
            events += self._spot(frames, hits, last=last)
            if ends:
                self._breath_until = min(self._breath_until, ends[-1][0].stop - _OVERLAP)
        else:
            events += [event for hit in hits for event in self._act(hit)]
        held, endpointer = self._held, self._endpointer
        if held and (last or (endpointer.now >= held.until and endpointer.peak_db < held.peak_db - _SAME_VOICE_DB)):
            events += self._release()
        return events

    def _judge(self, readings: list[Utterance], others: list[Hit]) -> list[Event]:
        """Decide on an utterance that has ended. It may be a command, alone or with those just before it."""
        newest = readings[0]
        events = self._release() if self._held and newest.start > self._held.until else []
        fresh = [one for one in readings if one.start >= self._used_until - _OVERLAP]
        apart = [one for one in fresh if one.apart or self._follows_wake(one.start)]
        only = None if self._awake(readings[-1].start) or self._awake(newest.start) else self._wake
        hit: Hit | None = None
        for one in reversed(apart):  # The longest first: a command is not the tail of a longer one.
            if (hit := closest([hit, self._alone(one, only)])) and hit.accepted:
                break
        hit = closest([hit, *(others if only is None else ())])
        until, peak_db = newest.stop + INNER_PAUSE, readings[-1].peak_db
        if hit and self._counts(hit):
            if self._held and self._held.hit.accepted and hit.start >= self._held.hit.stop - _OVERLAP:
                events += self._release()
            self._held, self._spotted = _HeldHit(hit, until, peak_db), None
            return events if hit.may_continue and hit.label != self._wake else events + self._release()
        if self._held is None or newest.peak_db > self._held.peak_db - _SAME_VOICE_DB:
            # If the speaker went on with words that are no command, what waited was only the start of them.
            self._held = _HeldHit(hit, until, peak_db) if hit and hit.failed_word else None
        return events + (self._wake_and_command(apart[-1]) if self._wake and apart else [])

    def _wake_and_command(self, utterance: Utterance) -> list[Event]:
        """Look for the wake phrase at the start of an utterance, and for a command in the same breath."""
        start, stop = utterance.start - MARGIN, utterance.stop + MARGIN
        frames = self._endpointer.frames_of(utterance)
        opening = self._match(frames.between(start, start + self._longest), inside=True, only=self._wake)
        if opening is None or opening.start > start + 2 * MARGIN or stop - opening.stop < MARGIN + SHORTEST:
            return []
        if opening.phrase and not opening.accepted:  # It opens the utterance, so it is judged as if it stood apart.
            opening = closest([opening, self._match(frames.between(start, opening.stop + 1), only=self._wake)])
        if opening is None or not (events := self._act(opening)):
            return []
        self._endpointer.start_last_at(opening.stop)
        hit = self._match(frames.between(opening.stop, frames.stop))
        waits = hit and (hit.may_continue if hit.accepted else hit.failed_word)
        self._held = _HeldHit(hit, utterance.stop + INNER_PAUSE, utterance.peak_db) if hit and waits else None
        return events if waits else events + self._act(hit)

    def _alone(self, utterance: Utterance, only: str | None) -> Hit | None:
        frames = self._endpointer.frames_of(utterance)
        hit = self._match(frames.between(self._used_until, frames.stop), only=only)
        commanded = self._held.hit.stop if self._held and self._held.hit.accepted else self._used_until
        since = max(utterance.start - AMID_TALK, commanded + MARGIN if commanded else 0)
        if hit and self._endpointer.after_speech(utterance, since=since):
            self._latest_score = hit.score
            needed = max((each.amid_talk for each in self._matchers if each.mode == hit.mode), default=ACCEPTED)
            return hit if hit.score >= needed else None
        return hit

    def _release(self) -> list[Event]:
        held, self._held = self._held, None
        if held is None or held.hit.accepted:
            return self._act(held.hit if held else None)
        hit, phrase, word = held.hit, held.hit.phrase or held.hit.label, held.hit.failed_word or ""
        if hit.start < self._used_until - _OVERLAP:
            return []
        message = f'Nothing was done: that was closest to "{phrase}", but "{word}" did not fit'
        log.info(message)
        start, end = self._seconds(hit.start), self._seconds(hit.stop)
        miss = NearMiss(start, end, NearMiss.type, hit.score, hit.label, phrase, word, message)
        return [miss] if self._near_misses else []

    def _spot(self, frames: Frames, hits: list[Hit], *, last: bool) -> list[Event]:
        hits = hits + [hit for matcher in self._matchers for hit in matcher.spot(frames)]
        events = []
        for hit in sorted(hits, key=lambda hit: hit.stop):
            if self._spotted and hit.start >= self._spotted.stop - _OVERLAP and hit.accepted:
                events += self._act(self._spotted)
                self._spotted = None
            if self._counts(hit):
                longer = self._spotted and self._spotted.may_continue and hit.stop > self._spotted.stop + _OVERLAP
                self._spotted = hit if longer else closest([self._spotted, hit])
        if self._spotted and (last or self._has_settled(self._spotted)):
            events += self._act(self._spotted)
            self._spotted = None
        return events

    def _has_settled(self, hit: Hit) -> bool:
        endpointer = self._endpointer
        if hit.may_continue and hit.label != self._wake:
            return endpointer.quiet_for >= INNER_PAUSE or endpointer.now >= hit.start + self._longest
        return endpointer.now >= hit.stop + _SETTLE

    def _awake(self, frame: int) -> bool:
        window = self._settings.wake_window_s / FRAME_S
        return self._wake is None or (self._woken is not None and frame <= self._woken + window)

    def _follows_wake(self, frame: int) -> bool:
        return self._woken == self._used_until and frame <= self._used_until + INNER_PAUSE

    def _counts(self, hit: Hit) -> bool:
        self._latest_score = hit.score
        fresh = hit.start >= max(self._used_until - _OVERLAP, self._breath_until)
        return hit.accepted and fresh and (hit.label == self._wake or self._awake(hit.start))

    def _act(self, hit: Hit | None) -> list[Event]:
        if hit is None or not self._counts(hit):
            return []
        self._used_until = hit.stop
        if hit.label == self._wake:
            self._woken = hit.stop
            return [Wake(self._seconds(hit.start), self._seconds(hit.stop), hit.label, hit.score)]
        if self._settings.in_running_speech and self._endpointer.speaking:
            self._breath_until = hit.stop + _ONE_BREATH
        return [self._command(hit)]


class BestCommandRecognizer(MatchingRecognizer):
    """Name the closest command at the end of the stream, even one that would be rejected: `analyze --best`."""

    _best: Hit | None = None
    _searched_until = 0

    def refresh(self) -> None:
        super().refresh()
        for matcher in self._matchers:
            matcher.closest_wanted = True

    def _decide(self, frames: Frames, ends: list[list[Utterance]], hits: list[Hit], *, last: bool) -> list[Event]:
        found: list[Hit | None] = [self._best, *hits]
        for readings in ends:
            found += [self._match(self._endpointer.frames_of(one)) for one in readings]
        # Speech that is too long to be a command is searched for one, in windows that overlap by half.
        overlong = self._endpointer.spoken_for > self._longest > 0
        if overlong and frames.stop >= self._searched_until + self._longest:
            self._searched_until = frames.stop
            found.append(self._latest(frames))
        elif any(readings[0].stop - readings[0].start > self._longest > 0 for readings in ends):
            found.append(self._latest(frames))
        self._best = closest(found)
        if not last:
            return []
        hit = self._best or self._latest(frames) or self._any(frames)
        return [self._command(hit)] if hit else []

    def _latest(self, frames: Frames) -> Hit | None:
        return self._match(self._endpointer.between(frames.start - 2 * self._longest, frames.stop), inside=True)

    def _any(self, frames: Frames) -> Hit | None:
        """Name the first command: where nothing fits at all, each is as close as any other."""
        named = ((matcher.mode, label) for matcher in self._matchers for label in matcher.labels)
        return next((Hit(mode, label, 0, frames.stop, 0.0) for mode, label in named), None)
