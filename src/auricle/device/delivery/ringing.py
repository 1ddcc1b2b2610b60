"""Time one sink's alerts and reminders, and make a day's pushes last. Times are the run's, and are arguments."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from auricle.device.bus.alerts import LASTING, Alert
from auricle.device.config.delivery import SinkSettings
from auricle.lexicon.events import Event, Record

GAPS_S = (20.0, 40.0, 60.0, 120.0, 120.0, 300.0)
"""Between a push and each reminder, unless `remind_s` is set. The last goes on."""
MACHINE_GAP_S = 120.0
ALARM_REPEATS, ALARM_GAP_S = 20, 300.0
"""A phone gets so many pushes of one alarm as they come, and later ones this far apart. No count holds one back."""

# ntfy's public server takes 250 messages a day from a household, and then refuses even an alarm. These are counts of
# the pushes to it in the last 24 hours. What matters least is given up first.
LEFT_OUT_FROM = {"cry_need": 50, "cry_ended": 100, "acknowledged": 150}
SLOW_FROM, SLOW_GAP_S = (100, 50), 600.0
"""From these counts on, the first reminder and the later ones wait for the slow gap."""
REPEATS_SPACED_FROM = 150
"""From this count on, reminders, short sounds and further bouts of an unanswered cry are spaced out."""
ALERTS_SPACED_FROM = 200
"""From this count on, so are new alerts, while nobody answers. What is left of the 250 is for alarms and faults."""
SPACING_S, DOUBLES_EACH, SPACINGS = 300.0, 8, 5
"""The phones then share one ring in `SPACING_S`, which doubles with each so many pushes more."""
DAY_S = 86400.0


@dataclass(frozen=True)
class CryReminder(Event):
    """The cry that began at `start` is unanswered, `every_s` after the last word of it to the sinks that get this.

    `unheard` says that the device has stopped hearing since.
    """

    type = "cry_reminder"
    every_s: float = 0.0
    episode: int | None = None
    unheard: bool | None = None


@dataclass(frozen=True)
class SoundReminder(CryReminder):
    """The same for a sustained sound."""

    type = "sound_reminder"


REMINDERS = (CryReminder.type, SoundReminder.type)


class PushCount:
    """Count the pushes of the last 24 hours, over the phones that share a limit. Any thread may call any method."""

    def __init__(self) -> None:
        self.phones = 1
        self.on_add: Callable[[], None] = lambda: None
        self._times_s: deque[float] = deque(maxlen=ALERTS_SPACED_FROM + SPACINGS * DOUBLES_EACH)
        self._aged = -math.inf, 0.0

    def add(self, now_s: float) -> None:
        self._times_s.append(now_s)
        self.on_add()

    def age(self, *, until_s: float, by_s: float) -> None:
        """Take the pushes up to `until_s` for so much older than they were added as."""
        self._aged = until_s, by_s

    def reached(self, count: int, now_s: float) -> bool:
        if len(self._times_s) < count:
            return False
        at_s, (until_s, by_s) = self._times_s[-count], self._aged
        return now_s - at_s + (by_s if at_s <= until_s else 0.0) < DAY_S

    def spacing_s(self, spaced_from: int, now_s: float) -> float:
        """Return how far apart one phone gets the pushes that are spaced out from this count on."""
        steps = sum(self.reached(spaced_from + step * DOUBLES_EACH, now_s) for step in range(SPACINGS))
        return self.phones * SPACING_S * 2.0 ** (steps - 1) if steps else 0.0


class Ringer:
    """Decide when one sink gets an alert and its reminders. Mutes and the other rules are the policy's."""

    def __init__(self, sink: SinkSettings, pushes: PushCount | None) -> None:
        """`pushes` is the count that the sink shares, if its service has a daily limit."""
        self.alert_id: int | None = None
        """The latest lasting alert that the sink was given."""
        self.put_off = False
        """Whether an alert is waiting for the daily limit alone. It goes later even if it is over by then."""
        self._reminders = self._alarms = 0
        self._told_s = self._rang_s = self._alerted_s = self._alarm_s = -math.inf
        self._wait: tuple[str, int] | None = None
        """The type and `first_id` of the latest alert that the sink was given."""
        self._alarm: tuple[float, str] | None = None
        self._awaited_gap_s: float | None = None
        self.configure(sink, pushes)

    def configure(self, sink: SinkSettings, pushes: PushCount | None) -> None:
        self.after_s, self._pushes = sink.after_s, pushes
        self._to_person, self._chose_types = sink.kind == "push", bool(sink.types)
        self._every_s = sink.remind_s
        """None stands for the growing gaps."""
        if sink.remind_s is None and not (self._to_person and not sink.types):
            asked = not set(REMINDERS).isdisjoint(sink.types)
            self._every_s = (None if self._to_person else MACHINE_GAP_S) if asked else 0.0
        self._reminds_of_sounds = self._to_person or SoundReminder.type in sink.types

    def is_early(self, kind: str, alert: Alert | None, now_s: float) -> bool:
        """Tell whether an alert must wait. With None, it is one that is over, and so outlasts no `after_s`."""
        if self.after_s and (alert is None or now_s - alert.waiting_since_s < self.after_s):
            return True
        if kind not in LASTING or (alert and (kind, alert.first_id) == self._wait):
            is_spaced = self._is_spaced(REPEATS_SPACED_FROM, self._rang_s, now_s)
        else:
            is_spaced = self._is_spaced(ALERTS_SPACED_FROM, self._alerted_s, now_s)
        self.put_off |= is_spaced and alert is not None
        return is_spaced

    def leaves_out(self, record: Record, now_s: float, *, failing: bool) -> bool:
        """Tell whether an event is a reminder for other sinks, or a push that is not worth its share of the day's."""
        kind = record["type"]
        if kind in REMINDERS:
            return bool(record["every_s"] != self._awaited_gap_s)
        if not self._to_person:
            return False
        if kind == "alarm_sound" and self._alarm == (record["start"], record["label"]):
            return failing or (self._alarms >= ALARM_REPEATS and now_s - self._alarm_s < ALARM_GAP_S)
        return kind in LEFT_OUT_FROM and not self._chose_types and self._reached(LEFT_OUT_FROM[kind], now_s)

    def given(self, record: Record, now_s: float, *, first_id: int, raised_s: float | None = None) -> None:
        """Note an event that the sink is now owed. A set pace of reminders counts from when an alert was raised."""
        kind = record["type"]
        if self._pushes:
            self._pushes.add(now_s)
        if kind in (*LASTING, *REMINDERS, "short_sound"):
            self._rang_s, self._awaited_gap_s = now_s, None
        if kind in LASTING:
            self.alert_id, self._reminders, self._told_s = record["id"], 0, now_s
            if (kind, first_id) != self._wait:
                self._alerted_s = now_s
            self._wait, self.put_off = (kind, first_id), False
            if self._every_s and raised_s is not None and not self.after_s:
                self._told_s = raised_s + max(0.0, now_s - raised_s) // self._every_s * self._every_s
        elif kind == "alarm_sound":
            alarm = record["start"], record["label"]
            self._alarms, self._alarm, self._alarm_s = self._alarms * (alarm == self._alarm) + 1, alarm, now_s

    def answered(self) -> None:
        self._rang_s = self._alerted_s = -math.inf
        self.put_off = False

    def take_reminder(self, alert: Alert, now_s: float) -> float | None:
        """If a reminder is due, await it and return the gap that it names."""
        if alert.id != self.alert_id or not (alert.record["type"] == "cry_started" or self._reminds_of_sounds):
            return None
        gap_s = self._usual_gap_s(now_s) if self._every_s is None else self._every_s
        if not gap_s or now_s - self._told_s < gap_s:
            return None
        if self._every_s is None and self._is_spaced(REPEATS_SPACED_FROM, self._rang_s, now_s):
            return None
        self._told_s, self._reminders, self._awaited_gap_s = now_s, self._reminders + 1, gap_s
        return gap_s

    def _usual_gap_s(self, now_s: float) -> float:
        if self._reached(SLOW_FROM[self._reminders > 0], now_s):
            return SLOW_GAP_S
        return GAPS_S[min(self._reminders, len(GAPS_S) - 1)]

    def _reached(self, count: int, now_s: float) -> bool:
        return self._pushes is not None and self._pushes.reached(count, now_s)

    def _is_spaced(self, spaced_from: int, last_s: float, now_s: float) -> bool:
        return self._pushes is not None and 0 <= now_s - last_s < self._pushes.spacing_s(spaced_from, now_s)


def reminder_of(alert: Alert, gap_s: float, at_s: float, *, unheard: bool) -> CryReminder:
    """Make a reminder at this time of the stream. An alert of an earlier run has a `start` of another stream."""
    record = alert.record
    kind = CryReminder if record["type"] == "cry_started" else SoundReminder
    start_s = min(record["start"], alert.raised_s, at_s)
    return kind(start_s, at_s, record["label"], 1.0, gap_s, alert.id, unheard or None)
