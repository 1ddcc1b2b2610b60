"""Describe an analysis: the model and the settings that decide what is found in a recording."""

import hashlib
import json
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from auricle import __version__
from auricle.common.errors import UsageError
from auricle.common.files import Signature, signature
from auricle.device.config.logger import LoggerSettings, parse_window

_ALWAYS = ("trigger", "windows", "rate", "max_clip_s", "drop_speech", "calibration_db")
_ROLLS = ("pre_roll_s", "post_roll_s")
_BY_TRIGGER = {
    "sound": ("threshold_db", "low_hz", "high_hz", *_ROLLS),
    "duty": ("duty_on_s", "duty_every_s"),
    "event": ("events", *_ROLLS),
    "classifier": _ROLLS,
}
_WITH_CLASSIFIER = ("keep", "ignore", "ignore_threshold", "overlap")


@dataclass(frozen=True)
class Analysis:
    """`settings` is JSON with dotted keys. A file is in it by its content, so a model that has moved is the same."""

    settings: str
    model: str = ""
    model_sha256: str = ""
    classes: Sequence[str] = ()
    """The model's labels, which the review page offers on renaming."""

    @property
    def key(self) -> str:
        """Return the name that exports give it. Equal analyses have the same one in every log."""
        return hashlib.sha256(self.settings.encode()).hexdigest()[:12]

    def stored_in(self, database: sqlite3.Connection) -> int:
        """Return its id in the index, adding it if it is new."""
        if found := database.execute("SELECT id FROM analyses WHERE key = ?", (self.key,)).fetchone():
            return int(found[0])
        row = (self.key, self.model, self.model_sha256, self.settings, __version__, "\n".join(self.classes))
        return database.execute("INSERT INTO analyses VALUES (NULL, ?, ?, ?, ?, ?, ?)", row).lastrowid or 0

    def differences(self, earlier: str) -> list[str]:
        """Say in which settings it differs from the JSON of an earlier one."""
        old, new = json.loads(earlier), json.loads(self.settings)
        changed = [key for key in new | old if old.get(key) != new.get(key)]
        return [f"{key} was {_shown(old.get(key))} and is {_shown(new.get(key))}" for key in changed]


def describe_analysis(settings: LoggerSettings, channel: int | None, classes: Sequence[str] = ()) -> Analysis:
    """Collect the settings that bear on the result, and no others: where clips go makes no new analysis."""
    classifier, ranges = settings.classifier, settings.range
    names = [*_ALWAYS, *_BY_TRIGGER.get(settings.trigger, ()), *(_WITH_CLASSIFIER if classifier.model else ())]
    if settings.windows:
        names.append("timezone")
    if ranges.model or any(parse_window(text).follows_sun for text in settings.windows):
        names += ["latitude", "longitude"]
    values: dict[str, Any] = {f"logger.{name}": getattr(settings, name) for name in names}
    for name, section in (("classifier", classifier), ("range", ranges)):
        for key, value in vars(section).items() if section.model else ():
            values[f"logger.{name}.{key}"] = f"sha256:{file_sha256(value)}" if isinstance(value, Path) else value
    values["audio.channel"] = channel
    text, model = json.dumps(values, sort_keys=True), classifier.model
    return (
        Analysis(text, model.name.encode(errors="replace").decode(), file_sha256(model), classes)
        if model
        else Analysis(text)
    )


def file_sha256(path: Path) -> str:
    return _sha256(path, signature(path))


@lru_cache(maxsize=8)
def _sha256(path: Path, _: Signature) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from error


def _shown(value: object) -> str:
    text = "unset" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 40 else f"{text[:24]}…"
