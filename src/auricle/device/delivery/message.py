"""Shape an event for a sink: as data, and in words and with an urgency for a phone."""

from datetime import datetime
from enum import IntEnum

from auricle.device.bus.faults import WAKES_PARENT
from auricle.device.config.schema import Settings
from auricle.device.delivery.repeats import cause_of
from auricle.device.delivery.ringing import REMINDERS
from auricle.device.storage.clock import age_s, stamp
from auricle.lexicon.events import UNSURE, Record

LATE_S = 10.0
_NOTICES = {
    "fault_repeats": "FAULT again",
    "fault_lasts": "FAULT",
    "fault_settled": "settled",
    "stopped": "stopped",
    "started": "listening again",
}

_ALARMS = {"smoke": ("SMOKE ALARM", "A smoke alarm"), "co": ("CARBON MONOXIDE ALARM", "A carbon monoxide alarm")}


class Urgency(IntEnum):
    """How hard a push tries to be noticed."""

    QUIET = 0
    NORMAL = 1
    HIGH = 2
    TOP = 3


def urgency_of(sent: Record) -> Urgency:
    """Ring for a cry and for a monitor that would miss one. A test rings too, to show that a cry would."""
    kind = sent["type"]
    if kind in REMINDERS and sent.get("late"):
        return Urgency.QUIET
    if kind == "fault" or (kind == "notice" and sent["label"] in ("fault_repeats", "fault_lasts")):
        return Urgency.TOP if cause_of(sent) in WAKES_PARENT else Urgency.NORMAL
    if kind in ("cry_started", "cry_reminder", "alarm_sound", "test"):
        return Urgency.TOP
    if kind in ("sustained_sound", "sound_reminder", "short_sound"):
        return Urgency.HIGH
    return Urgency.NORMAL if kind in ("command", "text", "sound") else Urgency.QUIET


def is_late(record: Record) -> bool:
    """Tell whether an event is old. One of an earlier boot always is, since a board with no clock cannot tell.

    The time for which an alert has `waited_s` while its sound went on does not count.
    """
    return record["boot"] != stamp().boot or bool(age_s(record) - record.get("waited_s", 0) > LATE_S)


def message(record: Record, settings: Settings, *, late: bool) -> Record:
    """Return what a sink is sent. A late command changes its type, so that no receiver can act on it by oversight."""
    sent = record | {"device": settings.name, "room": settings.room}
    if late:
        sent |= {"late": True, "delay_s": round(age_s(record), 1)}
        if record["type"] in ("command", "text"):
            sent["type"] = f"missed_{record['type']}"
    return sent


def in_words(sent: Record) -> tuple[str, str]:
    """Return a title and a body. Each says if it is late, since some services show only one of them."""
    place = f"{sent['device']} ({sent['room']})" if sent["room"] else sent["device"]
    headline, detail = _wording(sent)
    moment = datetime.fromisoformat(sent["time"])
    if not sent.get("late"):
        return f"{place}: {headline}", f"{detail} ({moment:%H:%M})"
    when = f"{moment:%H:%M} on {moment:%d %b}, {_duration(sent['delay_s'])} ago"
    return f"Late: {place}: {headline}", f"This is late: it happened at {when}. {detail}"


def _wording(sent: Record) -> tuple[str, str]:
    label, text = sent["label"], sent.get("message", "")
    heard = f"Heard: {sent.get('phrase') or label}"
    if sent["type"] == "notice" and label in _NOTICES:
        return _NOTICES[label], text
    hint = "No hint at the need." if label == UNSURE else f"The need may be: {label}."
    lasted = _duration(sent["end"] - sent["start"])
    if sent["type"] == "alarm_sound":
        headline, alarm = _ALARMS.get(label, ("ALARM", "An alarm, perhaps for smoke or carbon monoxide,"))
        return headline, f"{alarm} {'was' if sent.get('late') else 'is'} sounding. Go and look now."
    if sent.get("unheard"):
        what = "The baby was crying" if sent["type"] == "cry_reminder" else "Something was sounding"
        return "nobody has answered", f"{what} when the monitor stopped hearing. Go and look."
    crying = "The baby is still crying, and nobody has answered." if "waited_s" in sent else "The baby is crying."
    return {
        "cry_started": ("crying", "The baby was crying." if sent.get("late") else crying),
        "cry_reminder": ("still crying", f"The baby has been crying for {lasted}, and nobody has answered."),
        "sound_reminder": ("still sounding", f"A sound has gone on for {lasted}, and nobody has answered."),
        "short_sound": ("a call", "Someone called out.") if label == "voice" else ("a sound", "Something sounded."),
        "sustained_sound": ("something keeps sounding", f"A sound has gone on for {lasted}. It may be the baby."),
        "cry_need": ("a hint", " ".join([hint, *(f"({reason})" for reason in sent.get("reasons", ()))])),
        "cry_ended": ("quiet again", f"The crying stopped after {lasted}."),
        "acknowledged": ("someone is on it", "Someone is seeing to the baby."),
        "fault": ("FAULT", f"Fault in {label}: {text}"),
        "recovered": ("recovered", f"The fault in {label} is over."),
        "muted": (
            "muted",
            f"Alerts are muted until {sent.get('until', '')[11:16]}. Alarms and faults still come through.",
        ),
        "unmuted": ("alerts on", "The mute is over."),
        "command": ("command", heard),
        "text": ("words", heard),
        "missed_command": ("missed command", heard),
        "missed_text": ("missed words", heard),
        "sound": ("sound", f"Recorded: {label}"),
    }.get(sent["type"], (sent["type"], text or label))


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
