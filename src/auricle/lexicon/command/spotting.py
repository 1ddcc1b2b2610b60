"""Recorded commands, found by the spotter."""

from dataclasses import dataclass

import numpy as np

from auricle.dsp.spotter import Spotter, Templates
from auricle.lexicon.command import scoring
from auricle.lexicon.command.reference import Reference
from auricle.lexicon.command.vectors import vectors
from auricle.lexicon.speech.frames import Frames, join
from auricle.lexicon.speech.matcher import Hit, Matcher
from auricle.lexicon.speech.utterances import MARGIN

_SLOWEST = 2.5
_OVERRUN = 8
_IN_RUNNING_SPEECH = 0.85
"""Running speech offers far more chances to match, so its thresholds are this much of the usual."""


@dataclass(frozen=True)
class Fit:
    """How well frames `start:stop` of an utterance follow the closest template."""

    label: str
    start: int
    stop: int
    cost: float
    worst: float
    noisiness: float


class Commands:
    """Every command's templates and threshold. It holds no state, so streams share it."""

    def __init__(self, references: dict[str, Reference], *, classic: bool, tolerance: float = 1.0) -> None:
        self.scale = scoring.CLASSIC if classic else scoring.MODEL
        self.templates = Templates([template for its in references.values() for template in its.templates])
        self.owners = [label for label, its in references.items() for _ in its.templates]
        self.thresholds = {label: tolerance * self.scale.threshold(its.spread) for label, its in references.items()}

    def fit(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Fit:
        heard, stray = vectors(frames), frames.speech * np.float32(0 if inside else self.scale.stray)
        so_far = np.cumsum(stray, dtype=np.float32)
        costs, lengths = Spotter(self.templates).feed(heard, so_far - stray)
        costs += (so_far[-1] - so_far)[:, None] * self.templates.weights
        if only is not None:
            costs[:, [owner != only for owner in self.owners]] = np.inf
        end, which = divmod(int(costs.argmin()), costs.shape[1])
        start, stop = end + 1 - int(lengths[end, which]), end + 1
        # A wrong first or last sound may have been left outside the match, so the speech that touches it is judged too.
        before, after = frames.speech[:start][::-1], frames.speech[stop:]
        lead, tail = (0 if inside else int(side[:_OVERRUN].cumprod().sum()) for side in (before, after))
        worst = scoring.worst_stretch(self.templates[which], heard[start - lead : stop + tail])
        noisiness = scoring.noisiness(frames, start, stop)
        return Fit(self.owners[which], start, stop, float(costs[end, which]), worst, noisiness)

    def score(self, fit: Fit, *, strictness: float = 1.0) -> float:
        return self.scale.score(fit.cost, fit.worst, strictness * self.thresholds[fit.label], fit.noisiness)


class Spotting(Matcher):
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self.labels = commands.thresholds.keys()
        self.longest = int(_SLOWEST * commands.templates.lengths.max()) + MARGIN
        self._limits = np.array([commands.thresholds[owner] for owner in commands.owners], np.float32)
        self._spotter: Spotter | None = None

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit:
        return self._hit(frames, self._commands.fit(frames, inside=inside, only=only), 1.0)

    def spot(self, frames: Frames) -> list[Hit]:
        """The spotter's columns run on from block to block. Where a cost dips under its threshold, it is looked into."""
        held = join([self._window, frames]) if self._window else frames
        self._window = held.between(held.stop - self.longest, held.stop)
        if not held.speech[-len(frames) - 2 * MARGIN :].any():
            self._spotter = None
            return []
        self._spotter = self._spotter or Spotter(self._commands.templates)
        costs, lengths = self._spotter.feed(vectors(frames))
        end, which = divmod(int((costs / self._limits).argmin()), costs.shape[1])
        if costs[end, which] > self._limits[which]:
            return []
        stretch = held.between(frames.start + end - int(lengths[end, which]) - MARGIN, held.stop)
        return [self._hit(stretch, self._commands.fit(stretch, inside=True), _IN_RUNNING_SPEECH)]

    def _hit(self, frames: Frames, fit: Fit, strictness: float) -> Hit:
        score = self._commands.score(fit, strictness=strictness)
        return Hit(self.mode, fit.label, frames.start + fit.start, frames.start + fit.stop, score)
