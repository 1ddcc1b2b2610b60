"""Fitting the zone routes to name the most training phrases, one constant at a time."""

from collections.abc import Callable, Mapping, Sequence

from auricle.dsp.zones import Flags
from auricle.lexicon.phonological.zones.aligner import ZoneAligner, ZoneTuning, Zoning, active_features
from auricle.lexicon.phonological.zones.fitted import fitted
from auricle.lexicon.phonological.zones.rules import apply_rules, steady_parameters
from training.data.corpus import clips
from training.data.phrases import lexicon_of, read_phrases, whole_phrases
from training.zones.rules import THRESHOLDS, leaves_a_range
from training.zones.trials import MOST_WORDS, HeardPhrase, trials

Constants = dict[str, float]

START = {"unused": -3, "extra": -3, "floor": 0.05}
TRIED = {"unused": (-1.5, -6), "extra": (-1.5, -6), "floor": (0.01, 0.2)}
"""The threshold stays the source's. A higher one suits the pace of reading, but names fewer slow commands."""
_NUDGES = {"hz": 0.12, "db": 0.25, "slope": 0.8, "bend": 0.8, "ms": 0.5}
_CHOICES = 10
_LEAST_GAIN = 6
"""A change that names fewer phrases than this more is taken for chance."""


class _Quiz:
    """Training phrases, each to be told from nine others of about its length."""

    def __init__(self, *, classic: bool, every: int) -> None:
        words = whole_phrases(clips("speech", "train", source="speech-commands")[:: 20 * every])
        read = list(read_phrases(clips("speech", "train", source="librispeech")[:: 40 * every], most_words=MOST_WORDS))
        self.trials: list[HeardPhrase] = trials(words + read, "train", classic=classic, noisy=False)
        lone = list(dict.fromkeys(said.words for said in words))
        rest = sorted({said.words for said in read} - set(lone), key=lambda said: (len("".join(said)), said))
        groups = {"lone": lone} | {str(at): rest[at : at + _CHOICES] for at in range(0, len(rest), _CHOICES)}
        self._lexicon = lexicon_of(groups)
        self._group_of = {said: name for name, group in groups.items() for said in group}

    def right(self, features: Sequence[Flags], constants: Constants) -> int:
        tuning = ZoneTuning(**constants)
        aligner, count = ZoneAligner(self._lexicon, tuning, None, fitted().weights["zones"]), 0
        for trial, active in zip(self.trials, features, strict=True):
            found = aligner.align_zones(Zoning.of(active, tuning), 0, only=self._group_of[trial.words])
            count += found is not None and found.phrase.words == trial.words
        return count


def fit_model_zones(*, every: int) -> Constants:
    quiz = _Quiz(classic=False, every=every)
    features = [active_features(trial.frames, None) for trial in quiz.trials]
    return _climb(START, TRIED, lambda constants: quiz.right(features, constants))


def fit_classic_zones(limits: Constants, *, every: int) -> tuple[Constants, Constants]:
    """The zones' constants, and `limits` nudged: what suits a feature alone need not suit a word."""
    quiz = _Quiz(classic=True, every=every)
    heard = [steady_parameters(trial.frames.samples) for trial in quiz.trials]

    def right(limits: Constants, constants: Constants) -> int:
        return quiz.right([apply_rules(one, limits) for one in heard], constants) if leaves_a_range(limits) else 0

    constants = _climb(START, TRIED, lambda tried: right(limits, tried))
    nudges = {name: _NUDGES[parameter.rpartition("_")[2]] for name, (_, parameter, _) in THRESHOLDS.items()}
    nudged = {name: [float(f"{limits[name] * (1 + way * by):.3g}") for way in (-1, 1)] for name, by in nudges.items()}
    return constants, _climb(limits, nudged, lambda tried: right(tried, constants))


def _climb(start: Constants, tried: Mapping[str, Sequence[float]], merit: Callable[[Constants], int]) -> Constants:
    best, most = start, merit(start)
    for name, values in tried.items():
        for value in values:
            if (count := merit(best | {name: value})) >= most + _LEAST_GAIN:
                best, most = best | {name: value}, count
                print(f"{name} = {value}: {count} right", flush=True)
    return best
