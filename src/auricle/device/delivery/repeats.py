"""Sum up a fault that keeps coming back, so that it neither wakes a person all night nor uses up the day's pushes."""

from collections.abc import Iterator
from dataclasses import dataclass

from auricle.lexicon.events import Notice, Record

REPEAT_S = 2 * 3600.0
"""A fault that returns within this time of its end begins a spell, in which a person gets only summaries."""
LASTING_S = (60.0, 600.0, 3600.0)
"""In a spell, a fault that stays this long is told all the same: the first time, the second, and from then on."""
SETTLED_S = (300.0, 4 * 3600.0)
"""A spell ends after a calm of twice its longest so far, within these bounds."""


@dataclass(frozen=True)
class FaultSummary(Notice):
    """The fault with this `cause` keeps coming back (`fault_repeats`), stays (`fault_lasts`) or has `fault_settled`."""

    cause: str = ""


@dataclass
class FaultHistory:
    changed_s: float
    """When the fault last began or ended."""
    message: str | None = None
    """While it is open."""
    in_spell: bool = False
    count: int = 1
    longest_calm_s: float = 0.0
    told_lasting: int = 0
    """How often this spell has been told as lasting, and whether the present fault has."""
    told_this_one: bool = False


class RepeatingFaults:
    """Follow faults by their cause. Times are seconds of any steady clock."""

    def __init__(self) -> None:
        self._histories: dict[str, FaultHistory] = {}

    def follow(self, record: Record, now_s: float) -> tuple[bool, FaultSummary | None]:
        """Return whether an event is part of a spell, and the summary that it calls for, if any."""
        cause, history = record["label"], self._histories.get(record["label"])
        if record["type"] == "recovered" and history:
            history.changed_s, history.message = now_s, None
            return history.in_spell, None
        if record["type"] != "fault":
            return False, None
        if history is None or (not history.in_spell and now_s - history.changed_s > REPEAT_S):
            self._histories[cause] = FaultHistory(now_s, record["message"])
            return False, None
        history.longest_calm_s = max(history.longest_calm_s, now_s - history.changed_s)
        history.changed_s, history.message, history.told_this_one = now_s, record["message"], False
        history.count += 1
        if history.in_spell:
            return True, None
        history.in_spell, history.told_lasting = True, 0
        told = f"The fault in {cause} keeps happening: {record['message']}. You will be told if it stays, or settles."
        return True, _summary("fault_repeats", cause, told, now_s)

    def due(self, now_s: float) -> Iterator[FaultSummary]:
        """Yield the summaries that the passing of time calls for."""
        for cause, history in list(self._histories.items()):
            since_s = now_s - history.changed_s
            if not history.in_spell:
                continue
            if history.message is None:
                if since_s >= min(max(2 * history.longest_calm_s, SETTLED_S[0]), SETTLED_S[1]):
                    history.in_spell = False
                    told = f"The fault in {cause} has settled, after happening {history.count} times."
                    yield _summary("fault_settled", cause, told, now_s)
            elif not history.told_this_one and since_s >= LASTING_S[min(history.told_lasting, len(LASTING_S) - 1)]:
                history.told_lasting, history.told_this_one = history.told_lasting + 1, True
                told = f"The fault in {cause} is back, and this time it stays: {history.message}"
                yield _summary("fault_lasts", cause, told, now_s)


def is_about_fault(record: Record) -> bool:
    """Tell a fault, its end or a summary of them from the other events."""
    return record["type"] in ("fault", "recovered") or (record["type"] == "notice" and "cause" in record)


def cause_of(record: Record) -> str:
    return str(record.get("cause", record["label"]))


def _summary(label: str, cause: str, message: str, now_s: float) -> FaultSummary:
    return FaultSummary(now_s, now_s, label, 1.0, message, cause)
