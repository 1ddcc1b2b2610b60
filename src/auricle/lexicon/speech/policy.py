r"""Decide what comes of words that were heard: the wake phrase, a command, a question and its answer.

    ASLEEP --wake phrase--> AWAKE --command--> ASLEEP
                              \--command with `confirm`--> ASKING --yes, no, another command or time--> ASLEEP

With no wake phrase, AWAKE takes the place of ASLEEP. Times are frames of the stream.
"""

import logging
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from enum import Enum, auto

from auricle.dsp import RATE, Floats
from auricle.lexicon.events import Cancelled, Command, Event, NearMiss, Question, Wake
from auricle.lexicon.speech.endpoints import INNER_PAUSE, Endpointer
from auricle.lexicon.speech.matcher import ANY, OVERLAP, Hit
from auricle.lexicon.speech.settings import SpeechSettings, label_key
from auricle.lexicon.speech.spectra import FRAME, FRAME_S
from auricle.lexicon.speech.voices import is_same_voice, voice_of

log = logging.getLogger(__name__)

Confirmed = Mapping[str, object]
"""By `label_key`, the commands that wait for a "yes", each with what it does. A question ends if that changes."""

MOST_IN_A_BREATH = 4
_JOIN_WITHIN = 75  # After a command, "and" may bring another for this long.
_LONGEST_ANSWER = 75  # An answer that began in time is waited for this long.
_WHY_CANCELLED = {
    "no": "the answer was no",
    "no_answer": "no answer came",
    "other_command": "another command came first",
    "settings": "the settings changed",
}


class State(Enum):
    ASLEEP = auto()
    """Only the wake phrase counts."""
    AWAKE = auto()
    """Any command counts."""
    ASKING = auto()
    """A command waits for its answer. Others count as they would without the question, and cancel it."""


class StreamClock:
    """Count the samples that were heard, and turn frames into the times of events."""

    heard_samples = 0

    @property
    def now_s(self) -> float:
        return self.heard_samples / RATE

    def span_s(self, hit: Hit) -> tuple[float, float]:
        return min(hit.start * FRAME / RATE, self.now_s), min(hit.stop * FRAME / RATE, self.now_s)

    def command(self, hit: Hit) -> Command:
        return Command(*self.span_s(hit), hit.label, hit.score, hit.mode, self.now_s, hit.phrase, hit.slots)


class CommandPolicy:
    """Say which words can matter now, and turn those that were heard into events."""

    def __init__(
        self,
        settings: SpeechSettings,
        confirmed: Confirmed,
        clock: StreamClock,
        endpointer: Endpointer,
        *,
        near_misses: bool = False,
    ) -> None:
        self.settings, self._confirmed, self._near_misses = settings, confirmed, near_misses
        self._clock, self._endpointer = clock, endpointer
        self.used_until = 0
        """The speech before this frame has been taken for something."""
        self.latest_score = 0.0
        self._woken_at = self._commanded_at = -math.inf
        self._asked: list[Hit] = []
        self._request: deque[tuple[Hit, Floats]] = deque(maxlen=MOST_IN_A_BREATH)  # Its commands, and their voices.

    def state(self, frame: int) -> State:
        """Return the state that holds for speech which begins at `frame`."""
        if self._asked and frame <= self._answer_by:
            return State.ASKING
        return State.AWAKE if self.takes_commands(frame) else State.ASLEEP

    def wanted(self, frame: int) -> tuple[str | None, ...]:
        """List the labels that can matter in speech which begins at `frame`. `ANY` includes the wake phrase."""
        match self.state(frame):
            case State.ASLEEP:
                return (self.settings.wake,)
            case State.AWAKE:
                return (ANY,)
            case State.ASKING:
                return self.settings.no, self.settings.yes, ANY if self.takes_commands(frame) else self.settings.wake

    def takes_commands(self, frame: int) -> bool:
        return not self.settings.wake or frame <= self._woken_at + self.settings.wake_window_s / FRAME_S

    def follows_wake(self, frame: int) -> bool:
        """Tell whether speech at `frame` comes straight after the wake phrase, and so needs no pause before it."""
        return self._woken_at == self.used_until and frame <= self.used_until + INNER_PAUSE

    def may_join(self, frame: int) -> bool:
        """Tell whether speech at `frame` may add a command to the request that was just taken."""
        return self._commanded_at == self.used_until and frame <= self.used_until + _JOIN_WITHIN

    def is_command(self, hit: Hit) -> bool:
        """Tell a command from the wake phrase and the answers. A recorded answer is never a command."""
        is_answer = self._is_answer(hit) and (hit.phrase is None or bool(self._asked))
        return hit.label != self.settings.wake and not is_answer

    def counts(self, hit: Hit, *, joined: bool = False) -> bool:
        """Tell whether `hit` would be taken. It is `joined` if it goes on with the request before it."""
        self.latest_score = hit.score
        if not hit.accepted or hit.start < self.used_until - OVERLAP:
            return False
        if self.is_command(hit):
            return self.takes_commands(hit.start) or (joined and self._commanded_at == self.used_until)
        return hit.label == self.settings.wake or self.state(hit.start) is State.ASKING

    def take(self, hit: Hit, *, joined: bool = False) -> list[Event]:
        """Act on `hit` if it counts, and move to the next state."""
        if not self.counts(hit, joined=joined):
            return []
        self.used_until = hit.stop
        if hit.label == self.settings.wake:
            self._woken_at = hit.stop
            self._request.clear()
            return [Wake(*self._clock.span_s(hit), hit.label, hit.score)]
        events = self._command(hit, joined=joined) if self.is_command(hit) else self._answer(hit)
        if not self.settings.stay_awake:
            self._woken_at = -math.inf
        return events

    def miss(self, hit: Hit) -> list[Event]:
        """Tell of a command that was rejected for one word."""
        if hit.start < self.used_until - OVERLAP or not self.is_command(hit):
            return []
        phrase, word = _words(hit), hit.failed_word or ""
        message = f'Nothing was done: that was closest to "{phrase}", but "{word}" did not fit'
        log.info(message)
        miss = NearMiss(*self._clock.span_s(hit), NearMiss.type, hit.score, hit.label, phrase, word, message)
        return [miss] if self._near_misses else []

    def expire(self, *, last: bool) -> list[Event]:
        """End a question whose time is up, or whose stream is."""
        if not self._asked:
            return []
        patience = _LONGEST_ANSWER if self._endpointer.speaking else 0
        return self._cancel("no_answer") if last or self._endpointer.now > self._answer_by + patience else []

    def retune(self, settings: SpeechSettings, confirmed: Confirmed) -> list[Event]:
        """Go on with other settings. A "yes" must not do something other than what was asked about."""
        keys = [label_key(hit.label) for hit in self._asked]
        is_changed = any(confirmed.get(key) != self._confirmed.get(key) for key in keys)
        if settings.wake != self.settings.wake:
            self._woken_at = -math.inf
        self.settings, self._confirmed = settings, confirmed
        return self._cancel("settings") if is_changed else []

    def readings(self) -> dict[str, float]:
        """Give the latest score and, while a question is open, the seconds that are left to answer it."""
        left = {"answer_within_s": max(1, self._answer_by - self._endpointer.now) * FRAME_S} if self._asked else {}
        return {"command_score": self.latest_score, **left}

    @property
    def _answer_by(self) -> float:
        return self._asked[-1].stop + self.settings.confirm_s / FRAME_S

    def _is_answer(self, hit: Hit) -> bool:
        return bool(self._confirmed) and hit.label in (self.settings.yes, self.settings.no)

    def _command(self, hit: Hit, *, joined: bool) -> list[Event]:
        voice = voice_of(self._endpointer.between(hit.start, hit.stop))
        if self._is_reply(hit, voice):
            log.info('"%s" came again in another voice, and is taken for a reply (speech.reply_s)', _words(hit))
            return []
        self._asked = [asked for asked in self._asked if not _means_the_same(asked, hit)]
        events = [] if joined else self._cancel("other_command")
        if not joined:
            self._request.clear()
        self._request.append((hit, voice))
        self._commanded_at = hit.stop
        return [*events, self._ask(hit) if label_key(hit.label) in self._confirmed else self._clock.command(hit)]

    def _is_reply(self, hit: Hit, voice: Floats) -> bool:
        """Tell whether a loudspeaker says the last request back, as in "opened the garage door"."""
        reply_s = self.settings.reply_s
        is_soon = reply_s > 0 and (hit.start - self._commanded_at) * FRAME_S < reply_s
        return is_soon and any(
            _means_the_same(hit, one) and not is_same_voice(voice, its) for one, its in self._request
        )

    def _ask(self, hit: Hit) -> Question:
        self._asked.append(hit)
        within_s = self.settings.confirm_s
        message = f'Say "{self.settings.yes}" within {within_s:g} s to confirm "{_words(hit)}"'
        log.info(message)
        span = self._clock.span_s(hit)
        return Question(*span, Question.type, hit.score, hit.label, within_s, hit.phrase, hit.slots, message)

    def _answer(self, answer: Hit) -> list[Event]:
        if answer.label == self.settings.no:
            return self._cancel("no")
        asked, self._asked, self._commanded_at = self._asked, [], answer.stop
        # Each spans the answer too, so that a gap or a recording between the two voids it, and it is not late.
        return [replace(self._clock.command(replace(hit, stop=answer.stop)), confirmed=True) for hit in asked]

    def _cancel(self, reason: str) -> list[Event]:
        asked, self._asked = self._asked, []
        events: list[Event] = []
        for hit in asked:
            message = f'"{_words(hit)}" was not done, since {_WHY_CANCELLED[reason]}'
            log.info(message)
            span = self._clock.span_s(hit)[0], self._clock.now_s
            events.append(Cancelled(*span, Cancelled.type, hit.score, hit.label, reason, hit.phrase, message))
        return events


def _words(hit: Hit) -> str:
    return hit.phrase or hit.label


def _means_the_same(one: Hit, other: Hit) -> bool:
    return (label_key(one.label), one.slots) == (label_key(other.label), other.slots)
