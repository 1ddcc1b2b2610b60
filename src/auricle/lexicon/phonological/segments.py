"""The underspecified lexicon, and the three-valued scoring of heard features against it (EP 3084757)."""

import numpy as np

from auricle.dsp import Floats
from auricle.lexicon.speech.features import FEATURE_INDEX, FEATURES, PHONE_FEATURES
from auricle.lexicon.speech.phones import PHONES

STORED = {phone: features - {"COR"} for phone, features in PHONE_FEATURES.items()}
"""What the lexicon holds of each phone. CORONAL is heard but never stored, so no place conflicts with a coronal."""

EXCLUSIVE = [
    (FEATURE_INDEX[first], FEATURE_INDEX[second])
    for first, second in (("CONS", "VOC"), ("OBS", "SON"), ("STRID", "NAS"), ("HIGH", "LOW"))
]
"""A change from one of these to the other is a strong sign of a new segment."""

_CONFLICTS = {
    "CONS": [{"VOC"}],
    "VOC": [{"CONS"}],
    "LOW": [{"HIGH"}],
    "HIGH": [{"LOW"}],
    "NAS": [{"STRID"}],
    "STRID": [{"NAS"}],
    "COR": [{"CONS", "LAB"}, {"DOR"}],
    "DOR": [{"CONS", "LAB"}],
    "LAB": [{"CONS", "DOR"}],
    "PLOS": [{"NAS"}],
}
MATCHES = np.array([[name in STORED[phone] for name in FEATURES] for phone in PHONES])
CONFLICTS = np.array(
    [[any(stored <= STORED[phone] for stored in _CONFLICTS.get(name, [])) for name in FEATURES] for phone in PHONES]
)
"""(phones, features): whether hearing the feature contradicts what is stored of the phone."""


def segment_fits(
    shares: Floats, *, match: float = 0.95, silent: float = 0.95, conflict: float = 0.0, floor: float = 0.05
) -> Floats:
    """The log score of each zone against each phone, from the share of the zone in which each feature is active.

    `match` is the factor for a stored feature that is not heard at all, `silent` for one heard throughout on which
    the lexicon is silent, and `conflict` for one heard throughout that contradicts it. No factor is under `floor`.
    """
    matching = np.log(match + shares * (1 - match))
    neutral = np.log(1 - shares * (1 - silent))
    conflicting = np.log(np.maximum(1 - shares * (1 - conflict), floor))
    return np.asarray(matching @ MATCHES.T + conflicting @ CONFLICTS.T + neutral @ ~(MATCHES | CONFLICTS).T, np.float32)
