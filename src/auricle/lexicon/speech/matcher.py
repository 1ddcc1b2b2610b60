"""What a speech mode gives the speech recognizer, which does all that the modes share."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from auricle.lexicon.events import Event
from auricle.lexicon.speech.frames import Frames, join

ACCEPTED = 0.5
SPOT_EVERY = 10


@dataclass(frozen=True)
class Hit:
    """A command that may have been said in the stream's frames `start:stop`.

    Every mode puts its threshold at a `score` of `ACCEPTED`, so that their hits can be compared.
    """

    mode: str
    label: str
    start: int
    stop: int
    score: float
    phrase: str | None = None
    slots: dict[str, str] | None = None

    @property
    def accepted(self) -> bool:
        return self.score >= ACCEPTED


def closest(hits: Iterable[Hit | None]) -> Hit | None:
    return max(filter(None, hits), key=lambda hit: hit.score, default=None)


class Matcher:
    """One mode's ear, for one stream. It overrides `match` to be handed utterances, or `follow` to hear everything."""

    mode = "command"
    amid_talk = ACCEPTED
    """The score that it needs soon after other speech, when a stray word is far likelier than a command."""
    labels: Collection[str] = ()
    """The commands that it knows."""
    longest = 0
    """The most frames that `match` could need for one command."""
    _window: Frames | None = None

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        """The closest command, however poor, or None if none fits in so few frames.

        `frames` are one utterance with a little silence either side. With `inside`, other speech may surround
        the command. With `only`, no other label is considered.
        """
        return None

    def spot(self, frames: Frames) -> list[Hit]:
        """Hear the next frames of running speech. A command may be reported more than once."""
        if not self.longest:
            return []
        held = frames if self._window is None else join([self._window, frames])
        self._window = held.between(held.stop - self.longest, held.stop)
        stops = range(frames.start - frames.start % SPOT_EVERY + SPOT_EVERY, frames.stop + 1, SPOT_EVERY)
        windows = (held.between(stop - self.longest, stop) for stop in stops)
        hits = (self.match(window, inside=True) for window in windows if window.speech[-2 * SPOT_EVERY :].any())
        return [hit for hit in hits if hit]

    def follow(self, frames: Frames) -> list[Hit | Event]:
        """Hear the next frames of the stream, silent ones too. Events are passed on as they are."""
        return []

    def flush(self) -> list[Hit | Event]:
        """The stream has ended: report what `follow` has pending."""
        return []

    def refresh(self) -> list[Event]:
        """Take up what was enrolled since the last call. Gives any `fault` or `recovered`."""
        return []
