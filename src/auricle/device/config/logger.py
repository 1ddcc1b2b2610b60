"""Declare the `[logger]` section of the settings, and read its daily windows."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Literal, NamedTuple

from auricle.common.options import Section, option, table
from auricle.lexicon.classifier.settings import ClassifierSettings, RangeSettings

HOUR_S = 3600
DAY_S = 24 * HOUR_S
MAX_WINDOWS = 48
MAX_TYPED_CHARS = 100
"""Of a window or a time zone."""
_EDGE = r"(?:(\d\d?)[:.](\d\d)|(sunrise|sunset)(?:([+-])(?=\d)(?:(\d+(?:\.\d+)?)h)?(?:(\d+)m(?:in)?)?)?)"
_WINDOW = re.compile(rf"{_EDGE}(?:-|to|\.\.){_EDGE}")
_USUAL_HOURS = {"clock": (0, 0), "sunrise": (3, 10), "sunset": (15, 24)}


class WindowEdge(NamedTuple):
    """Seconds after the `clock`'s midnight, or after `sunrise` or `sunset`."""

    anchor: str
    seconds: float


@dataclass(frozen=True)
class DailyWindow:
    start: WindowEdge
    end: WindowEdge

    @property
    def follows_sun(self) -> bool:
        return {self.start.anchor, self.end.anchor} != {"clock"}

    @property
    def ends_next_day(self) -> bool:
        """Tell from how it is written, so that `sunrise-08:00` is empty, and not a day long, when the sun is late."""
        if self.start.anchor == self.end.anchor:
            return self.end.seconds <= self.start.seconds
        latest_end = _USUAL_HOURS[self.end.anchor][1] * HOUR_S + self.end.seconds
        return latest_end <= _USUAL_HOURS[self.start.anchor][0] * HOUR_S + self.start.seconds


def parse_window(text: str) -> DailyWindow:
    """Read a window as people type it, or raise ValueError with examples."""
    if len(text) > MAX_TYPED_CHARS:
        raise ValueError(f'"{text[:30]}…" is longer than the limit of {MAX_TYPED_CHARS} characters')
    match = _WINDOW.fullmatch(re.sub("[–—−]", "-", "".join(text.lower().split())))
    if match is None:
        raise ValueError(f'"{text}" is not like "22:00-06:00" or "sunrise-1h to sunrise+2h30m"')
    return DailyWindow(_edge(text, *match.groups("")[:6]), _edge(text, *match.groups("")[6:]))


def _edge(text: str, hour: str, minute: str, anchor: str, sign: str, hours: str, minutes: str) -> WindowEdge:
    if anchor:
        seconds = float(hours or 0) * HOUR_S + int(minutes or 0) * 60
        if seconds > DAY_S / 2:
            raise ValueError(f'"{text}" is more than 12 hours from {anchor}')
        return WindowEdge(anchor, -seconds if sign == "-" else seconds)
    seconds = int(hour) * HOUR_S + int(minute) * 60
    if int(minute) > 59 or seconds > DAY_S:
        raise ValueError(f'"{text}": {hour}:{minute} is not a time of day')
    return WindowEdge("clock", seconds)


Trigger = Literal["sound", "continuous", "duty", "event", "classifier"]
EventType = Literal["cry_started", "command", "wake", "text"]


class LoggerSettings(Section):
    trigger: Trigger = option("sound", "When to record: on sound, always, on a duty cycle, on an event or a detection.")
    threshold_db: float = option(6.0, "A sound rises this far over the background's usual peaks.", low=1, high=60)
    low_hz: float = option(50.0, "Sound below this triggers nothing.", low=0, high=192000)
    high_hz: float | None = option(None, "Nor does sound above this. Unset: half the clips' rate.", low=50, high=192000)
    pre_roll_s: float = option(0.75, "Kept before a sound, an event or a detection.", low=0, high=30)
    post_roll_s: float = option(0.5, "Kept after it.", low=0, high=600)
    duty_on_s: int = option(60, "A duty cycle records for this long.", low=1, high=86400)
    duty_every_s: int = option(600, "It starts this often, counted from midnight UTC.", low=2, high=86400)
    events: tuple[EventType, ...] = option(("cry_started", "command", "text"), "The events that `event` records on.")
    windows: tuple[str, ...] = option((), 'Record only within these, as "22:00-06:00" or "sunrise-1h to sunrise+2h".')
    timezone: str | None = option(None, 'The zone of windows and exports, as "Europe/Oslo". Unset: the system\'s.')
    latitude: float | None = option(None, "Degrees north, for the sun and the clips' metadata.", low=-90, high=90)
    longitude: float | None = option(None, "Degrees east.", low=-180, high=180)
    folder: Path | None = option(None, "Where clips go. Unset: `clips` in the state directory.")
    format: Literal["wav", "flac"] = option("wav", "The clips' format: 16-bit mono in either.")
    rate: int | Literal["native"] = option(8000, "The clips' rate in Hz, or the microphone's.", low=8000, high=384000)
    max_clip_s: float = option(60.0, "A longer recording goes on in a new clip.", low=1, high=3600)
    quota_mb: float | None = option(None, "The most that clips may take, in MB. Unset: no quota.", low=0.1)
    min_free_mb: float = option(200.0, "Clips leave this much of their disk free, in MB.", low=0)
    when_full: Literal["stop", "drop_oldest"] = option("stop", "What happens at `quota_mb` or `min_free_mb`.")
    calibration_db: float | None = option(None, "The dB SPL of full scale. Unset: levels are dBFS.", low=0, high=250)
    drop_speech: bool = option(False, "Keep no clip in which Auricle's speech model hears people talk.")
    keep: tuple[str, ...] = option((), "Keep only clips in which the classifier hears one of these.")
    ignore: tuple[str, ...] = option((), "Keep no clip in which it hears one of these.")
    ignore_threshold: float = option(0.5, "The score at which a label to ignore counts as heard.", low=0.001, high=1)
    classifier: ClassifierSettings = table(ClassifierSettings, "Your own model, which tags the clips.")
    overlap: float = option(0.5, "The share of the classifier's window that the next one repeats.", low=0, high=0.9)
    range: RangeSettings = table(RangeSettings, "A model of where and when species occur, which rules out the rest.")

    def __post_init__(self) -> None:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both `latitude` and `longitude`")
        if self.high_hz is not None and self.high_hz <= self.low_hz:
            raise ValueError("`high_hz` must be above `low_hz`")
        if self.rate != "native" and self.low_hz >= self.rate / 2:
            raise ValueError(f'clips at {self.rate} Hz hold nothing above `low_hz`; set rate = "native"')
        if self.duty_on_s > self.duty_every_s:
            raise ValueError("`duty_on_s` must not be more than `duty_every_s`")
        if (self.keep or self.ignore) and self.classifier.model is None:
            raise ValueError("`keep` and `ignore` need a model under [logger.classifier]")
        if self.trigger == "classifier" and self.classifier.model is None:
            raise ValueError('the trigger "classifier" needs a model under [logger.classifier]')
        if (self.range.model or self.range.labels) and not (self.range.model and self.classifier.model):
            raise ValueError("[logger.range] needs a `model` of its own, and one under [logger.classifier]")
        if len(self.windows) > MAX_WINDOWS:
            raise ValueError(f"there may be at most {MAX_WINDOWS} `windows`")
        windows = [parse_window(text) for text in self.windows]
        if self.latitude is None and any(window.follows_sun for window in windows):
            raise ValueError("`windows` that follow the sun need `latitude` and `longitude`")
        self.zone()

    def zone(self) -> tzinfo | None:
        """Return the time zone. None stands for the system's, as it does in `datetime`."""
        if not self.timezone:
            return None
        from zoneinfo import ZoneInfo

        if len(self.timezone) > MAX_TYPED_CHARS:
            raise ValueError(f"`timezone` is longer than the limit of {MAX_TYPED_CHARS} characters")
        try:
            return ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError) as error:
            raise ValueError(f'"{self.timezone}" is not a time zone such as "Europe/Oslo" or "UTC"') from error

    def clip_rate(self, native_rate: int) -> int:
        """Return the clips' rate. It is never above the source's, which would only take more room."""
        return native_rate if self.rate == "native" else min(self.rate, native_rate)

    def clips_folder(self, state_dir: Path) -> Path:
        return self.folder or state_dir / "clips"
