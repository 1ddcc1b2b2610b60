"""Fitting how evidence is weighed, and where the threshold lies.

This is done on `dev`, since the speech model is too sure of what it was trained on. No recording of the benchmark's
wake phrases or ten words takes part.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from auricle.dsp import RATE
from auricle.lexicon.phonological.fitted import Route, fitted
from auricle.lexicon.phonological.matcher import aligner_for, log_odds
from auricle.lexicon.phonological.sight import utterances_in
from auricle.lexicon.phonological.vocabulary import Vocabulary
from auricle.lexicon.speech.ear import frames_of
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME_S
from auricle.lexicon.text.words import Words, words_of
from training.corpus import clips
from training.phonological.trials import MOST_WORDS, Trial, read_phrases, stray_phrases, trials, vocabulary_of

Evidence = Mapping[str, float]

FALSE_AN_HOUR = 0.28
"""With twelve phrases: well under the goal, which is to hold for other phrases and other talk."""
MARGIN = 0.2
"""In log-odds, added to that threshold: the rate rests on some twenty false commands."""
OTHER_WORDS_ACCEPTED = 0.06
_SHORT_WORDS = ("yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go")
_STRAYS = 600
_LONGEST_S = 3.5
_LENGTHS = ((2, 4), (5, 7), (8, 16))
_GROUPS, _GROUP_SIZE = 8, 30
_NO_SHORTFALL = 0.02


class Talk(NamedTuple):
    """The utterances that are short enough to be commands, each with the words of its whole sentence."""

    trials: list[Trial]
    hours: float


def said_phrases(*, classic: bool, stride: int) -> list[Trial]:
    whole = [
        *clips("phrases", "dev")[::2],
        *clips("talk", "dev"),
        *clips("commands", "dev", source="fsdd")[::4],
    ]
    said = [(words_of(clip.label), clip.samples) for clip in whole if len(clip.label.split()) <= MOST_WORDS]
    said += read_phrases(clips("speech", "dev"))
    return trials(said[::stride], "dev", classic=classic)


def talk() -> Talk:
    sentences = clips("speech", "dev") + clips("talk", "dev")
    found = [
        Trial(words_of(clip.label), utterance)
        for clip in sentences
        for utterance in utterances_in(frames_of(clip.samples), SpeechSettings())
        if len(utterance) * FRAME_S <= _LONGEST_S
    ]
    return Talk(found, sum(clip.stop - clip.start for clip in sentences) / RATE / 3600)


def examples(route: Route, said: Sequence[Trial]) -> tuple[list[Evidence], list[Evidence]]:
    """The evidence for what was said, and for what was not: other phrases, and the same with one word changed."""
    groups: dict[str, Sequence[Words]] = {" ".join(trial.words): [trial.words] for trial in said}
    for fewest, most in _LENGTHS:
        strays = stray_phrases(_GROUPS * _GROUP_SIZE, fewest_phones=fewest, most_phones=most)
        groups |= {f"{fewest}-{at}": strays[at::_GROUPS] for at in range(_GROUPS)}
    groups |= {f"near {name}": near for name, near in _near_misses(said).items()}
    vocabulary = vocabulary_of(groups)
    aligner, right, wrong = aligner_for(vocabulary, route), [], []
    for number, trial in enumerate(said):
        if found := aligner.align(trial.frames, only=" ".join(trial.words)):
            right.append(found.evidence)
        strangers = (f"{fewest}-{number * _GROUPS // len(said)}" for fewest, _ in _LENGTHS)
        for name in (*strangers, f"near {' '.join(trial.words)}"):
            found = aligner.align(trial.frames, only=name)
            if found and not _sound_alike(found.phrase.words, trial.words, vocabulary):
                wrong.append(found.evidence)
    return right, wrong


def _near_misses(said: Sequence[Trial]) -> dict[str, list[Words]]:
    """For each phrase of several words, a few in which its longest word is another."""
    rng = np.random.default_rng(0)
    words = sorted({word for trial in said for word in trial.words if 3 <= len(word) <= 8})
    found = {}
    for phrase in (trial.words for trial in said if len(trial.words) > 1):
        at = phrase.index(max(phrase, key=len))
        found[" ".join(phrase)] = [(*phrase[:at], str(word), *phrase[at + 1 :]) for word in rng.choice(words, 3)]
    return found


def false_words(route: Route, *, stride: int) -> list[Evidence]:
    """The evidence for the closest of ten short words, in single words that are none of them."""
    aligner = aligner_for(vocabulary_of({"": [(word,) for word in _SHORT_WORDS]}), route)
    others = [clip for clip in clips("commands", "dev", source="speech-commands") if clip.label not in _SHORT_WORDS]
    others += clips("commands", "dev", source="fsdd")[::6]
    heard = trials(
        [((clip.label,), clip.samples) for clip in others[::stride]], "dev", classic=route == "classic", noisy=False
    )
    return [found.evidence for trial in heard if (found := aligner.align(trial.frames))]


def false_commands(heard: Talk) -> list[Evidence]:
    """The evidence for the closest of many phrases in each utterance of talk, unless it really was said."""
    aligner = aligner_for(vocabulary_of({"": stray_phrases(_STRAYS, fewest_phones=5, most_phones=12)}), "direct")
    found = ((aligner.align(trial.frames), " ".join(trial.words)) for trial in heard.trials)
    return [one.evidence for one, sentence in found if one and one.phrase.text not in sentence]


def fit_weights(route: Route, *, stride: int = 1) -> dict[str, float]:
    classic = route == "classic"
    right, wrong = examples(route, said_phrases(classic=classic, stride=2 * stride))
    # The rules' evidence is so weak that weights fitted to it come out preferring the worse match.
    weights = dict(fitted().weights["zones"]) if classic else logistic(right, wrong)
    if route == "direct":
        heard = talk()
        odds = sorted((log_odds(evidence, weights) for evidence in false_commands(heard)), reverse=True)
        weights["bias"] -= MARGIN + odds[round(FALSE_AN_HOUR * heard.hours * _STRAYS / 12)]
    else:
        # Held to that rate, a route through zones rejects even a flawless phrase. It accepts half of what is said,
        # and with the model more, if that is needed to take in every phrase that was heard without a flaw.
        median = float(np.median([log_odds(evidence, weights) for evidence in right]))
        flawless = [] if classic else [log_odds(evidence, weights) for evidence in right if _flawless(evidence)]
        weights["bias"] -= min([median, *flawless])
    words = [log_odds(evidence, weights) for evidence in false_words(route, stride=stride)]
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


def _flawless(evidence: Evidence) -> bool:
    return evidence["mean_shortfall"] < _NO_SHORTFALL and not evidence["extra"] and not evidence["short"]


def _sound_alike(phrase: Words, said: Words, vocabulary: Vocabulary) -> bool:
    return vocabulary.phones(phrase) == vocabulary.phones(said)
