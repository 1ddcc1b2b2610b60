"""Fitting how the routes through zones weigh their evidence, and where their thresholds lie.

This is done on the open half of `dev`. No recording of the benchmark's wake phrases or ten words takes part.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from auricle.lexicon.phonological.lexicon import Lexicon
from auricle.lexicon.phonological.zones.aligner import ZoneAligner, ZoneTuning, log_odds
from auricle.lexicon.text.words import Words
from training.data.phrases import lexicon_of, read_phrases, stray_phrases, whole_phrases
from training.data.splits import dev_clips
from training.zones.trials import MOST_WORDS, HeardPhrase, trials

Evidence = Mapping[str, float]
AlignerOf = Callable[[Lexicon], ZoneAligner]

OTHER_PHRASES_ACCEPTED, OTHER_WORDS_ACCEPTED = 0.15, 0.06
_SHORT_WORDS = ("yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go")
_LENGTHS = ((2, 4), (5, 7), (8, 16))
_GROUPS, _GROUP_SIZE = 60, 4
"""The best of a much larger group fits better than what was said, and the weights would prefer the worse match."""


def said_phrases(*, classic: bool, stride: int) -> list[HeardPhrase]:
    whole = [
        *dev_clips("phrases", "open")[::2],
        *dev_clips("talk", "open"),
        *dev_clips("commands", "open", source="fsdd")[::4],
    ]
    said = whole_phrases(clip for clip in whole if len(clip.label.split()) <= MOST_WORDS)
    said += read_phrases(dev_clips("speech", "open"), most_words=MOST_WORDS)
    return trials(said[::stride], "dev", classic=classic)


def examples(aligner_of: AlignerOf, said: Sequence[HeardPhrase]) -> tuple[list[Evidence], list[Evidence]]:
    """Gather the evidence for what was said, and for what was not: other phrases, and near misses."""
    groups: dict[str, Sequence[Words]] = {" ".join(trial.words): [trial.words] for trial in said}
    for fewest, most in _LENGTHS:
        strays = stray_phrases(_GROUPS * _GROUP_SIZE, fewest_phones=fewest, most_phones=most)
        groups |= {f"{fewest}-{at}": strays[at::_GROUPS] for at in range(_GROUPS)}
    groups |= {f"near {name}": near for name, near in _near_misses(said).items()}
    lexicon = lexicon_of(groups)
    aligner, right, wrong = aligner_of(lexicon), [], []
    for number, trial in enumerate(said):
        if found := aligner.align(trial.frames, only=" ".join(trial.words)):
            right.append(found.evidence)
        strangers = (f"{fewest}-{number * _GROUPS // len(said)}" for fewest, _ in _LENGTHS)
        for name in (*strangers, f"near {' '.join(trial.words)}"):
            found = aligner.align(trial.frames, only=name)
            if found and not _sound_alike(found.phrase.words, trial.words, lexicon):
                wrong.append(found.evidence)
    return right, wrong


def _near_misses(said: Sequence[HeardPhrase]) -> dict[str, list[Words]]:
    """For each phrase of several words, a few in which its longest word is another."""
    rng = np.random.default_rng(0)
    words = sorted({word for trial in said for word in trial.words if 3 <= len(word) <= 8})
    found = {}
    for phrase in (trial.words for trial in said if len(trial.words) > 1):
        at = phrase.index(max(phrase, key=len))
        found[" ".join(phrase)] = [(*phrase[:at], str(word), *phrase[at + 1 :]) for word in rng.choice(words, 3)]
    return found


def false_words(aligner_of: AlignerOf, *, classic: bool, stride: int) -> list[Evidence]:
    """Gather the evidence for the closest of ten short words, in single words that are none of them."""
    aligner = aligner_of(lexicon_of({"": [(word,) for word in _SHORT_WORDS]}))
    lone = dev_clips("commands", "open", source="speech-commands")
    others = [clip for clip in lone if clip.label not in _SHORT_WORDS]
    others += dev_clips("commands", "open", source="fsdd")[::6]
    heard = trials(whole_phrases(others[::stride]), "dev", classic=classic, noisy=False)
    return [found.evidence for trial in heard if (found := aligner.align(trial.frames))]


def fit_weights(table: Mapping, *, classic: bool, stride: int) -> dict[str, float]:
    """Fit the weights of one route, whose other constants are in `table`."""
    route = "classic" if classic else "zones"
    tuning, limits = ZoneTuning(**table["zones"][route]), table["rules"] if classic else None
    aligner_of = partial(ZoneAligner, tuning=tuning, limits=limits, weights=table["weights"][route])
    right, wrong = examples(aligner_of, said_phrases(classic=classic, stride=stride))
    # The rules' evidence is so weak that weights fitted to it come out preferring the worse match.
    weights = dict(table["weights"]["zones"]) if classic else logistic(right, wrong)
    # Held to the direct route's false commands, these would reject even a flawless phrase. They accept half of what
    # is said. The rules would then pass a third of all other phrases, so those set their threshold.
    rows, accepted = (wrong, OTHER_PHRASES_ACCEPTED) if classic else (right, 0.5)
    weights["bias"] -= float(np.quantile([log_odds(evidence, weights) for evidence in rows], 1 - accepted))
    words = [log_odds(evidence, weights) for evidence in false_words(aligner_of, classic=classic, stride=stride)]
    weights["short"] -= max(0, float(np.quantile(words, 1 - OTHER_WORDS_ACCEPTED)))
    for name, rows in (("said", right), ("not said", wrong)):
        print(f"{route}: {np.mean([log_odds(row, weights) > 0 for row in rows]):.1%} of {len(rows)} {name} accepted")
    return {name: round(float(weight), 3) for name, weight in weights.items()}


def logistic(right: Sequence[Evidence], wrong: Sequence[Evidence], *, ridge: float = 0.1) -> dict[str, float]:
    """Logistic regression, by Newton's method."""
    names = list(right[0])
    rows = np.array([[1, *(evidence[name] for name in names)] for evidence in (*right, *wrong)])
    truth, weights = np.arange(len(rows)) < len(right), np.zeros(rows.shape[1])
    for _ in range(30):
        odds = 0.5 + 0.5 * np.tanh(rows @ weights / 2)
        curvature = rows.T * (odds * (1 - odds)) @ rows + ridge * np.eye(len(weights))
        weights += np.linalg.solve(curvature, rows.T @ (truth - odds) - ridge * weights)
    return dict(zip(["bias", *names], weights.tolist(), strict=True))


def _sound_alike(phrase: Words, said: Words, lexicon: Lexicon) -> bool:
    return lexicon.phones(phrase) == lexicon.phones(said)
