"""Define what a recognizer reports, and serialise it."""

from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, ClassVar

Record = dict[str, Any]
"""An event as JSON holds it."""


@dataclass(frozen=True)
class Event:
    """Something heard between `start` and `end`, in seconds into the stream, with a `score` from 0 to 1.

    `evidence` is for Auricle alone: the queue keeps it with recent events, and it is never shown or sent.
    A subclass that adds no field needs no `dataclass` of its own, each of which costs a millisecond at every start.
    """

    type: ClassVar[str]
    start: float
    end: float
    label: str
    score: float
    evidence: bytes = field(default=b"", kw_only=True, repr=False)

    def record(self) -> Record:
        """Return the event as JSON holds it. Fields that are None are left out."""
        return {"type": self.type, **_plain(self)}


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        named = {item.name: getattr(value, item.name) for item in fields(value) if item.name != "evidence"}
        return {name: _plain(item) for name, item in named.items() if item is not None}
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    return round(value, 3) if isinstance(value, float) else value


class CryStarted(Event):
    """The alert: `start` is the onset and `end` the moment it was raised."""

    type = "cry_started"


@dataclass(frozen=True)
class CryNeed(Event):
    """The hint: a need or `unsure`, each need's score, and what besides the sound shifted it."""

    type = "cry_need"
    needs: dict[str, float] = field(default_factory=dict)
    reasons: tuple[str, ...] = ()


class CryEnded(Event):
    """The episode is over; the label is the final hint."""

    type = "cry_ended"


class SustainedSound(Event):
    """Something has kept sounding since `start`, and no cry was announced. `end` is the moment it was raised.

    The label is `sound`, and the score is the share of that time in which it rose over the background.
    """

    type = "sustained_sound"


class ShortSound(Event):
    """Something sounded briefly, as when a child calls. The label is `voice` or `sound`."""

    type = "short_sound"


class AlarmSound(Event):
    """A smoke or carbon monoxide alarm has been sounding since `start`. The label is `smoke`, `co` or `alarm`.

    It is given again, with the same `start`, for as long as the alarm sounds.
    """

    type = "alarm_sound"


@dataclass(frozen=True)
class Command(Event):
    """A command, by name. `heard` is the moment it was decided, and `phrase` what a pattern matched.

    One that was `confirmed` lasts from its first word to the end of the "yes".
    """

    type = "command"
    mode: str = "command"
    heard: float | None = None
    phrase: str | None = None
    slots: dict[str, str] | None = None
    confirmed: bool | None = None


@dataclass(frozen=True)
class Question(Event):
    """The `command` with this label was said, and acts only if "yes" begins `within_s` of its end.

    The label is always `question`, so that a program which acts on labels does nothing.
    """

    type = "question"
    command: str = ""
    within_s: float = 0.0
    phrase: str | None = None
    slots: dict[str, str] | None = None
    message: str = ""


@dataclass(frozen=True)
class Cancelled(Event):
    """The `command` that a question was about will not act. The label is always `cancelled`.

    The `reason` is `no`, `no_answer`, `other_command` or `settings`.
    """

    type = "cancelled"
    command: str = ""
    reason: str = ""
    phrase: str | None = None
    message: str = ""


@dataclass(frozen=True)
class NearMiss(Event):
    """Something was nearly the `phrase` of the command `closest`, but its `word` did not fit.

    The label is always `near_miss`, so that a program which acts on labels does nothing.
    """

    type = "near_miss"
    closest: str = ""
    phrase: str = ""
    word: str = ""
    message: str = ""


class Wake(Event):
    """The wake phrase was said, so a command counts for a short while."""

    type = "wake"


@dataclass(frozen=True)
class Fault(Event):
    """The device cannot do part of its job. The label is the cause, and `message` explains it."""

    type = "fault"
    message: str = ""


class Recovered(Event):
    """The fault with this label is over."""

    type = "recovered"


@dataclass(frozen=True)
class Notice(Event):
    """Something that the user should know, though the device goes on doing its job."""

    type = "notice"
    message: str = ""


NEEDS = ("hunger", "burp", "discomfort", "colic", "tired", "pain")
UNSURE = "unsure"
