"""Turn the evidence of an alignment into the log-odds that its phrase, and each word, was said.

Two small networks, which `python -m training.phonological` fits. Each is monotone in the evidence whose sense is
known, so that a worse fit never scores higher, however unlike the recordings it was fitted on.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from auricle.dsp import Floats

JUDGE_FILE = Path(__file__).with_name("judge.json")

# Each piece of evidence, and whether more of it speaks for (1) or against (-1), or only sets the scene (0).
PHRASE_EVIDENCE = {
    "checked": 1,  # What the checker makes of the whole, and of its words on average.
    "checked_words": 1,
    "misfit": -1,  # Mean over the phones, each for a frame.
    "under_any_phones": -1,  # How much better a free string of phones fits, for each phone.
    "frame_misfit": -1,
    "surprise": -1,
    "worst_word": -1,
    "worst_phone": -1,
    "squeezed": -1,  # The share of phones that got the fewest frames possible.
    "stretched": -1,
    "heard": 1,  # How likely the model found each phone at its best.
    "silent": -1,  # The share of the phrase in which the model heard no speech.
    "loud_left_over": -1,  # Speech outside the words, by its level.
    "soft_left_over": -1,
    "faint_left_over": -1,
    "filler_misfit": -1,
    "doubt": 0,
    "pace": 0,
    "brevity": 0,
    "length": 0,
    "inside": 0,
}
WORD_EVIDENCE = {
    "checked": 1,  # The checker's log-odds that it was said, and no other word.
    "over_nothing": 1,
    "over_opposites": 1,
    "light": 1,  # An article or the like, which carries no meaning.
    "contrasted": -1,  # A number, or a word with an opposite: requests turn on these.
    "words": 0,
    "long": 0,  # Longer than a request.
    "inside": 0,
}


@dataclass(frozen=True)
class Perceptron:
    """One hidden layer, beside a linear path."""

    hidden: Floats
    hidden_bias: Floats
    output: Floats
    linear: Floats
    bias: Floats

    def __call__(self, rows: Floats) -> Floats:
        return np.asarray(np.tanh(rows @ self.hidden + self.hidden_bias) @ self.output + rows @ self.linear + self.bias)


@dataclass(frozen=True)
class Judge:
    """Hold both networks. `in_talk` is the further log-odds that a phrase needs inside running speech."""

    phrase: Perceptron
    word: Perceptron
    in_talk: float


def all_hold(log_odds: Floats) -> float:
    """Join the log-odds of several checks into those that none of them fails."""
    return float(-np.logaddexp.reduce(-log_odds))


@cache
def shipped_judge() -> Judge:
    stored = json.loads(JUDGE_FILE.read_bytes())
    phrase, word = (
        Perceptron(**{name: np.array(values, np.float32) for name, values in stored[part].items()})
        for part in ("phrase", "word")
    )
    return Judge(phrase, word, stored["in_talk"])
