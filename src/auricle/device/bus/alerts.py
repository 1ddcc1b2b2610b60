"""Follow the alert that waits for an answer, and the alarm and the short sound that are being told.

Times are those of `run_now_s`, which follows the stream and runs on while no sound comes in.
"""

import hmac
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from auricle.device.bus.faults import DEAF
from auricle.device.bus.state import HubState
from auricle.lexicon.events import CryEnded, Record

LASTING = ("cry_started", "sustained_sound")
"""The alerts that go on for a time, and can be answered."""
PAUSE_S = 60.0
"""A baby cries in bouts. An alert this soon after an unanswered one goes on with that one's wait."""
REGAINED_S = 5.0
"""An end that comes this soon after deafness was not heard: the recognizer has only closed its episode."""
ALARM_S = 45.0
"""An alarm is told about every 30 s, so it has stopped once it goes untold for this long."""
SHORT_SOUND_S = 15.0
_DEAF_TO_CRIES = DEAF - {"speech", "logger"}


@dataclass(frozen=True)
class UnheardEnd(CryEnded):
    """The episode was closed because the device stopped or went deaf. The baby may still be crying."""

    unheard: bool = True


@dataclass
class Alert:
    """A cry or a sustained sound.

    It is `sounding` until its end is heard, and then `over`. If the device goes deaf or stops first, it is `unheard`,
    and `unsure` once the device hears again and nothing sounds.
    """

    record: Record
    raised_s: float
    waiting_since_s: float
    """What each sink's `after_s` counts from."""
    first_id: int
    """Of the bout with which that wait began."""
    state: Literal["sounding", "unheard", "unsure", "over"] = "sounding"
    changed_s: float = 0.0
    answered: bool = False

    @property
    def id(self) -> int:
        return int(self.record["id"])

    @property
    def waits(self) -> bool:
        """Whether someone should still be told of it."""
        return not self.answered and self.state != "over"

    @property
    def rings(self) -> bool:
        """Whether those who were told should be reminded."""
        return not self.answered and self.state in ("sounding", "unheard")


class Alerts:
    """Keep the latest alert of each kind. Any thread may call any method."""

    def __init__(self, hub: HubState) -> None:
        self.latest: Alert | None = None
        self.alarm: Record | None = None
        self.short_sound: Record | None = None
        self.stopping = False
        """The daemon has stopped listening, so an end from now on is not one that was heard."""
        self.deaf = False
        """No cry could be heard now."""
        self.read_token: Callable[[], str | None] = lambda: None
        """Gives the page's token, while there is a page."""
        self._hub = hub
        self._lock = threading.Lock()
        self._alarm_s = self._short_sound_s = self._regained_s = -math.inf

    def follow(self, record: Record) -> None:
        """Take in an event, after the hub's state has and before the listeners do."""
        hub, kind, now_s = self._hub, record["type"], self._hub.run_now_s()
        with self._lock:
            if kind == "alarm_sound":
                self.alarm, self._alarm_s = record, now_s
            elif kind == "short_sound":
                self.short_sound, self._short_sound_s = record, now_s
            elif kind == "cry_started" or (kind == "sustained_sound" and hub.episode is None):
                last, raised_s = self.latest, hub.lead_s + hub.position_s
                alert = Alert(record, raised_s, raised_s, record["id"])
                if last and not last.answered and (last.waits or now_s - last.changed_s < PAUSE_S):
                    alert.waiting_since_s, alert.first_id = last.waiting_since_s, last.first_id
                self.latest = alert
            self._advance(now_s)

    def marked(self, end: CryEnded) -> CryEnded:
        """Mark an end that was not heard. It says so itself, since a power cut may lose the events around it."""
        hub = self._hub
        was_deaf = (self.deaf and not self.stopping) or hub.run_now_s() - self._regained_s < REGAINED_S
        if was_deaf or self._has_deaf_fault() or (self.stopping and hub.setup.live):  # A file merely ends.
            return UnheardEnd(end.start, end.end, end.label, end.score, evidence=end.evidence)
        return end

    def tick(self) -> None:
        """End what the passing of time ends."""
        now_s = self._hub.run_now_s()
        with self._lock:
            before = self.alarm, self.short_sound
            self.alarm = self.alarm if now_s - self._alarm_s < ALARM_S else None
            self.short_sound = self.short_sound if now_s - self._short_sound_s < SHORT_SOUND_S else None
            changed = before != (self.alarm, self.short_sound)
            self._advance(now_s)
        if changed:
            self._hub.tell_change()

    def resume(self, record: Record, first_id: int, waited_s: float) -> None:
        """Take up an alert that the last run left unanswered, and whose end it did not hear."""
        now_s = self._hub.run_now_s()
        with self._lock:
            self.latest = self.latest or Alert(record, now_s, now_s - waited_s, first_id, "unheard")

    def unanswered(self) -> int | None:
        alert = self.latest
        return alert.id if alert and alert.waits else None

    def answer(self, episode: int | None) -> tuple[int | None, bool]:
        """Answer the alert, unless it is over or is not `episode`. Return its id, and whether this answer is first."""
        with self._lock:
            self._advance(self._hub.run_now_s())
            alert = self.latest
            if alert is None or alert.state == "over" or episode not in (None, alert.id):
                return None, False
            is_first, alert.answered = not alert.answered, True
            return alert.id, is_first

    def secret(self, episode: int) -> str | None:
        """Return what lets a push's button answer this one alert. Nothing can be learnt of the token from it."""
        token = self.read_token()
        return token and hmac.new(token.encode(), f"acknowledge {episode}".encode(), "sha256").hexdigest()[:32]

    def _advance(self, now_s: float) -> None:
        hub, alert = self._hub, self.latest
        deaf = self.stopping or self._has_deaf_fault()
        if self.deaf and not deaf:
            self._regained_s = now_s
        self.deaf = deaf
        if alert is None or alert.state == "over":
            return
        before, waits_s = alert.state, self._waits_s()
        if hub.muted_until:  # The first sink is told when the mute ends, and the others keep their distance from it.
            alert.waiting_since_s = max(alert.waiting_since_s, now_s - min(waits_s))
        if alert.state == "sounding" and alert.id not in (hub.episode, hub.sustained):
            alert.state = "unheard" if deaf or now_s - self._regained_s < REGAINED_S else "over"
        elif alert.state == "unheard" and hub.listening and not deaf:
            alert.state = "unsure"
        elif alert.state == "unsure" and now_s > max(alert.changed_s, alert.waiting_since_s + max(waits_s)) + PAUSE_S:
            alert.state = "over"
        if alert.state != before:
            alert.changed_s = now_s

    def _has_deaf_fault(self) -> bool:
        return not _DEAF_TO_CRIES.isdisjoint(list(self._hub.faults))

    def _waits_s(self) -> list[float]:
        sinks = self._hub.setup.settings.delivery.named().values()
        return [sink.after_s for sink in sinks if sink.takes_cries] or [0.0]
