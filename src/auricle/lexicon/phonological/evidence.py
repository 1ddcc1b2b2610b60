"""Measure how a phrase and each of its words fit the frames that they were aligned to. The judge weighs it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.phone_graph import Visit
from auricle.lexicon.phonological.checker import CHECKER, Check, Checker, Phones, PhraseLayout, lay_out
from auricle.lexicon.phonological.graphs import FILLER, SearchGraph
from auricle.lexicon.phonological.judge import PHRASE_EVIDENCE, WORD_EVIDENCE
from auricle.lexicon.phonological.lexicon import PlacedPhone
from auricle.lexicon.phonological.scoring import EDGE, GAP, phone_of
from auricle.lexicon.phonological.verifier import WordVerifier
from auricle.lexicon.runtime import shipped_weights
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.spectra import PARTS
from auricle.lexicon.text.words import Words

LIGHT_WORDS = frozenset[str]().union(
    ("a", "an", "the", "of", "to", "for", "and", "with", "is", "i", "i'd", "me", "my", "you", "can", "could", "may"),
    ("would", "like", "want", "get", "give", "have"),
)
"""They are slurred or dropped, and no request hangs on them. At the end of a phrase, as in "plan A", they count."""
_LOUD_DB, _SOFT_DB = 7, 15
_MOST_SOFT, _MOST_FAINT = 9, 5  # Frames. More speech than this, so far under the voice, is only more background.
_REACH = 15  # Frames of a pause beside a word that a longer word might fill.
_FEWEST_FRAMES = 2
REQUEST_WORDS = range(3, 7)
"""The length of a home's requests, which is where a phrase one word away is likeliest to be said."""
_MOST_BEATEN = 18  # In nats. In a request, no word may be further behind any other, whatever the judge says.
_USUAL_FILLER_MISFIT = 1.5  # People hum in many ways, and the model has heard none of them.
_CLOSE = 2.5  # The mean cost of a phone's frame, past which a phrase is not worth checking.
_WORST_CHECK, _WORST_LIGHT, _BEST_CHECK = -12, -3, 10
_CHECKER_SHARE = 0.6
_MERIT_IN_NATS = 7.0  # The search counts each frame as new evidence, so its nats are worth so much less.
_SURE = 5.0
"""With these log-odds from the checker, which was taught against all words, no search for a better one is needed."""


@dataclass(frozen=True, eq=False)
class ScoredFrames:
    """Frames, and how well each `fits` each column. With `inside`, other speech may surround the phrase."""

    frames: Frames
    fits: Floats
    inside: bool

    @cached_property
    def checker(self) -> Checker:
        return Checker(shipped_weights(CHECKER), self.frames)


class AlignedPhrase:
    """Hold where each phone of `words` lies in the frames, and what it cost there."""

    def __init__(
        self, words: Words, graph: SearchGraph, path: Sequence[Visit], scored: ScoredFrames, usual_misfits: Floats
    ) -> None:
        self.words, self.scored = words, scored
        self._light = np.array([*(word in LIGHT_WORDS for word in words[:-1]), False])
        self._frames, self._fits, self._inside = frames, fits, inside = scored.frames, scored.fits, scored.inside
        nodes, starts, stops, scores = (np.array(column) for column in zip(*path, strict=True))
        self.score, states = float(scores.sum()), graph.states[nodes]
        said, filler = states >= 0, states == FILLER
        self._columns, self._starts, self._stops = graph.phones.columns[nodes[said]], starts[said], stops[said]
        self._lengths, self._costs = self._stops - self._starts, np.maximum(-scores[said], 0)
        self._rates = self._costs / self._lengths
        self._surprises = self._rates / usual_misfits[list(map(phone_of, self._columns.tolist()))]
        self._firsts = np.flatnonzero(np.diff(states[said], prepend=-1))  # The first phone of each word.
        self._counts = np.diff(self._firsts, append=len(self._costs))
        self._in_words = np.repeat(said, stops - starts)
        spoken = np.flatnonzero(self._in_words)
        edges = np.cumsum(self._lengths) - self._lengths
        columns = np.repeat(self._columns, self._lengths)[:, None] + np.arange(PARTS)
        self._heard = np.exp(np.maximum.reduceat(fits[spoken[:, None], columns].max(axis=1), edges))
        self._doubts = np.add.reduceat(-np.log(frames.phones[spoken].max(axis=1)), edges) / self._lengths
        levels = frames.level_db
        self._under_db = levels[spoken].max() - levels
        # A filler that stays far under the voice has only soaked up the background, which counts as left over.
        runs = np.cumsum(~filler)
        filler &= np.isin(runs, runs[filler & (np.minimum.reduceat(self._under_db, starts) < _SOFT_DB)])
        self._in_fillers = np.repeat(filler, stops - starts)
        self._filler_misfit = max(0, -scores[filler].sum()) / ((stops - starts)[filler].sum() + _FEWEST_FRAMES)
        self._voice = 1 - frames.phones[:, 0]
        self._left_over = self._voice * ~(self._in_words | self._in_fillers)
        if inside:
            self._left_over[: spoken[0]] = self._left_over[spoken[-1] :] = 0

    @property
    def is_close(self) -> bool:
        return bool(self._rates.mean() < _CLOSE)

    @cached_property
    def checked(self) -> Check:
        """What the checker makes of it."""
        if not self.is_close:
            return Check(np.full(len(self.words), _WORST_CHECK, np.float32), _WORST_CHECK, -np.inf)
        words, whole, merit = self.scored.checker.check(self.layout())
        return Check(words.clip(_WORST_CHECK, _BEST_CHECK), min(max(whole, _WORST_CHECK), _BEST_CHECK), merit)

    @property
    def least_check(self) -> float:
        """The checker's log-odds for the weakest word that carries meaning."""
        return float(self.checked.words[~self._light].min())

    @property
    def can_be_ranked(self) -> bool:
        """A lone word is left to the search. The checker was taught few, and hears "off" as "up"."""
        return len(self.words) > 1 and self.is_close

    @property
    def rank(self) -> float:
        """A mean of the search's score and the checker's, to compare with other phrases in the same frames."""
        return (1 - _CHECKER_SHARE) * self.score + _CHECKER_SHARE * _MERIT_IN_NATS * self.checked.merit

    def placed(self) -> list[PlacedPhone]:
        first = self._frames.start
        spans = zip(self._columns.tolist(), self._starts.tolist(), self._stops.tolist(), strict=True)
        return [PlacedPhone(PHONES[phone_of(column)], first + start, first + stop) for column, start, stop in spans]

    def misfits(self) -> list[tuple[str, float]]:
        """List each phone with its cost a frame."""
        return [(one.phone, float(rate)) for one, rate in zip(self.placed(), self._rates, strict=True)]

    def layout(self) -> PhraseLayout:
        words = np.repeat(np.arange(len(self.words), dtype=np.int32), self._counts)
        phones = Phones(self._columns, words, self._starts, self._stops, self._costs, self._heard)
        return lay_out(phones, self._in_fillers, inside=self._inside)

    def phrase_evidence(self, verifier: WordVerifier) -> Floats:
        """Measure the phrase as a whole, in the order of `PHRASE_EVIDENCE`."""
        rates, phones, frames = self._rates, len(self._costs), self._lengths.sum()
        loud, soft = self._under_db < _LOUD_DB, self._under_db < _SOFT_DB
        foreground = self._left_over * self._frames.speech
        behind = verifier.under_any_phones(self.score, phones, self._fits)
        evidence = {
            "checked": self.checked.whole / 3,
            "checked_words": np.tanh(self.checked.words / 4).mean(),
            "under_any_phones": np.sqrt(behind / phones),
            "misfit": np.sqrt(rates.mean()),
            "surprise": np.sqrt(self._surprises.mean()),
            "frame_misfit": np.sqrt(self._costs.sum() / frames),
            # One phone more than it has, so that a slurred "the" counts for less than a wrong "kitchen".
            "worst_word": np.sqrt((np.add.reduceat(rates, self._firsts) / (self._counts + 1)).max()),
            "worst_phone": np.sqrt(self._costs.max()),
            "squeezed": np.count_nonzero(self._lengths <= _FEWEST_FRAMES) / phones,
            "stretched": np.log(self._lengths.max() * phones / frames),
            "heard": self._heard.mean(),
            "silent": 1 - self._voice[self._in_words].mean(),
            "loud_left_over": np.sqrt(self._left_over[loud].sum()),
            "soft_left_over": np.sqrt(min(foreground[soft & ~loud].sum(), _MOST_SOFT)),
            "faint_left_over": np.sqrt(min(foreground[~soft].sum(), _MOST_FAINT)),
            "filler_misfit": np.sqrt(max(0, self._filler_misfit - _USUAL_FILLER_MISFIT)),
            "doubt": self._doubts.mean(),
            "pace": np.log(self._lengths.mean()),
            "brevity": 1 / phones,
            "length": np.log(min(phones, 40)),
            "inside": self._inside,
        }
        return np.array([evidence[name] for name in PHRASE_EVIDENCE], np.float32)

    def word_evidence(self, verifier: WordVerifier, over_opposites: Floats) -> tuple[Floats, Floats]:
        """Measure each word, in the order of `WORD_EVIDENCE`. Also return the lead that each must keep."""
        words, light = len(self.words), self._light
        doubtful = (self.checked.words < _SURE) & ~light & (words in REQUEST_WORDS)
        leads = [
            verifier.leads(word, self._surroundings(int(first), int(first + count - 1)), against_all=doubt)
            for word, first, count, doubt in zip(self.words, self._firsts, self._counts, doubtful, strict=True)
        ]
        over_others, over_nothing = np.array(leads, np.float32).T
        evidence = {
            "checked": np.where(light, self.checked.words.clip(_WORST_LIGHT), self.checked.words) / 3,
            "over_nothing": np.arcsinh(over_nothing / 4),
            "over_opposites": np.tanh(over_opposites / 4),
            "light": light,
            "contrasted": [word in verifier.contrasts for word in self.words],
            "words": np.log(words),
            "long": words > REQUEST_WORDS[-1],
            "inside": self._inside,
        }
        table = np.empty((words, len(WORD_EVIDENCE)), np.float32)
        for at, name in enumerate(WORD_EVIDENCE):
            table[:, at] = evidence[name]
        return table, np.minimum(over_opposites, over_others + _MOST_BEATEN)

    def _surroundings(self, first: int, last: int) -> Floats:
        """Cut out the frames of the phones `first` to `last` and a little more, for any word to be tried in.

        There `EDGE` scores the phone before or a pause, and `GAP` the phone after or a pause.
        """
        start, stop = self._starts[first] - _REACH, self._stops[last] + _REACH
        opens, closes = first == 0, last + 1 == len(self._starts)
        span = slice(
            max(start, 0 if opens else self._starts[first - 1]), stop if closes else min(stop, self._stops[last + 1])
        )
        fits = self._fits[span].copy()
        before, after = fits[:, EDGE if opens else GAP].copy(), fits[:, EDGE if closes else GAP].copy()
        for side, neighbour in ((before, None if opens else first - 1), (after, None if closes else last + 1)):
            if neighbour is not None:
                column = self._columns[neighbour]
                np.maximum(side, fits[:, column : column + PARTS].max(axis=1), out=side)
        in_fillers = self._in_fillers[span]
        fits[:, EDGE], fits[:, GAP] = before * ~in_fillers, after * ~in_fillers
        return fits
