"""Run the `cry` mode: the gate, a detector, one alert an episode, the hint, the safety net and the alarms."""

from dataclasses import replace
from functools import partial

import numpy as np

from auricle.common.threads import StartThread, start_thread
from auricle.dsp import RATE, Samples
from auricle.lexicon.cry import fingerprints
from auricle.lexicon.cry.alarms import AlarmDetector
from auricle.lexicon.cry.detectors import Detector, Hearing, threshold
from auricle.lexicon.cry.episode import CryEpisode, NeedEstimator, ReferenceSource, find_onset
from auricle.lexicon.cry.features import STEP, CryGate, GatedStep
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.cry.short_sounds import ShortSoundDetector
from auricle.lexicon.cry.sustained import SustainedSoundDetector
from auricle.lexicon.cry.worker import JobRunner
from auricle.lexicon.events import CryEnded, CryNeed, CryStarted, Event
from auricle.lexicon.recognizer import Recognizer

DOUBT = 0.3
LAG = 2 * RATE
MAX_LAG = 10 * RATE
"""The onset is sought from `LAG` before the score reached `DOUBT` of the threshold, and no further back than this."""
SUSTAIN = 0.5
"""An episode goes on while the score reaches this share of the threshold."""
MAX_QUIETED_S = 60
"""A sound that was marked `not-a-cry` alerts all the same once it has sounded like crying for this long."""
MAX_PENDING = 8
"""With this many jobs unfinished, the hint is cut short and no more are queued."""
RETUNED = ("sensitivity", "end_after_s", "sustained_sound", "short_sounds")
"""The settings that `retune` takes up. A change of any other needs a new recognizer."""


class CryRecognizer(Recognizer):
    """Raise one alert for each episode of crying, and follow it with a hint at the need."""

    def __init__(
        self,
        settings: CrySettings,
        detector: Detector,
        references: ReferenceSource,
        *,
        live: bool = False,
        start_thread: StartThread = start_thread,
    ) -> None:
        self.sensitivity = settings.sensitivity
        self._settings, self._detector, self._references = settings, detector, references
        self._gate = CryGate(simple=settings.method.segmentation == "simple")
        self._heard = self._gate.heard
        self._sustained = SustainedSoundDetector(settings.end_after_s)
        self._short_sounds, self._alarms = ShortSoundDetector(settings.short_sounds), AlarmDetector()
        self._held: Samples = np.empty(0, np.float32)
        self._was_open = False
        self._score = 0.0
        self._calm = self._quieted = self._quieted_at = 0
        self._episode: CryEpisode | None = None
        self._unfinished: tuple[CryEpisode, NeedEstimator] | None = None
        """The episode whose `cry_ended` has not gone out."""
        self._worker = JobRunner(threaded=live, start_thread=start_thread)
        self._events = references.reload()

    def feed(self, samples: Samples) -> list[Event]:
        # A failed hint is raised by the call after it, so that it cannot take an alert down with it.
        self._worker.check()
        self._collect()
        joined = np.concatenate((self._held, samples)) if len(self._held) else samples
        whole = len(joined) - len(joined) % STEP
        self._held = joined[whole:].copy()
        if whole:
            alerting = threshold(self.sensitivity)
            for step in self._gate.steps(joined[:whole], self._is_awake):
                self._step(step, alerting)
        events, self._events = self._events, []
        return events

    def flush(self) -> list[Event]:
        end_s = (self._heard.stop + len(self._held)) / RATE
        try:
            if len(self._held):
                self._step(self._gate.last_step(self._held), threshold(self.sensitivity))
            self._end()
            self._events += self._short_sounds.flush(self._heard.stop)
        finally:
            self._worker.finish(within_s=20)
        self._worker.check()
        self._collect()
        self._end_without_waiting()
        return [_ending_by(event, end_s) for event in self._events]

    def spare_samples(self) -> int:
        return STEP - len(self._held)

    def readings(self) -> dict[str, float]:
        return {
            "cry_score": self._score,
            "cry_threshold": threshold(self.sensitivity),
            "sustained_s": self._sustained.seconds(self._heard.stop),
        }

    def retune(self, settings: CrySettings) -> None:
        """Take up new settings between two feeds. An episode goes on, and so does what the safety net has counted."""
        self._settings, self.sensitivity = settings, settings.sensitivity
        self._sustained.end_after_s, self._short_sounds.wanted = settings.end_after_s, settings.short_sounds

    def refresh(self) -> None:
        if not self._worker.pending:
            self._worker.submit(self._references.reload)

    def _is_awake(self) -> bool:
        """Say whether a quiet step can change anything."""
        is_following = self._episode is not None or self._score > 0 or self._short_sounds.onset is not None
        return is_following or self._alarms.is_awake(self._heard.stop)

    def _step(self, step: GatedStep, alerting: float) -> None:
        # A cry that barely stands over a noise lets the gate close, just as the detector begins to suspect it. Fast
        # pulses close it too, and the safety net needs to know what they are.
        is_open = step.is_open or step.is_loud or (self._episode is None and self._score >= DOUBT * alerting)
        hearing = self._detector.hear(self._heard, not self._was_open) if is_open else Hearing()
        self._score = hearing.score
        self._was_open, self.resting = is_open, not is_open and self._unfinished is None
        if self._episode or self._score < DOUBT * alerting:
            self._calm = self._heard.stop
        if self._episode:
            self._follow(self._episode)
        elif is_open and self._score >= alerting and not self._is_quieted():
            self._alert()
        self._hear_other_sounds(step, hearing)

    def _hear_other_sounds(self, step: GatedStep, hearing: Hearing) -> None:
        now, crying = self._heard.stop, self._episode is not None
        self._events += self._alarms.hear(self._heard, sounding=self._was_open)
        self._events += self._short_sounds.hear(step, now, hearing, crying=crying)
        if self._settings.sustained_sound:
            self._events += self._sustained.hear(step, now, hearing, crying=crying)

    def _is_quieted(self) -> bool:
        """Say whether the sound is one that was marked `not-a-cry`, and has not gone on for too long."""
        now, known = self._heard.stop, self._references.quieted
        if not known:
            return False
        if now - self._quieted_at >= self._settings.end_after_s * RATE:
            self._quieted = 0
        self._quieted += STEP
        self._quieted_at = now
        recent = self._heard.read(now - fingerprints.VIEW, now)
        return self._quieted < MAX_QUIETED_S * RATE and fingerprints.likeness(recent, known) >= fingerprints.SAME

    def _alert(self) -> None:
        self._end_without_waiting()
        now = self._heard.stop
        earliest = max(self._calm + STEP - LAG, now - MAX_LAG)
        self._episode = CryEpisode(self._heard, find_onset(self._heard, earliest, self._settings.method))
        onset_s = self._episode.onset / RATE
        self._unfinished = (self._episode, NeedEstimator(onset_s, self._settings.method, self._references))
        self._events.append(CryStarted(onset_s, now / RATE, "cry", self._score))

    def _follow(self, episode: CryEpisode) -> None:
        if self._score >= SUSTAIN * threshold(self.sensitivity):
            episode.extend(self._heard, self._gate.sounded)
        if self._heard.stop - episode.cried >= self._settings.end_after_s * RATE:
            self._end()
        else:
            self._weigh(episode)

    def _weigh(self, episode: CryEpisode, *, last: bool = False) -> None:
        stretch = episode.take_stretch(self._heard.stop, last=last)
        if stretch and self._unfinished and self._worker.pending < MAX_PENDING:
            self._worker.submit(partial(self._unfinished[1].hear, *stretch, self._heard.stop / RATE))
            self._collect()

    def _end(self) -> None:
        episode, self._episode = self._episode, None
        if episode and self._unfinished:
            self._weigh(episode, last=True)
            if self._worker.pending < MAX_PENDING:
                self._worker.submit(partial(self._unfinished[1].ended, episode.end / RATE))
                self._collect()
            else:
                self._end_without_waiting()

    def _end_without_waiting(self) -> None:
        """End the last episode with the hint as it stands, rather than keep the next alert waiting for the worker."""
        if self._unfinished:
            (episode, hint), self._unfinished = self._unfinished, None
            self._events += hint.ended(episode.end / RATE)

    def _collect(self) -> None:
        for event in self._worker.collect():
            if isinstance(event, CryNeed | CryEnded):
                if not self._unfinished or event.start != self._unfinished[0].onset / RATE:
                    continue
                if isinstance(event, CryEnded):
                    self._unfinished = None
                self._events.append(event)
            else:
                self._events.append(replace(event, start=self._heard.stop / RATE, end=self._heard.stop / RATE))


def _ending_by(event: Event, end_s: float) -> Event:
    """Cut an event off at the stream's end, since the last step is filled up with silence."""
    return replace(event, start=min(event.start, end_s), end=min(event.end, end_s))
