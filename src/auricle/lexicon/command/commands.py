"""All the recorded commands, and finding the one that an utterance is closest to."""

from dataclasses import dataclass

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.spotter import Spotter, Templates
from auricle.dsp.sra import Indices
from auricle.lexicon.command import scoring
from auricle.lexicon.command.reference import Reference
from auricle.lexicon.command.vectors import vectors
from auricle.lexicon.speech.frames import Frames

_STIFFNESS = 0.1
_SHORTLIST = 4
_COST_AGAIN = 2
"""The worst stretch tells well whether a word is a command at all. The mean tells better which one."""
_OVERRUN = 8
_ANOTHER_WORD = 0.015
"""For each further frame of speech, beyond a few: a command with words round it does not stand apart."""
_OUT_OF_PLACE = 0.1
"""What a template made in noise costs in a quiet room, where its blur would let other words in."""


@dataclass(frozen=True)
class Fit:
    """Frames `start:stop` of an utterance lie `distance` from a command, and the next command lies `rival` away."""

    label: str
    start: int
    stop: int
    distance: float
    rival: float | None = None
    noisiness: float = 0.0


class Commands:
    """Every command's templates and threshold. It holds no state, so streams share it."""

    def __init__(self, references: dict[str, Reference], *, classic: bool, tolerance: float = 1.0) -> None:
        self._scale, self._tolerance = scoring.CLASSIC if classic else scoring.MODEL, tolerance
        groups = [its.templates + its.in_noise for its in references.values()]
        self.labels = list(references)
        self.templates = Templates([template for group in groups for template in group], stiffness=_STIFFNESS)
        self._edges = np.cumsum([0, *map(len, groups)])
        self._in_noise = np.concatenate(
            [[0] * len(its.templates) + [1] * len(its.in_noise) for its in references.values()]
        )
        self._thresholds = {label: self._scale.threshold(its.spread, its.length) for label, its in references.items()}
        usual = tolerance * (np.array(list(self._thresholds.values())) + self._scale.allowance(1.0, 0.5))
        self.limits = np.repeat(usual, np.diff(self._edges))
        """For each template, the spotter's cost above which there is no need to look closer."""

    def fit(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Fit:
        heard, noisiness = vectors(frames), scoring.noisiness(frames)
        costs, starts, stops = self._spot(frames, heard, inside)
        costs += self._in_noise * _OUT_OF_PLACE * max(0.0, 1 - 2 * noisiness)
        shortlist = np.argsort(np.minimum.reduceat(costs, self._edges[:-1]))[:_SHORTLIST].tolist()
        fits = []
        for command in dict.fromkeys(shortlist + ([self.labels.index(only)] if only else [])):
            which = self._edges[command] + costs[self._edges[command] : self._edges[command + 1]].argmin()
            start, stop = int(starts[which]), int(stops[which])
            # A wrong first or last sound may be left outside the match, so the speech that touches it is judged too.
            sides = frames.speech[:start][::-1], frames.speech[stop:]
            lead, tail = (0 if inside else int(side[:_OVERRUN].cumprod().sum()) for side in sides)
            distance = scoring.distance(float(costs[which]), self.templates[which], heard[start - lead : stop + tail])
            left_out = 0 if inside else sum(int(side.sum()) for side in sides) - lead - tail
            distance += _ANOTHER_WORD * max(0, left_out - _OVERRUN)
            fits.append((distance + _COST_AGAIN * costs[which], Fit(self.labels[command], start, stop, distance)))
        ranked = [fit for _, fit in sorted(fits, key=lambda pair: pair[0])]
        best = next(fit for fit in ranked if only in (None, fit.label))
        rival = min((fit.distance for fit in ranked if fit is not best), default=None)
        return Fit(best.label, best.start, best.stop, best.distance, rival, noisiness)

    def score(self, fit: Fit, *, strictness: float = 1.0) -> float:
        threshold = self._thresholds[fit.label] + self._scale.allowance(fit.rival, fit.noisiness)
        return scoring.score(fit.distance, strictness * self._tolerance * threshold)

    def _spot(self, frames: Frames, heard: Floats, inside: bool) -> tuple[Floats, Indices, Indices]:
        """Each template's lowest cost a frame, counting the speech that it leaves out, and where that stretch lies."""
        stray = frames.speech * np.float32(0 if inside else self._scale.stray)
        so_far = np.cumsum(stray, dtype=np.float32)
        costs, lengths = Spotter(self.templates).feed(heard, so_far - stray)
        costs += (so_far[-1] - so_far)[:, None] * self.templates.weights
        ends, each = costs.argmin(axis=0), np.arange(costs.shape[1])
        # A word said more slowly than its template has more frames to differ in.
        slowness = 1 if inside else np.maximum(1, frames.speech.sum() * self.templates.weights)
        return np.asarray(costs[ends, each] / slowness, np.float32), ends + 1 - lengths[ends, each], ends + 1
