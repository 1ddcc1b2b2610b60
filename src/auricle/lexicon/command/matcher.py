"""Find the recorded command that an utterance is closest to, and what is unsafe about a new one.

The spotter (Trudy NIIR 1969, no. 4) keeps one column a template: the cost and duration of the best stretch that ends
now. A change of pace is penalised, each template's cost is weighted by one over its length, and speech that it leaves
unexplained costs too. The four cheapest commands are then ranked by their distance along the best warping, at its onset
and in any order, by the cost against each take, and by any other words in the utterance.
"""

import math
from dataclasses import dataclass

import numpy as np

from auricle.dsp import Floats, Samples
from auricle.dsp.spotter import Spotter, Templates
from auricle.dsp.sra import Indices
from auricle.lexicon.command.scoring import Evidence, along_path, of_utterance, weights
from auricle.lexicon.command.templates import LearntCommand, vectors
from auricle.lexicon.speech.endpoints import MARGIN
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.frames import Frames, join
from auricle.lexicon.speech.matcher import ACCEPTED, Hit, Matcher, begins_another
from auricle.lexicon.speech.phones import PHONE_INDEX, VOWELS
from auricle.lexicon.speech.spectra import FRAME_S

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

_SLOWEST = 2.5
_IN_RUNNING_SPEECH = 1.0
"""Running speech offers far more chances to match, so a command needs this much more in log-odds."""

_VOWELS = [PHONE_INDEX[vowel] for vowel in VOWELS]
_SHORT_S = 0.35
_LONG_S = 0.8


@dataclass(frozen=True)
class CommandFit:
    """How frames `start:stop` of an utterance follow one command."""

    label: str
    start: int
    stop: int
    evidence: Evidence


def _of_takes(reference: LearntCommand) -> Evidence:
    return {
        "length": math.log(reference.length / _USUAL_LENGTH),
        "long": max(0.0, math.log(reference.length / _PHRASE_LENGTH)),
        "spread": reference.spread,
        "single": float(not reference.spread),
    }


class RecordedCommands:
    """Hold every command's templates, and no state, so streams share it."""

    def __init__(self, references: dict[str, LearntCommand], *, classic: bool, tolerance: float = 1.0) -> None:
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
    ) -> tuple[CommandFit, float]:
        """Return the closest command and its score. `handicap` is taken off its log-odds."""
        fits = self.fits(frames, inside=inside, also=only)
        ranked = sorted((self._weights.distance(fit.evidence), at) for at, fit in enumerate(fits))
        distance, best = next(pair for pair in ranked if only in (None, fits[pair[1]].label))
        lead = next((other - distance for other, at in ranked if at != best), None)
        return fits[best], self._weights.score(fits[best].evidence, lead=lead, leniency=self._leniency - handicap)

    def fits(self, frames: Frames, *, inside: bool = False, also: str | None = None) -> list[CommandFit]:
        """Look closely at the few commands that the spotter finds cheapest."""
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
            fits.append(CommandFit(self.labels[command], start, stop, evidence | common | self._of_takes[command]))
        return fits

    def _spot(self, frames: Frames, heard: Floats, inside: bool) -> tuple[Floats, Indices, Indices]:
        """Find each template's lowest cost a frame, counting the speech left out, and where that stretch lies."""
        stray = frames.speech * np.float32(0 if inside else _STRAY)
        so_far = np.cumsum(stray, dtype=np.float32)
        costs, lengths = Spotter(self.templates).feed(heard, so_far - stray)
        costs += (so_far[-1] - so_far)[:, None] * self.templates.weights
        ends, each = costs.argmin(axis=0), np.arange(costs.shape[1])
        # A word said more slowly than its template has more frames to differ in.
        slowness = 1 if inside else np.maximum(1, frames.speech.sum() * self.templates.weights)
        return np.asarray(costs[ends, each] / slowness, np.float32), ends + 1 - lengths[ends, each], ends + 1


class SpotterMatcher(Matcher):
    """Match recorded commands with the spotter, in an utterance or in running speech."""

    amid_talk = 0.8

    def __init__(self, commands: RecordedCommands) -> None:
        self._commands = commands
        self.labels = commands.labels
        self.longest = int(_SLOWEST * commands.templates.lengths.max()) + MARGIN
        self._spotter: Spotter | None = None

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit:
        return self._hit(frames, *self._commands.closest(frames, inside=inside, only=only))

    def spot(self, frames: Frames) -> list[Hit]:
        """Run the spotter on from the last block, and look closely where a cost dips low enough."""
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

    def _hit(self, frames: Frames, fit: CommandFit, score: float) -> Hit:
        may_continue = score >= ACCEPTED and begins_another(fit.label, self.labels)
        return Hit(
            self.mode, fit.label, frames.start + fit.start, frames.start + fit.stop, score, may_continue=may_continue
        )


def sounds_like(takes: list[Samples], others: dict[str, LearntCommand], *, classic: bool) -> list[str]:
    """List the other commands that would accept one of these takes."""
    if not others:
        return []
    commands = RecordedCommands(others, classic=classic)
    fits = (commands.closest(frames_of(take, classic=classic)) for take in takes)
    return list(dict.fromkeys(fit.label for fit, score in fits if score >= ACCEPTED))


def is_short(takes: list[Samples], reference: LearntCommand, *, classic: bool) -> bool:
    """Tell whether it is one syllable or thereabouts, which ordinary talk is full of."""
    seconds = FRAME_S * reference.length
    if classic or not _SHORT_S < seconds < _LONG_S:
        return seconds < (_SHORT_S + _LONG_S) / 2
    voiced = (frames_of(take).phones[:, _VOWELS].sum(axis=1) > 0.5 for take in takes)
    return bool(np.median([np.count_nonzero(vowel[1:] & ~vowel[:-1]) + vowel[0] for vowel in voiced]) < 2)
