"""Which events a sink is to have."""

from datetime import datetime

from auricle.device.sinks.settings import SinkSettings
from auricle.lexicon.events import UNSURE, Record

_PUSHED = ("cry_started", "cry_reminder", "cry_need", "recovered", "notice", "muted", "unmuted")
_PUSHED_WITHOUT_CRY = ("command", "text", "sound")
REMIND_S = 120.0
MAX_KINDS = 256


class Policy:
    """One sink's types, cooldown, quiet hours and reminders, and the mute. A fault passes them all."""

    def __init__(self, sink: SinkSettings, modes: tuple[str, ...]) -> None:
        push = sink.kind == "push"
        pushed = _PUSHED if "cry" in modes else _PUSHED + _PUSHED_WITHOUT_CRY
        self._types = sink.types or (pushed if push else ())
        self._skip_unsure = push and not sink.types
        self._cooldown_s, self._quiet = sink.cooldown_s, sink.quiet_span()
        usual_s = REMIND_S if "cry_reminder" in self._types else 0.0
        self.remind_s = usual_s if sink.remind_s is None else sink.remind_s
        self._last: dict[tuple[str, str], float] = {}
        self._held: Record | None = None

    def wants(self, record: Record) -> bool:
        """Whether this sink takes such events at all."""
        kind = record["type"]
        if kind == "cry_reminder":
            return bool(record["every_s"] == self.remind_s)
        if kind == "cry_need" and record["label"] == UNSURE and self._skip_unsure:
            return False
        return kind == "fault" or not self._types or kind in self._types

    def allows(self, record: Record, now: datetime, *, muted: bool) -> bool:
        """Whether a wanted event may go at this moment. If so, its cooldown begins."""
        kind = record["type"]
        if kind in ("fault", "recovered"):
            return True
        if self._held and self._held["id"] != record["id"] and record.get("episode") == self._held["id"]:
            return False  # The hint and the end make no sense without the alert.
        silenced = self._is_quiet(now) or (muted and (kind.startswith("cry_") or kind == "sound"))
        allowed = not silenced and (kind == "cry_reminder" or self._cooled((kind, record["label"]), now.timestamp()))
        if kind == "cry_started":
            self._held = None if allowed else record
        return allowed

    def release(self, episode: int, now: datetime, *, muted: bool) -> Record | None:
        """The alert of a cry that began in silence and has outlasted it."""
        held = self._held
        return held if held and held["id"] == episode and self.allows(held, now, muted=muted) else None

    def _is_quiet(self, now: datetime) -> bool:
        if self._quiet is None:
            return False
        (start, end), moment = self._quiet, now.time()
        return start <= moment < end if start < end else not end <= moment < start

    def _cooled(self, key: tuple[str, str], now_s: float) -> bool:
        if key in self._last and 0 <= now_s - self._last[key] < self._cooldown_s:
            return False
        self._last.pop(key, None)
        self._last[key] = now_s
        if len(self._last) > MAX_KINDS:
            del self._last[next(iter(self._last))]
        return True
