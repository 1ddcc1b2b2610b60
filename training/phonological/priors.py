"""How common each phone is in the training speech, alone and after each other."""

from itertools import pairwise

import numpy as np

from auricle.lexicon.speech.phones import PHONE_INDEX, PHONES
from training.corpus import clips


def fit_priors() -> tuple[dict[str, float], dict[str, str]]:
    """Each phone's share of the time against the mean phone's, and the surprise, in nats, of each that may follow."""
    time, pairs = np.zeros(len(PHONES)), np.ones((len(PHONES), len(PHONES)))
    for clip in clips("speech", "train", source="librispeech")[::3]:
        timed = [item.split(":") for item in clip["phones"].replace("|", "").split()]
        for phone, length in timed:
            time[PHONE_INDEX[phone]] += int(length)
        for (first, _), (second, _) in pairwise(timed):
            pairs[PHONE_INDEX[first], PHONE_INDEX[second]] += 1
    shares = dict(zip(PHONES[1:], (time[1:] / time[1:].mean()).round(3).tolist(), strict=True))
    surprises = np.log(pairs.sum(axis=1, keepdims=True) / pairs)
    return shares, {phone: " ".join(f"{x:.1f}" for x in row) for phone, row in zip(PHONES, surprises, strict=True)}
