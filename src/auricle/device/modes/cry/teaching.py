"""Take what the parent tells the monitor, from the command line, the page or a button, in any process."""

import time
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from auricle.device.config.setup import Setup
from auricle.device.modes.cry.diary import Answer, changing, diary_path, read_diary
from auricle.device.modes.cry.references import CryReferences, label_of
from auricle.device.storage.clock import iso_time
from auricle.device.storage.events import EventStore
from auricle.lexicon.cry.bank import NOT_A_CRY, decode
from auricle.lexicon.cry.care import CARE_KINDS, hours_since, span
from auricle.lexicon.errors import AuricleError, UsageError
from auricle.lexicon.events import UNSURE

__all__ = [
    "CARE_KINDS", "NOT_A_CRY", "answers", "care_since", "give_feedback", "last_care", "log_care", "scoreboard",
    "withdraw_care", "withdraw_feedback",
]  # fmt: skip
_CLOCK_SLACK_S = 120


def give_feedback(setup: Setup, event_id: int | None, label: str) -> str:
    """Name the need of the episode that an event belongs to, or of the latest. A second answer replaces the first."""
    label = label_of(label)
    with EventStore(setup.state_dir) as store:
        episode = store.latest_episode() if event_id is None else store.episode(event_id)
    (take,) = decode(episode.evidence, f"the evidence of cry {episode.id}")
    read_diary(path := diary_path(setup.state_dir))  # If it is damaged, fail before anything has changed.
    bank = CryReferences(setup).add([take.taught(label)])[1]
    with changing(path) as diary:
        began = episode.time.timestamp()
        since_h = {kind: round(hours, 3) for kind, hours in hours_since(diary.care, began).items()}
        diary.answers = [old for old in diary.answers if (old.episode, old.key) != (episode.id, take.key)]
        diary.answers.append(Answer(episode.id, take.key, began, episode.hint, label, since_h))
    which = f"{episode.id} at {episode.time:%H:%M}"
    if label == NOT_A_CRY:
        return f"Alert {which} was not a cry. That same sound will be ignored, and any other still alerts."
    count = sum(kept.label == label for kept in bank)
    return f"Cry {which} was {label}. The monitor now knows {count} such {'cry' if count == 1 else 'cries'}."


def withdraw_feedback(setup: Setup, episode: int) -> str:
    """Forget the answer about an episode, and what it taught."""
    path = diary_path(setup.state_dir)
    given = [answer for answer in read_diary(path).answers if answer.episode == episode]
    if not given:
        raise AuricleError(f"there is no answer about cry {episode}")
    CryReferences(setup).discard(given[-1].key)
    with changing(path) as diary:
        diary.answers = [answer for answer in diary.answers if answer != given[-1]]
    return "That answer is forgotten, and so is what it taught."


def log_care(setup: Setup, kind: str, at: datetime | None = None) -> str:
    """Note a feed, a sleep, a waking or a change. A time with no offset is local."""
    kind, now = kind.strip().lower(), time.time()
    if kind not in CARE_KINDS:
        raise UsageError(f'"{kind}" is not one of {", ".join(CARE_KINDS)}')
    if at and not 1971 <= at.year < 9999:
        raise UsageError(f"the year {at.year} is out of range")
    moment = at.timestamp() if at else now
    if moment > now + _CLOCK_SLACK_S:
        raise UsageError(f"{iso_time(moment)} is in the future")
    with changing(diary_path(setup.state_dir)) as diary:
        diary.care.append((kind, min(moment, now)))
    ago = f", {span((now - moment) / 3600)} ago" if now - moment >= 60 else ""
    return f"Logged: {kind} at {datetime.fromtimestamp(moment):%H:%M}{ago}."


def withdraw_care(setup: Setup, kind: str, at: str | None = None) -> str:
    """Remove the entry of this kind at a time as `care_since` gives it, or else the one that was logged last."""
    with changing(diary_path(setup.state_dir)) as diary:
        found = [entry for entry in diary.care if entry[0] == kind and at in (None, iso_time(entry[1]))]
        if not found:
            raise AuricleError(f'the log has no such "{kind}"')
        diary.care.remove(found[-1])
    return f"Removed: {kind} at {datetime.fromtimestamp(found[-1][1]):%H:%M}."


def care_since(setup: Setup, since: float) -> list[dict[str, str]]:
    """Return each entry from a Unix time on, oldest first."""
    care = sorted(read_diary(diary_path(setup.state_dir)).care, key=lambda entry: entry[1])
    return [{"kind": kind, "time": iso_time(at)} for kind, at in care if at >= since]


def last_care(setup: Setup) -> dict[str, str]:
    """Return the time of the latest of each kind, in ISO 8601."""
    latest = dict(sorted(read_diary(diary_path(setup.state_dir)).care, key=lambda entry: entry[1]))
    return {kind: iso_time(latest[kind]) for kind in CARE_KINDS if kind in latest}


def answers(setup: Setup) -> dict[int, str]:
    """Return what the parent said of each episode, by its id."""
    return {answer.episode: answer.label for answer in read_diary(diary_path(setup.state_dir)).answers}


def scoreboard(setup: Setup) -> dict[str, Any]:
    """Compare the hints, as they were given, with the parent's answers."""
    given = read_diary(diary_path(setup.state_dir)).answers
    cries = [answer for answer in given if answer.label != NOT_A_CRY]
    right, unsure = sum(cry.hint == cry.label for cry in cries), sum(cry.hint == UNSURE for cry in cries)
    counts = {"right": right, "wrong": len(cries) - right - unsure, "unsure": unsure}
    counts["not_a_cry"] = len(given) - len(cries)
    return {"answers": len(given), **counts, "summary": _summary(cries, counts)}


def _summary(cries: Sequence[Answer], counts: dict[str, int]) -> str:
    parts = []
    if cries:
        parts.append("Hints so far: {right} right, {wrong} wrong, {unsure} unsure.".format(**counts))
    if len(cries) >= 5:
        ((commonest, count),) = Counter(cry.label for cry in cries).most_common(1)
        parts.append(f"Always saying {commonest} would have been right {count} times of {len(cries)}.")
    if counts["not_a_cry"]:
        parts.append(f"False alerts: {counts['not_a_cry']}.")
    return " ".join(parts) or "No feedback yet, so the hints have no score."
