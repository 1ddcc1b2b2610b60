"""Decide which events a sink is to have."""

from datetime import datetime

from auricle.device.bus.alerts import LASTING
from auricle.device.config.delivery import SinkSettings
from auricle.device.delivery.repeats import is_about_fault
from auricle.device.delivery.ringing import REMINDERS
from auricle.lexicon.events import UNSURE, Record

_PUSHED = (*LASTING, "short_sound", "cry_need", "cry_ended", "acknowledged", "recovered", "notice", "muted", "unmuted")
_PUSHED_WITHOUT_CRY = ("command", "text", "sound")
_MUTED = (*LASTING, *REMINDERS, "short_sound", "cry_need", "cry_ended", "sound")
MAX_KINDS = 256


class Policy:
    """Apply one sink's types, cooldown and quiet hours, and the mute. An alarm and a fault pass them all.

    A cooldown is kept in memory, so it outlasts a reload but not a restart.
    """

    def __init__(self, sink: SinkSettings, modes: tuple[str, ...]) -> None:
        self._last: dict[tuple[str, str], float] = {}
        self._held: Record | None = None
        self.configure(sink, modes)

    def configure(self, sink: SinkSettings, modes: tuple[str, ...]) -> None:
        """Take new rules. Cooldowns that have begun, and an alert that is being held back, stay."""
        self.to_person = sink.kind == "push"
        pushed = _PUSHED if "cry" in modes else _PUSHED + _PUSHED_WITHOUT_CRY
        self._types = sink.types or (pushed if self.to_person else ())
        self._skip_unsure = self.to_person and not sink.types
        self._cooldown_s, self.is_quiet = sink.cooldown_s, sink.is_quiet

    def wants(self, record: Record) -> bool:
        """Tell whether this sink takes such events at all. Which reminders it takes is up to its ringer."""
        kind = record["type"]
        if kind == "cry_need" and record["label"] == UNSURE and self._skip_unsure:
            return False
        if kind == "notice" and is_about_fault(record):  # For a person, it stands in for faults.
            return self.to_person
        return kind in ("fault", "alarm_sound", *REMINDERS) or not self._types or kind in self._types

    def allows(self, record: Record, now: datetime, *, muted: bool) -> bool:
        """Tell whether a wanted event may go at this moment. If so, its cooldown begins."""
        kind = record["type"]
        if kind == "alarm_sound" or is_about_fault(record):
            return True
        if kind not in LASTING and self.holds(record.get("episode")):
            return False  # The hint, the answer and the end make no sense without the alert.
        silenced = self.is_quiet(now) or (muted and kind in _MUTED)
        allowed = not silenced and (kind in REMINDERS or self._cooled((kind, record["label"]), now.timestamp()))
        if kind in LASTING:
            self._held = None if allowed else record
        return allowed

    def hold(self, alert: Record) -> None:
        self._held = alert

    def holds(self, alert_id: int | None) -> bool:
        return self._held is not None and self._held["id"] == alert_id

    def _cooled(self, key: tuple[str, str], now_s: float) -> bool:
        if key in self._last and 0 <= now_s - self._last[key] < self._cooldown_s:
            return False
        self._last.pop(key, None)
        self._last[key] = now_s
        if len(self._last) > MAX_KINDS:
            del self._last[next(iter(self._last))]
        return True
