"""Fitting how evidence is weighed, and where the threshold lies.

This is done on `dev`, since the speech model is too sure of what it was trained on. The wake phrases and the ten
words of the benchmark take no part.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from auricle.dsp import RATE
from auricle.lexicon.phonological.fitted import Route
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

FALSE_AN_HOUR = 0.15
"""With twelve phrases. It is well under the goal, which is to hold for other phrases and other talk."""
_STRAYS = 600
_LONGEST_S = 3.5
_LENGTHS = ((2, 4), (5, 7), (8, 16))
_GROUPS, _GROUP_SIZE = 8, 30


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


def talk(*, classic: bool, stride: int) -> Talk:
    sentences = (clips("speech", "dev") + clips("talk", "dev"))[::stride]
    found = [
        Trial(words_of(clip.label), utterance)
        for clip in sentences
        for utterance in utterances_in(frames_of(clip.samples, classic=classic), SpeechSettings())
        if len(utterance) * FRAME_S <= _LONGEST_S
    ]
    return Talk(found, sum(clip.stop - clip.start for clip in sentences) / RATE / 3600)


def examples(route: Route, said: Sequence[Trial]) -> tuple[list[Evidence], list[Evidence]]:
    """The evidence for what was said, and for the closest of some phrases that were not."""
    groups: dict[str, Sequence[Words]] = {" ".join(trial.words): [trial.words] for trial in said}
    for fewest, most in _LENGTHS:
        strays = stray_phrases(_GROUPS * _GROUP_SIZE, fewest_phones=fewest, most_phones=most)
        groups |= {f"{fewest}-{at}": strays[at::_GROUPS] for at in range(_GROUPS)}
    vocabulary = vocabulary_of(groups)
    aligner, right, wrong = aligner_for(vocabulary, route), [], []
    for number, trial in enumerate(said):
        if found := aligner.align(trial.frames, only=" ".join(trial.words)):
            right.append(found.evidence)
        for fewest, _ in _LENGTHS:
            found = aligner.align(trial.frames, only=f"{fewest}-{number * _GROUPS // len(said)}")
            if found and not _sound_alike(found.phrase.words, trial.words, vocabulary):
                wrong.append(found.evidence)
    return right, wrong


def false_commands(route: Route, heard: Talk) -> list[Evidence]:
    """The evidence for the closest of many phrases in each utterance of talk, unless it really was said."""
    aligner = aligner_for(vocabulary_of({"": stray_phrases(_STRAYS, fewest_phones=5, most_phones=12)}), route)
    found = ((aligner.align(trial.frames), " ".join(trial.words)) for trial in heard.trials)
    return [one.evidence for one, sentence in found if one and one.phrase.text not in sentence]


def fit_weights(route: Route, *, stride: int = 1) -> dict[str, float]:
    classic = route == "classic"
    weights = logistic(*examples(route, said_phrases(classic=classic, stride=stride)))
    heard = talk(classic=classic, stride=stride)
    odds = sorted((log_odds(evidence, weights) for evidence in false_commands(route, heard)), reverse=True)
    weights["bias"] -= odds[round(FALSE_AN_HOUR * heard.hours * _STRAYS / 12)]
    return {name: round(weight, 3) for name, weight in weights.items()}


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


def _sound_alike(phrase: Words, said: Words, vocabulary: Vocabulary) -> bool:
    return vocabulary.phones(phrase) == vocabulary.phones(said)
