"""Measure how a phrase and each of its words fit the frames that they were aligned to. The judge weighs it."""

from collections.abc import Sequence

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.phone_graph import Visit
from auricle.lexicon.phonological.graphs import FILLER, SearchGraph
from auricle.lexicon.phonological.judge import PHRASE_EVIDENCE, WORD_EVIDENCE
from auricle.lexicon.phonological.lexicon import PlacedPhone
from auricle.lexicon.phonological.scoring import EDGE, GAP, phone_of
from auricle.lexicon.phonological.verifier import WordVerifier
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
_MOST_BEATEN = 21  # In nats. In a request, no word may be further behind any other, whatever the judge says.
_USUAL_FILLER_MISFIT = 1.5  # People hum in many ways, and the model has heard none of them.


class AlignedPhrase:
    """Hold where each phone of `words` lies in the frames, and what it cost there."""

    def __init__(
        self,
        words: Words,
        graph: SearchGraph,
        path: Sequence[Visit],
        frames: Frames,
        fits: Floats,
        usual_misfits: Floats,
        *,
        inside: bool,
    ) -> None:
        self.words, self._frames, self._fits, self._inside = words, frames, fits, inside
        nodes, starts, stops, scores = (np.array(column) for column in zip(*path, strict=True))
        self._score, states = float(scores.sum()), graph.states[nodes]
        said, filler = states >= 0, states == FILLER
        self._columns, self._starts, self._stops = graph.phones.columns[nodes[said]], starts[said], stops[said]
        self._lengths, self._costs = self._stops - self._starts, np.maximum(-scores[said], 0)
        self._surprises = self._costs / self._lengths / usual_misfits[list(map(phone_of, self._columns.tolist()))]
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
        self._phone_under_db = np.minimum.reduceat(self._under_db[spoken], edges)
        # A filler far under the voice has only soaked up the background, which counts as left over.
        filler &= np.minimum.reduceat(self._under_db, starts) < _SOFT_DB
        self._in_fillers = np.repeat(filler, stops - starts)
        self._filler_misfit = max(0, -scores[filler].sum()) / ((stops - starts)[filler].sum() + _FEWEST_FRAMES)
        self._voice = 1 - frames.phones[:, 0]
        self._left_over = self._voice * ~(self._in_words | self._in_fillers)
        if inside:
            self._left_over[: spoken[0]] = self._left_over[spoken[-1] :] = 0

    @property
    def pace(self) -> float:
        """The mean length of the phones, in frames."""
        return float(self._lengths.mean())

    def placed(self) -> list[PlacedPhone]:
        first = self._frames.start
        spans = zip(self._columns.tolist(), self._starts.tolist(), self._stops.tolist(), strict=True)
        return [PlacedPhone(PHONES[phone_of(column)], first + start, first + stop) for column, start, stop in spans]

    def misfits(self) -> list[tuple[str, float]]:
        """List each phone with its cost a frame."""
        return [(one.phone, float(rate)) for one, rate in zip(self.placed(), self._costs / self._lengths, strict=True)]

    def phrase_evidence(self, verifier: WordVerifier) -> Floats:
        """Measure the phrase as a whole, in the order of `PHRASE_EVIDENCE`."""
        rates, phones, frames = self._costs / self._lengths, len(self._costs), self._lengths.sum()
        loud, soft = self._under_db < _LOUD_DB, self._under_db < _SOFT_DB
        foreground = self._left_over * self._frames.speech
        behind = verifier.under_any_phones(self._score, phones, self._fits, whole=True)
        evidence = {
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
            "pace": np.log(self.pace),
            "brevity": 1 / phones,
            "length": np.log(min(phones, 40)),
            "inside": self._inside,
        }
        return np.array([evidence[name] for name in PHRASE_EVIDENCE], np.float32)

    def word_evidence(self, verifier: WordVerifier) -> tuple[Floats, Floats]:
        """Measure each word, in the order of `WORD_EVIDENCE`. Also return the lead that each must keep."""
        firsts, counts, rates, words = self._firsts, self._counts, self._costs / self._lengths, len(self.words)
        light = [word in LIGHT_WORDS and at + 1 < words for at, word in enumerate(self.words)]
        spans = [self._surroundings(int(first), int(first + n - 1)) for first, n in zip(firsts, counts, strict=True)]
        leads = [
            verifier.leads(word, fits, against_all=not slight)
            for word, (_, fits), slight in zip(self.words, spans, light, strict=True)
        ]
        over_others, beaten_by, rival_cost, rival_distance, over_nothing, over_opposites, behind = np.array(
            leads, np.float32
        ).T
        for at in (at for at, word in enumerate(self.words) if word in verifier.contrasts):
            whole_lead = self._score - verifier.with_contrast(self.words, at, self._fits)
            over_opposites[at] = min(over_opposites[at], whole_lead)
        misfits, frames = np.add.reduceat(rates, firsts), np.add.reduceat(self._lengths, firsts)
        beside = self._left_over * np.clip((_SOFT_DB + 5 - self._under_db) / _SOFT_DB, 0, 1)
        evidence = {
            "misfit": np.sqrt(misfits / counts),
            "surprise": np.sqrt(np.add.reduceat(self._surprises, firsts) / counts),
            "worst_surprise": np.sqrt(np.maximum.reduceat(self._surprises, firsts)),
            "rival_misfit": np.sqrt(rival_cost / (frames + 4)),
            "rival_distance": rival_distance,
            "length": np.log(frames),
            "cost": np.sqrt(np.add.reduceat(self._costs, firsts)),
            "worst_phone": np.sqrt(np.maximum.reduceat(self._costs, firsts)),
            "squeezed": np.add.reduceat(self._lengths <= _FEWEST_FRAMES, firsts, dtype=np.float32) / counts,
            "stretched": np.log(np.maximum.reduceat(self._lengths, firsts) / self.pace),
            "heard": np.add.reduceat(self._heard, firsts) / counts,
            "least_heard": np.sqrt(np.minimum.reduceat(self._heard, firsts)),
            "over_others": np.arcsinh(over_others / 4),
            "under_any_phones": np.sqrt(behind),
            "beaten_by": np.log1p(beaten_by),
            "over_nothing": np.arcsinh(over_nothing / 4),
            "over_opposites": np.tanh(over_opposites / 4),
            "left_beside": np.sqrt([beside[span].sum() for span, _ in spans]),
            "level": np.minimum(np.minimum.reduceat(self._phone_under_db, firsts), 25) / 10,
            "doubt": np.add.reduceat(self._doubts, firsts) / counts,
            "pace": np.log(frames / counts),
            "brevity": 1 / counts,
            "light": light,
            "contrasted": [word in verifier.contrasts for word in self.words],
            "last": np.arange(words) == words - 1,
            "others_misfit": np.sqrt((np.maximum(rates.sum() - misfits, 0) + 1) / (len(rates) - counts + 2)),
            "phrase_doubt": self._doubts.mean(),
            "phrase_pace": np.log(self.pace),
            "words": np.log(words),
            "inside": self._inside,
        }
        table = np.empty((words, len(WORD_EVIDENCE)), np.float32)
        for at, name in enumerate(WORD_EVIDENCE):
            table[:, at] = evidence[name]
        return table, np.minimum(
            over_opposites, over_others + _MOST_BEATEN
        ) if words in REQUEST_WORDS else over_opposites

    def _surroundings(self, first: int, last: int) -> tuple[slice, Floats]:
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
        return span, fits
