"""All the recorded commands, and finding the one that an utterance is closest to."""

import math
from dataclasses import dataclass

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.spotter import Spotter, Templates
from auricle.dsp.sra import Indices
from auricle.lexicon.command.evidence import Evidence, along_path, of_utterance
from auricle.lexicon.command.reference import Reference
from auricle.lexicon.command.scoring import weights
from auricle.lexicon.command.vectors import vectors
from auricle.lexicon.speech.frames import Frames

SHORTLIST = 4
_STIFFNESS = 0.3
_STRAY = 0.45
"""What a frame of speech costs that the template does not explain."""
_OVERRUN = 8
_ANOTHER_WORD = 30
_OUT_OF_PLACE = 0.1
"""What a template made in noise costs in a quiet room, where its blur would let other words in."""
_USUAL_LENGTH = 25
_PHRASE_LENGTH = 29
"""Longer than this, a command is a phrase, which other speech seldom resembles by chance."""
_ODDS_A_TOLERANCE = 8


@dataclass(frozen=True)
class Fit:
    """How frames `start:stop` of an utterance follow one command."""

    label: str
    start: int
    stop: int
    evidence: Evidence


def _of_takes(reference: Reference) -> Evidence:
    return {
        "length": math.log(reference.length / _USUAL_LENGTH),
        "long": max(0.0, math.log(reference.length / _PHRASE_LENGTH)),
        "spread": reference.spread,
        "single": float(not reference.spread),
    }


class Commands:
    """Every command's templates. It holds no state, so streams share it."""

    def __init__(self, references: dict[str, Reference], *, classic: bool, tolerance: float = 1.0) -> None:
        self._weights, self._leniency = weights(classic=classic), _ODDS_A_TOLERANCE * math.log(tolerance)
        groups = [its.templates + its.in_noise for its in references.values()]
        self.labels = list(references)
        self.templates = Templates([template for group in groups for template in group], stiffness=_STIFFNESS)
        self._edges = np.cumsum([0, *map(len, groups)])
        self._in_noise = np.concatenate(
            [[False] * len(its.templates) + [True] * len(its.in_noise) for its in references.values()]
        )
        self._of_takes = [_of_takes(its) for its in references.values()]
        self.limit = tolerance * self._weights.furthest
        """The spotter's cost above which there is no need to look closer."""

    def closest(
        self, frames: Frames, *, inside: bool = False, only: str | None = None, handicap: float = 0.0
    ) -> tuple[Fit, float]:
        """The closest command and its score. `handicap` is taken off its log-odds."""
        fits = self.fits(frames, inside=inside, also=only)
        ranked = sorted((self._weights.distance(fit.evidence), at) for at, fit in enumerate(fits))
        distance, best = next(pair for pair in ranked if only in (None, fits[pair[1]].label))
        lead = next((other - distance for other, at in ranked if at != best), None)
        return fits[best], self._weights.score(fits[best].evidence, lead=lead, leniency=self._leniency - handicap)

    def fits(self, frames: Frames, *, inside: bool = False, also: str | None = None) -> list[Fit]:
        """A close look at the few commands that the spotter finds cheapest."""
        heard, common = vectors(frames), of_utterance(frames)
        plain, starts, stops = self._spot(frames, heard, inside)
        costs = plain + self._in_noise * _OUT_OF_PLACE * max(0.0, 1 - 2 * common["noisiness"])
        shortlist = np.argsort(np.minimum.reduceat(costs, self._edges[:-1]))[:SHORTLIST].tolist()
        fits = []
        for command in dict.fromkeys(shortlist + ([self.labels.index(also)] if also else [])):
            own = slice(*self._edges[command : command + 2])
            which = own.start + costs[own].argmin()
            start, stop = int(starts[which]), int(stops[which])
            # A wrong first or last sound may be left outside the match, so the speech that touches it is judged too.
            sides = frames.speech[:start][::-1], frames.speech[stop:]
            lead, tail = (0 if inside else int(side[:_OVERRUN].cumprod().sum()) for side in sides)
            left_out = 0 if inside else sum(int(side.sum()) for side in sides) - lead - tail
            evidence = along_path(self.templates[which], heard[start - lead : stop + tail]) | {
                "cost": float(costs[which]),
                "takes": float(np.sort(plain[own][~self._in_noise[own]])[:3].mean()),
                "other_words": min(2.0, max(0, left_out - _OVERRUN) / _ANOTHER_WORD),
            }
            fits.append(Fit(self.labels[command], start, stop, evidence | common | self._of_takes[command]))
        return fits

    def _spot(self, frames: Frames, heard: Floats, inside: bool) -> tuple[Floats, Indices, Indices]:
        """Each template's lowest cost a frame, counting the speech that it leaves out, and where that stretch lies."""
        stray = frames.speech * np.float32(0 if inside else _STRAY)
        so_far = np.cumsum(stray, dtype=np.float32)
        costs, lengths = Spotter(self.templates).feed(heard, so_far - stray)
        costs += (so_far[-1] - so_far)[:, None] * self.templates.weights
        ends, each = costs.argmin(axis=0), np.arange(costs.shape[1])
        # A word said more slowly than its template has more frames to differ in.
        slowness = 1 if inside else np.maximum(1, frames.speech.sum() * self.templates.weights)
        return np.asarray(costs[ends, each] / slowness, np.float32), ends + 1 - lengths[ends, each], ends + 1
