"""Take what the parent tells the monitor, from the command line, the page or a button, in any process."""

import threading
import time
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from auricle.common.errors import AuricleError, UsageError
from auricle.device.config.setup import Setup
from auricle.device.modes.cry.diary import Answer, changing, diary_path, read_diary
from auricle.device.modes.cry.references import CryReferences, label_of
from auricle.device.storage.clock import iso_time
from auricle.device.storage.events import EPISODES_KEPT, EventStore, StoredEpisode
from auricle.lexicon.cry.bank import NOT_A_CRY, decode
from auricle.lexicon.cry.care import CARE_KINDS, hours_since, span
from auricle.lexicon.events import UNSURE

__all__ = [
    "CARE_KINDS", "NOT_A_CRY", "add_care", "answers", "care_since", "give_feedback", "last_care",
    "learn_waiting_answer", "log_care", "scoreboard", "withdraw_care", "withdraw_feedback",
]  # fmt: skip
_CLOCK_SLACK_S = 120
_answering = threading.RLock()
"""An answer changes the bank and then the diary, and no other may come in between."""


def give_feedback(setup: Setup, event_id: int | None, label: str) -> str:
    """Name the need of the episode that an event belongs to, or of the latest. A second answer replaces the first.

    An answer that comes before the first hint is kept, and `learn_waiting_answer` teaches it later.
    """
    label, path, references = label_of(label), diary_path(setup.state_dir), CryReferences(setup)
    with _answering:
        episode, key, count = _episode(setup, event_id), "", 0
        before = read_diary(path).answers  # If it is damaged, fail before anything has changed.
        began = episode.time.timestamp()
        if episode.evidence:
            (take,) = decode(episode.evidence, f"the evidence of cry {episode.id}")
            key, count = take.key, sum(kept.label == label for kept in references.add([take.taught(label)])[1])
        replaced = [old for old in before if old.episode == episode.id and (not key or old.key in ("", key))]
        for old in replaced:
            if old.key and not key:  # Its features are no longer held, and what it taught was wrong.
                references.discard(old.key)
        with changing(path) as diary:
            since_h = {kind: round(hours, 3) for kind, hours in hours_since(diary.care, began).items()}
            diary.answers = [old for old in diary.answers if old not in replaced]
            diary.answers.append(Answer(episode.id, key, began, episode.hint, label, since_h))
    which = f"{episode.id} at {episode.time:%H:%M}"
    said = f"Alert {which} was not a cry." if label == NOT_A_CRY else f"Cry {which} was {label}."
    if not key:
        return f"{said} Its sound is learnt at its first hint, if it is one of the last {EPISODES_KEPT} cries."
    if label == NOT_A_CRY:
        return f"{said} That same sound will be ignored, and any other still alerts."
    return f"{said} The monitor now knows {count} such {'cry' if count == 1 else 'cries'}."


def learn_waiting_answer(setup: Setup, episode: int) -> None:
    """Teach the answer that was given before an episode's features were stored, if there is one."""
    with _answering:
        for answer in read_diary(diary_path(setup.state_dir)).answers:
            if answer.episode == episode and not answer.key:
                give_feedback(setup, episode, answer.label)


def _episode(setup: Setup, event_id: int | None) -> StoredEpisode:
    """Return an event's episode, or the latest. Its `evidence` is empty if the queue does not hold that."""
    with EventStore(setup.state_dir) as store:
        try:
            return store.latest_episode() if event_id is None else store.episode(event_id)
        except AuricleError:
            latest = store.events(types=("cry_started",), last=1)
            event = next(latest, None) if event_id is None else store.event(event_id)
            if not (alert := event and "episode" in event and store.event(event["episode"])):
                raise
            return StoredEpisode(alert["id"], datetime.fromisoformat(alert["time"]), UNSURE, b"")


def withdraw_feedback(setup: Setup, episode: int) -> str:
    """Forget the answer about an episode, and what it taught."""
    path = diary_path(setup.state_dir)
    with _answering:
        given = [answer for answer in read_diary(path).answers if answer.episode == episode]
        if not given:
            raise AuricleError(f"there is no answer about cry {episode}")
        if given[-1].key:
            CryReferences(setup).discard(given[-1].key)
        with changing(path) as diary:
            diary.answers = [answer for answer in diary.answers if answer != given[-1]]
    return "That answer is forgotten, and so is what it taught."


def log_care(setup: Setup, kind: str, at: datetime | None = None) -> str:
    """Note a feed, a sleep, a waking or a change, and say so. A time with no offset is local."""
    return add_care(setup, kind, at)["message"]


def add_care(setup: Setup, kind: str, at: datetime | None = None) -> dict[str, str]:
    """Do as `log_care` does, and return the entry's `kind` and `time`, which name it, with the `message`."""
    kind, now = kind.strip().lower(), time.time()
    if kind not in CARE_KINDS:
        raise UsageError(f'"{kind}" is not one of {", ".join(CARE_KINDS)}')
    if at and not 1971 <= at.year < 9999:
        raise UsageError(f"the year {at.year} is out of range")
    moment = at.timestamp() if at else now
    if moment > now + _CLOCK_SLACK_S:
        raise UsageError(f"{iso_time(moment)} is in the future")
    with changing(diary_path(setup.state_dir)) as diary:
        diary.care.append((kind, moment := min(moment, now)))
    ago = f", {span((now - moment) / 3600)} ago" if now - moment >= 60 else ""
    message = f"Logged: {kind} at {datetime.fromtimestamp(moment):%H:%M}{ago}."
    return {"kind": kind, "time": iso_time(moment), "message": message}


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
