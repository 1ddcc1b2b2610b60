"""Recorded commands, found by the spotter."""

from auricle.dsp.spotter import Spotter
from auricle.lexicon.command.commands import Commands, Fit
from auricle.lexicon.command.vectors import vectors
from auricle.lexicon.speech.frames import Frames, join
from auricle.lexicon.speech.matcher import Hit, Matcher
from auricle.lexicon.speech.utterances import MARGIN

_SLOWEST = 2.5
_IN_RUNNING_SPEECH = 1.0
"""Running speech offers far more chances to match, so a command needs this much more in log-odds."""


class Spotting(Matcher):
    amid_talk = 0.8

    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self.labels = commands.labels
        self.longest = int(_SLOWEST * commands.templates.lengths.max()) + MARGIN
        self._spotter: Spotter | None = None

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit:
        return self._hit(frames, *self._commands.closest(frames, inside=inside, only=only))

    def spot(self, frames: Frames) -> list[Hit]:
        """The spotter's columns run on from block to block. Where a cost dips low enough, it is looked into."""
        held = join([self._window, frames]) if self._window else frames
        self._window = held.between(held.stop - self.longest, held.stop)
        if not held.speech[-len(frames) - 2 * MARGIN :].any():
            self._spotter = None
            return []
        self._spotter = self._spotter or Spotter(self._commands.templates)
        costs, lengths = self._spotter.feed(vectors(frames))
        end, which = divmod(int(costs.argmin()), costs.shape[1])
        if costs[end, which] > self._commands.limit:
            return []
        stretch = held.between(frames.start + end - int(lengths[end, which]) - MARGIN, held.stop)
        return [self._hit(stretch, *self._commands.closest(stretch, inside=True, handicap=_IN_RUNNING_SPEECH))]

    def _hit(self, frames: Frames, fit: Fit, score: float) -> Hit:
        return Hit(self.mode, fit.label, frames.start + fit.start, frames.start + fit.stop, score)
