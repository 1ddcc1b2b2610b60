"""A matcher that keeps up with the takes on disk."""

from collections.abc import Callable
from contextlib import suppress

from auricle.lexicon.errors import AuricleError, DamagedError
from auricle.lexicon.events import Event, Fault, Notice, Recovered
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import Hit, Matcher
from auricle.lexicon.speech.takes import TakeBank
from auricle.lexicon.storage import locked, set_aside


class Enrolled(Matcher):
    """Stands for the matcher that `make` gives, and makes another whenever the bank changes.

    If it is `tolerant`, a bank that cannot be read is a fault, and the commands it had go on working.
    """

    def __init__(self, bank: TakeBank, make: Callable[[], Matcher], *, mode: str, tolerant: bool = False) -> None:
        self.mode, self._fault = mode, f"{mode}_takes"
        self._bank, self._make, self._tolerant = bank, make, tolerant
        self._matcher = Matcher()
        self._stamp: tuple[int, ...] | None = None
        self._faulty = False
        self._news = self._reload()
        if tolerant and mode == "command" and not self.labels and not self._faulty:
            remedy = "no command is recorded yet; add one with: auricle enroll --mode command NAME"
            self._news.append(Notice(0.0, 0.0, self._fault, 1.0, remedy))

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        return self._matcher.match(frames, inside=inside, only=only)

    def spot(self, frames: Frames) -> list[Hit]:
        return self._matcher.spot(frames)

    def follow(self, frames: Frames) -> list[Hit | Event]:
        return self._matcher.follow(frames)

    def flush(self) -> list[Hit | Event]:
        return self._matcher.flush()

    def refresh(self) -> list[Event]:
        news, self._news = self._news, []
        return news + self._reload()

    def _reload(self) -> list[Event]:
        stamp = self._bank.stamp()
        if stamp == self._stamp:
            return []
        try:
            self._remake()
        except AuricleError as error:
            if not self._tolerant:
                raise
            return self._fail(error, stamp)
        self._stamp = stamp
        faulty, self._faulty = self._faulty, False
        return [Recovered(0.0, 0.0, self._fault, 1.0)] if faulty else []

    def _remake(self) -> None:
        matcher = self._matcher = self._make()
        self.labels, self.longest, self.amid_talk = matcher.labels, matcher.longest, matcher.amid_talk

    def _fail(self, error: AuricleError, stamp: tuple[int, ...]) -> list[Event]:
        message = str(error)
        if isinstance(error, DamagedError):
            try:
                with locked(self._bank.path.parent):
                    if self._bank.stamp() == stamp:
                        kept, self._stamp = set_aside(self._bank.path), ()
                        message += f"; it is now {kept.name}. Enrol the commands again, or import an export"
            except OSError as refusal:
                message += f"; it could not be set aside: {refusal.strerror}"
        if self._stamp == () and not self.labels:
            with suppress(AuricleError):  # Without its takes, a mode may still know what was typed.
                self._remake()
        known, self._faulty = self._faulty, True
        return [] if known else [Fault(0.0, 0.0, self._fault, 1.0, message)]
