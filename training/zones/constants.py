"""Fitting the zone routes to name the most training phrases, one constant at a time."""

from auricle.lexicon.phonological.zones.aligner import ZoneAligner, ZoneTuning, Zoning, active_features
from auricle.lexicon.phonological.zones.fitted import fitted
from training.data.corpus import clips
from training.data.phrases import lexicon_of, read_phrases, whole_phrases
from training.zones.trials import MOST_WORDS, trials

Constants = dict[str, float]

START = {"unused": -3, "extra": -3, "floor": 0.05}
TRIED = {"unused": (-1.5, -6), "extra": (-1.5, -6), "floor": (0.01, 0.2)}
"""The threshold stays the source's. A higher one suits the pace of reading, but names fewer slow commands."""
_CHOICES = 10
_LEAST_GAIN = 6
"""A change that names fewer phrases than this more is taken for chance."""


class _Quiz:
    """Training phrases, each to be told from nine others of about its length."""

    def __init__(self, limits: Constants | None, *, every: int) -> None:
        words = whole_phrases(clips("speech", "train", source="speech-commands")[:: 20 * every])
        read = list(read_phrases(clips("speech", "train", source="librispeech")[:: 40 * every], most_words=MOST_WORDS))
        heard = trials(words + read, "train", classic=limits is not None, noisy=False)
        self._trials = [(trial.words, active_features(trial.frames, limits)) for trial in heard]
        lone = list(dict.fromkeys(said.words for said in words))
        rest = sorted({said.words for said in read} - set(lone), key=lambda said: (len("".join(said)), said))
        groups = {"lone": lone} | {str(at): rest[at : at + _CHOICES] for at in range(0, len(rest), _CHOICES)}
        self._lexicon = lexicon_of(groups)
        self._group_of = {said: name for name, group in groups.items() for said in group}

    def right(self, constants: Constants) -> int:
        tuning = ZoneTuning(**constants)
        aligner, count = ZoneAligner(self._lexicon, tuning, None, fitted().weights["zones"]), 0
        for words, active in self._trials:
            found = aligner.align_zones(Zoning.of(active, tuning), 0, only=self._group_of[words])
            count += found is not None and found.phrase.words == words
        return count


def fit_constants(limits: Constants | None, *, every: int) -> Constants:
    """Fit the constants for the features that rules with these `limits` find, or else for the model's."""
    quiz = _Quiz(limits, every=every)
    best, most = START, quiz.right(START)
    for name, values in TRIED.items():
        for value in values:
            if (count := quiz.right(best | {name: value})) >= most + _LEAST_GAIN:
                best, most = best | {name: value}, count
                print(f"{name} = {value}: {count} right", flush=True)
    return best
