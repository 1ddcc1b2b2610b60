"""Deciding what was a command. Most of what a device hears is none."""

from collections.abc import Sequence

from auricle.lexicon.events import Event, Wake
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.listener import Listener
from auricle.lexicon.speech.matcher import ACCEPTED, SPOT_EVERY, Hit, Matcher, closest
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME_S
from auricle.lexicon.speech.utterances import INNER_PAUSE, MARGIN, SHORTEST, Utterance

# All in frames.
_SETTLE = 6  # A command in running speech waits for a better reading.
_ONE_BREATH = 100  # Commands in speech with no pause are at least this far apart.
_OVERLAP = 5  # Two readings may disagree by this much on where a word ends.
_AMID_TALK = 100
_PROMPT = 4


class SpeechRecognizer(Listener):
    """Gives at most one command an utterance, whichever modes heard it."""

    def __init__(self, matchers: Sequence[Matcher], settings: SpeechSettings, *, classic: bool = False) -> None:
        super().__init__(matchers, settings, classic=classic)
        self._wake = settings.wake or None
        self._used_until = 0
        self._breath_until = 0
        self._woken: int | None = None
        self._spotted: Hit | None = None
        self._latest_score = 0.0

    def readings(self) -> dict[str, float]:
        return {"command_score": self._latest_score, "command_threshold": ACCEPTED}

    def _frames_until_due(self) -> int:
        utterances, due = self._utterances, super()._frames_until_due()
        if self._settings.in_running_speech:
            return SPOT_EVERY
        # A matcher that follows the stream decides in its own time, soon after the speech ends.
        followed = any(matcher.labels and not matcher.longest for matcher in self._matchers)
        return min(due, _PROMPT) if followed and not utterances.speaking and utterances.quiet_for < INNER_PAUSE else due

    def _decide(self, frames: Frames, ends: list[list[Utterance]], hits: list[Hit], *, last: bool) -> list[Event]:
        if self._settings.in_running_speech:
            events = self._spot(frames, hits, last=last)
            self._breath_until = 0 if ends else self._breath_until
            return events
        events = [event for readings in ends for event in self._judge(readings, hits)]
        return events + [event for hit in hits for event in self._act(hit)]

    def _judge(self, readings: list[Utterance], others: list[Hit]) -> list[Event]:
        """An utterance has ended. It may be a command, alone or with those just before it."""
        fresh = [one for one in readings if one.start >= self._used_until - _OVERLAP]
        apart = [one for one in fresh if one.apart or self._follows_wake(one.start)]
        only = None if self._awake(readings[0].start) else self._wake
        alone = [self._alone(one, only) for one in apart]
        if events := self._act(closest(alone + [hit for hit in others if only is None])):
            return events
        if self._wake is None or not apart:
            return []
        start, stop = apart[-1].start - MARGIN, apart[-1].stop + MARGIN
        opening = self._match(start, min(stop, start + self._longest), inside=True, only=self._wake)
        if opening is None or opening.start > start + 2 * MARGIN or stop - opening.stop < MARGIN + SHORTEST:
            return []
        events = self._act(opening)
        return events and events + self._act(self._match(opening.stop, stop))

    def _alone(self, utterance: Utterance, only: str | None) -> Hit | None:
        hit = self._match(max(utterance.start - MARGIN, self._used_until), utterance.stop + MARGIN, only=only)
        since = max(utterance.start - _AMID_TALK, self._used_until + MARGIN if self._used_until else 0)
        if hit and self._utterances.after_speech(utterance, since=since):
            self._latest_score = hit.score
            needed = max((each.amid_talk for each in self._matchers if each.mode == hit.mode), default=ACCEPTED)
            return hit if hit.score >= needed else None
        return hit

    def _spot(self, frames: Frames, hits: list[Hit], *, last: bool) -> list[Event]:
        hits = hits + [hit for matcher in self._matchers for hit in matcher.spot(frames)]
        events = []
        for hit in sorted(hits, key=lambda hit: hit.stop):
            if self._spotted and hit.start >= self._spotted.stop - _OVERLAP:
                events += self._act(self._spotted)
                self._spotted = None
            if self._counts(hit):
                self._spotted = closest([self._spotted, hit])
        if self._spotted and (last or frames.stop >= self._spotted.stop + _SETTLE):
            events += self._act(self._spotted)
            self._spotted = None
        return events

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
        if self._settings.in_running_speech and self._utterances.speaking:
            self._breath_until = hit.stop + _ONE_BREATH
        return [self._command(hit)]
