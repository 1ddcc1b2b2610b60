"""An event as a sink is given it, and in words for a phone."""

import time
from datetime import datetime

from auricle.device.clock import stamp
from auricle.device.settings.schema import Settings
from auricle.lexicon.events import UNSURE, Record

LATE_S = 10.0


def age_s(record: Record) -> float:
    """Within one boot the monotonic clock tells it, whatever the wall clock has done."""
    now = stamp()
    if record["boot"] == now.boot:
        return max(0.0, float(now.monotonic - record["monotonic"]))
    return max(0.0, time.time() - datetime.fromisoformat(record["time"]).timestamp())


def message(record: Record, settings: Settings, *, late: bool) -> Record:
    """A late command changes its type, so that even a receiver that never looks at `late` does not act on it."""
    sent = record | {"device": settings.name, "room": settings.room}
    if late:
        sent |= {"late": True, "delay_s": round(age_s(record), 1)}
        if record["type"] in ("command", "text"):
            sent["type"] = f"missed_{record['type']}"
    return sent


def in_words(sent: Record) -> tuple[str, str]:
    """A title and a body. Each says if it is late, since some services show only one of them."""
    place = f"{sent['device']} ({sent['room']})" if sent["room"] else sent["device"]
    headline, detail = _wording(sent)
    moment = datetime.fromisoformat(sent["time"])
    if not sent.get("late"):
        return f"{place}: {headline}", f"{detail} ({moment:%H:%M})"
    when = f"{moment:%H:%M} on {moment:%d %b}, {_duration(sent['delay_s'])} ago"
    return f"Late: {place}: {headline}", f"This is late: it happened at {when}. {detail}"


def _wording(sent: Record) -> tuple[str, str]:
    label, text = sent["label"], sent.get("message", "")
    hint = "No hint at the need." if label == UNSURE else f"The need may be: {label}."
    lasted = _duration(sent["end"] - sent["start"])
    return {
        "cry_started": ("crying", "The baby is crying."),
        "cry_reminder": ("still crying", f"The baby has been crying for {lasted}, and nobody has acknowledged it."),
        "cry_need": ("a hint", " ".join([hint, *(f"({reason})" for reason in sent.get("reasons", ()))])),
        "cry_ended": ("quiet again", f"The crying stopped after {lasted}."),
        "acknowledged": ("acknowledged", "Someone is seeing to the baby."),
        "fault": ("FAULT", f"Fault in {label}: {text}"),
        "recovered": ("recovered", f"The fault in {label} is over."),
        "muted": ("muted", f"Alerts are muted until {sent.get('until', '')[11:16]}. Faults still come through."),
        "unmuted": ("alerts on", "The mute is over."),
        "command": ("command", f"Heard: {label}"),
        "text": ("words", f"Heard: {label}"),
        "missed_command": ("missed command", f"Heard: {label}"),
        "missed_text": ("missed words", f"Heard: {label}"),
        "sound": ("sound", f"Recorded: {label}"),
    }.get(sent["type"], (sent["type"], text or label))


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
