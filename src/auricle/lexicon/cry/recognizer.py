"""The `cry` mode: gate, detector, one alert an episode, and then the hint."""

from dataclasses import replace
from functools import partial

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.blocks import History
from auricle.lexicon.cry import prints
from auricle.lexicon.cry.detectors import Detector, threshold
from auricle.lexicon.cry.episode import Episode, find_onset
from auricle.lexicon.cry.features import STEP
from auricle.lexicon.cry.gate import Gate
from auricle.lexicon.cry.hints import Hint, Knowledge
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.cry.worker import Worker
from auricle.lexicon.events import CryEnded, CryNeed, CryStarted, Event
from auricle.lexicon.recognizer import Recognizer
from auricle.lexicon.threads import StartThread, start_thread

HISTORY = 31 * RATE
"""Enough for the longest window that a classifier may have."""
DOUBT = 0.3
LAG = 2 * RATE
MAX_LAG = 10 * RATE
"""The onset is sought from `LAG` before the score reached `DOUBT` of the threshold, and no further back than this."""
SUSTAIN = 0.5
"""An episode goes on while the score reaches this share of the threshold."""
MAX_QUIETED_S = 60
"""A sound that was marked `not-a-cry` alerts all the same once it has sounded like crying for this long."""
MAX_OWED = 8


class CryRecognizer(Recognizer):
    def __init__(
        self,
        settings: CrySettings,
        detector: Detector,
        knowledge: Knowledge,
        *,
        live: bool = False,
        start_thread: StartThread = start_thread,
    ) -> None:
        self.sensitivity = settings.sensitivity
        self._settings, self._detector, self._knowledge = settings, detector, knowledge
        self._gate = Gate(simple=settings.method.segmentation == "simple")
        self._heard = History(HISTORY)
        self._held: Samples = np.empty(0, np.float32)
        self._was_open = False
        self._score = 0.0
        self._calm = self._quieted = self._quieted_at = 0
        self._episode: Episode | None = None
        self._unended: tuple[Episode, Hint] | None = None
        """The episode whose `cry_ended` has not gone out."""
        self._worker = Worker(threaded=live, start_thread=start_thread)
        self._events = knowledge.reload()

    def feed(self, samples: Samples) -> list[Event]:
        # A failed hint is raised by the call after it, so that it cannot take an alert down with it.
        self._worker.check()
        self._collect()
        joined = np.concatenate((self._held, samples)) if len(self._held) else samples
        whole = len(joined) - len(joined) % STEP
        self._held = joined[whole:].copy()
        if whole:
            for step, is_open in self._gate.steps(joined[:whole]):
                self._step(step, is_open)
        events, self._events = self._events, []
        return events

    def flush(self) -> list[Event]:
        end_s = (self._heard.stop + len(self._held)) / RATE
        try:
            if len(self._held):
                for step, is_open in self._gate.steps(np.pad(self._held, (0, STEP - len(self._held)))):
                    self._step(step, is_open)
            self._end()
        finally:
            self._worker.finish(within_s=20)
        self._worker.check()
        self._collect()
        self._give_up()
        return [_ending_by(event, end_s) for event in self._events]

    def readings(self) -> dict[str, float]:
        return {"cry_score": self._score, "cry_threshold": threshold(self.sensitivity)}

    def refresh(self) -> None:
        if not self._worker.owed:
            self._worker.submit(self._knowledge.reload)

    def _step(self, samples: Samples, is_open: bool) -> None:
        self._heard.append(samples)
        self._score = self._detector.score(self._heard, not self._was_open) if is_open else 0.0
        self._was_open = is_open
        if self._episode or self._score < DOUBT * threshold(self.sensitivity):
            self._calm = self._heard.stop
        if self._episode:
            self._follow(self._episode)
        elif is_open and self._score >= threshold(self.sensitivity) and not self._is_quieted():
            self._alert()

    def _is_quieted(self) -> bool:
        now, known = self._heard.stop, self._knowledge.quieted
        if not known:
            return False
        self._quieted = STEP + self._quieted * (now - self._quieted_at < self._settings.end_after_s * RATE)
        self._quieted_at = now
        recent = self._heard.read(now - prints.VIEW, now)
        return self._quieted < MAX_QUIETED_S * RATE and prints.likeness(recent, known) >= prints.SAME

    def _alert(self) -> None:
        self._give_up()
        now = self._heard.stop
        earliest = max(self._calm + STEP - LAG, now - MAX_LAG)
        self._episode = Episode(self._heard, find_onset(self._heard, earliest, self._settings.method))
        onset_s = self._episode.onset / RATE
        self._unended = (self._episode, Hint(onset_s, self._settings.method, self._knowledge))
        self._events.append(CryStarted(onset_s, now / RATE, "cry", self._score))

    def _follow(self, episode: Episode) -> None:
        if self._score >= SUSTAIN * threshold(self.sensitivity):
            episode.extend(self._heard, self._gate.sounded)
        if self._heard.stop - episode.cried >= self._settings.end_after_s * RATE:
            self._end()
        else:
            self._weigh(episode)

    def _weigh(self, episode: Episode, *, last: bool = False) -> None:
        stretch = episode.stretch(self._heard.stop, last=last)
        if stretch and self._unended and self._worker.owed < MAX_OWED:
            self._worker.submit(partial(self._unended[1].hear, *stretch, self._heard.stop / RATE))
            self._collect()

    def _end(self) -> None:
        episode, self._episode = self._episode, None
        if episode and self._unended:
            self._weigh(episode, last=True)
            if self._worker.owed < MAX_OWED:
                self._worker.submit(partial(self._unended[1].ended, episode.end / RATE))
                self._collect()
            else:
                self._give_up()

    def _give_up(self) -> None:
        """End the last episode with the hint as it stands, rather than keep the next alert waiting for the worker."""
        if self._unended:
            (episode, hint), self._unended = self._unended, None
            self._events += hint.ended(episode.end / RATE)

    def _collect(self) -> None:
        for event in self._worker.collect():
            if isinstance(event, CryNeed | CryEnded):
                if not self._unended or event.start != self._unended[0].onset / RATE:
                    continue
                if isinstance(event, CryEnded):
                    self._unended = None
                self._events.append(event)
            else:
                self._events.append(replace(event, start=self._heard.stop / RATE, end=self._heard.stop / RATE))


def _ending_by(event: Event, end_s: float) -> Event:
    """The last step is filled up with silence, which is no part of the stream."""
    return replace(event, start=min(event.start, end_s), end=min(event.end, end_s))
