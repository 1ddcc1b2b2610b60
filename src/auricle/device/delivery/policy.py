"""Decide which events a sink is to have."""

from datetime import datetime

from auricle.device.config.delivery import SinkSettings
from auricle.device.delivery.repeats import is_about_fault
from auricle.device.storage.events import ALERTS
from auricle.lexicon.events import UNSURE, Record

_PUSHED = (*ALERTS, "cry_reminder", "cry_need", "recovered", "notice", "muted", "unmuted")
_PUSHED_WITHOUT_CRY = ("command", "text", "sound")
_MUTED = ("cry_", "sound", "sustained_sound")
REMIND_S = 120.0
MAX_KINDS = 256


class Policy:
    """Apply one sink's types, cooldown and quiet hours, and the mute. A fault passes them all."""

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
        self._cooldown_s, self._quiet = sink.cooldown_s, sink.is_quiet
        usual_s = REMIND_S if "cry_reminder" in self._types else 0.0
        self.remind_s = usual_s if sink.remind_s is None else sink.remind_s

    def wants(self, record: Record) -> bool:
        """Tell whether this sink takes such events at all."""
        kind = record["type"]
        if kind == "cry_reminder":
            return bool(record["every_s"] == self.remind_s)
        if kind == "cry_need" and record["label"] == UNSURE and self._skip_unsure:
            return False
        if kind == "notice" and is_about_fault(record):  # For a person, it stands in for faults.
            return self.to_person
        return kind == "fault" or not self._types or kind in self._types

    def allows(self, record: Record, now: datetime, *, muted: bool) -> bool:
        """Tell whether a wanted event may go at this moment. If so, its cooldown begins."""
        kind = record["type"]
        if is_about_fault(record):
            return True
        if self._held and self._held["id"] != record["id"] and record.get("episode") == self._held["id"]:
            return False  # The hint and the end make no sense without the alert.
        silenced = self._quiet(now) or (muted and kind.startswith(_MUTED))
        allowed = not silenced and (kind == "cry_reminder" or self._cooled((kind, record["label"]), now.timestamp()))
        if kind in ALERTS:
            self._held = None if allowed else record
        return allowed

    def release(self, alert_id: int, now: datetime, *, muted: bool) -> Record | None:
        """Return an alert that was held back, once its sound has outlasted the mute, quiet hours or cooldown."""
        held = self._held
        return held if held and held["id"] == alert_id and self.allows(held, now, muted=muted) else None

    def _cooled(self, key: tuple[str, str], now_s: float) -> bool:
        if key in self._last and 0 <= now_s - self._last[key] < self._cooldown_s:
            return False
        self._last.pop(key, None)
        self._last[key] = now_s
        if len(self._last) > MAX_KINDS:
            del self._last[next(iter(self._last))]
        return True
