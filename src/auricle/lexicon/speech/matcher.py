"""Define what a speech mode gives the speech recognizer, which does all that the modes share."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from auricle.lexicon.events import Event
from auricle.lexicon.speech.frames import Frames, join

ACCEPTED = 0.5
SPOT_EVERY = 10
OVERLAP = 5
"""Two readings may disagree by this many frames on where a word ends."""
_LATEST_OPENING = 30  # Frames into the speech, which leaves room for a "please".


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
    may_continue: bool = False
    """Whether it begins a longer command, so that the speaker may only be hesitating."""
    failed_word: str | None = None
    """The word that did not fit, if the rest of a rejected phrase did."""

    @property
    def accepted(self) -> bool:
        return self.score >= ACCEPTED


def closest(hits: Iterable[Hit | None]) -> Hit | None:
    return max(filter(None, hits), key=lambda hit: hit.score, default=None)


def begins_another(label: str, labels: Iterable[str]) -> bool:
    """Tell whether the words of `label` are the first of some other label, as "lamp" is of "lamp off"."""
    opening = f"{label.casefold()} "
    return any(other.casefold().startswith(opening) for other in labels)


class Matcher:
    """Find one mode's commands in one stream. Override `match` to be handed utterances, or `follow` to hear all."""

    mode = "command"
    closest_wanted = False
    """Whether `match` must name the closest command even where none could be accepted."""
    amid_talk = ACCEPTED
    """The score that it needs soon after other speech, when a stray word is far likelier than a command."""
    on_request = False
    """Whether it is asked only for a label by name, as the matcher of an answer is."""
    labels: Collection[str] = ()
    """The commands that it knows."""
    longest = 0
    """The most frames that `match` could need for one command."""
    sources: object = None
    """What it was made from. It goes on through a change of settings that leaves this equal."""
    loaded: object = None
    """What it shares with other streams, which stays in memory while it does."""
    _window: Frames | None = None

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        """Return the closest command, however poor, or None if none fits in so few frames.

        `frames` are one utterance with a little either side, and their `speech` leaves out the background's. With
        `inside`, other speech may surround the command. With `only`, no other label is considered.
        """
        return None

    def match_opening(self, frames: Frames, *, only: str | None = None) -> Hit | None:
        """Return the closest command with which the speech in `frames` begins. Any speech may follow it.

        None means that none begins so, however the speech goes on.
        """
        begins = frames.start + int(frames.speech.argmax())
        hit = self.match(frames, inside=True, only=only)
        while hit and hit.accepted and hit.start > begins + _LATEST_OPENING:  # A later command fitted better.
            hit = self.match(frames.between(frames.start, hit.start), inside=True, only=only)
        return replace(hit, score=0.0) if hit and hit.start > begins + _LATEST_OPENING else hit

    def match_in_talk(self, frames: Frames) -> Hit | None:
        """Match inside running speech, which offers far more chances to go wrong, and so may need more evidence."""
        return self.match(frames, inside=True)

    def spot(self, frames: Frames) -> list[Hit]:
        """Hear the next frames of running speech. A command may be reported more than once."""
        if not self.longest:
            return []
        held = frames if self._window is None else join([self._window, frames])
        self._window = held.between(held.stop - self.longest, held.stop)
        stops = range(frames.start - frames.start % SPOT_EVERY + SPOT_EVERY, frames.stop + 1, SPOT_EVERY)
        windows = (held.between(stop - self.longest, stop) for stop in stops)
        hits = (self.match_in_talk(window) for window in windows if window.speech[-2 * SPOT_EVERY :].any())
        return [hit for hit in hits if hit]

    def skip(self) -> None:
        """Forget what `spot` has heard, since the next frames will not follow on from it."""
        self._window = None

    def follow(self, frames: Frames) -> list[Hit | Event]:
        """Hear the next frames of the stream, silent ones too. Events are passed on as they are."""
        return []

    def flush(self) -> list[Hit | Event]:
        """Report what `follow` has pending, as the stream has ended."""
        return []

    def retire(self) -> list[Event]:
        """Report what is pending and end its faults, since another matcher takes its place."""
        return [item for item in self.flush() if isinstance(item, Event)]

    def refresh(self) -> list[Event]:
        """Take up what was enrolled since the last call. Gives any `fault` or `recovered`."""
        return []


ANY = None
"""As `only`: every command."""


class MatcherSet:
    """Ask all the matchers that could know, and keep the closest answer."""

    def __init__(self, matchers: Sequence[Matcher]) -> None:
        self.all = matchers

    def knowing(self, only: str | None) -> list[Matcher]:
        return [each for each in self.all if (not each.on_request if only is ANY else only in each.labels)]

    def knows(self, label: str) -> bool:
        return bool(self.knowing(label))

    def longest(self, only: str | None = ANY) -> int:
        return max((each.longest for each in self.knowing(only)), default=0)

    def amid_talk(self, hit: Hit) -> float:
        """Return the score that `hit` needs soon after other speech."""
        return max((each.amid_talk for each in self.all if each.mode == hit.mode), default=ACCEPTED)

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = ANY) -> Hit | None:
        spoken = np.flatnonzero(frames.speech)
        length = spoken[-1] - spoken[0] if len(spoken) else 0
        able = (each for each in self.knowing(only) if inside or length <= each.longest)
        return closest(each.match(frames, inside=inside, only=only) for each in able) if len(frames) else None

    def match_opening(self, frames: Frames, *, only: str | None = ANY) -> Hit | None:
        if not frames.speech.any():
            return None
        begins, able = frames.start + int(frames.speech.argmax()), self.knowing(only)
        openings = ((each, frames.between(frames.start, begins + each.longest)) for each in able if each.longest)
        return closest(each.match_opening(opening, only=only) for each, opening in openings)
