"""Score frames against the underspecified lexicon (EP 3084757), so that an accent is forgiven.

A phone of the lexicon is satisfied by itself, and in part by the phones that share most of its features. As in the
source the lexicon has no CORONAL, so "greem" passes for "green" where "green" does not pass for "greem".
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from auricle.dsp import Floats
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import (
    FEATURE_TABLE,
    FEATURES,
    PHONE_FEATURES,
    PHONE_INDEX,
    PHONES,
    SILENCE,
    VOWELS,
)
from auricle.lexicon.speech.spectra import PARTS
from auricle.lexicon.text.pronounce import Pronunciation, bare

STORED = {phone: features - {"COR"} for phone, features in PHONE_FEATURES.items()}
"""What the lexicon holds of each phone. CORONAL is heard but never stored, so no place conflicts with a coronal."""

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

BEFORE, GAP, AFTER, PAUSES = range(4)
"""The columns of what comes before a phrase, between its words and after it. Those of the phones follow."""
PRIORS_FILE = Path(__file__).with_name("priors.json")
"""How common each phone is in the training speech, against the mean phone."""

# Each phone has a plain form and a weak one: a vowel with no stress, or a consonant that ends its word.
_FORMS = 2
# Pairs are the stored phone, then the one heard.
_MERGED = (("AO", "AA"), ("AA", "AO"))  # Many speakers say "cot" and "caught" alike.
_ASSIMILATED = (("N", "M"), ("N", "NG"), ("T", "P"), ("T", "K"), ("D", "B"), ("D", "G"))
_NARROWBAND = (("F", "S"), ("F", "TH"), ("TH", "F"), ("TH", "S"), ("S", "F"), ("S", "TH"))  # They differ above 4 kHz.
_STOPPED = (("F", "P"), ("TH", "T"), ("DH", "D"))
_FAINT = ("F", "TH", "S", "HH", "P", "T", "K", "B", "D", "G", "V", "DH", "Z")

_SILENCE_PRIOR = 27.0  # On the scale of `PRIORS_FILE`.
_BACKGROUND_DB = 10.0  # Speech so far under the utterance's loudest may be someone else's.
# The least that a frame scores as a pause: of such speech, of that outside the foreground voice, and of any speech.
_BACKGROUND, _OUTSIDE, _OTHER_SPEECH = -1.6, -0.1, -0.8


@dataclass(frozen=True)
class Leniency:
    """What a sound counts for, from 0 to 1, in place of the phone that the lexicon has."""

    neighbour: float = 0.03
    """For a phone one feature away, unless they conflict. Each further feature multiplies it by `further`."""
    further: float = 0.3
    merged: float = 1.0
    stopped: float = 0.5
    """For a plosive in place of the weak fricative of its place, which the source holds to be no conflict."""
    narrowband: float = 0.3
    """For a fricative that 8 kHz can hardly tell from it."""
    reduced: float = 0.3
    """For a neutral vowel in place of one with no stress."""
    assimilated: float = 0.5
    """For a labial or a dorsal in place of a coronal that ends its word."""
    faint: float = 0.08
    """For silence in place of a consonant that noise or 8 kHz can hide."""
    other_part: float = 0.3
    """For the phone's beginning, middle or end in place of the part next to it."""
    stray: float = 0.007
    """For speech in place of silence."""
    anything: float = 0.0003


def columns_of(pronunciation: Pronunciation) -> tuple[int, ...]:
    """Return the column that scores each phone."""
    last = len(pronunciation) - 1
    weak = [phone[-1] == "0" or (at == last and not phone[-1].isdigit()) for at, phone in enumerate(pronunciation)]
    return tuple(column_of(phone, weak=form) for phone, form in zip(bare(pronunciation), weak, strict=True))


def column_of(phone: str, *, weak: bool) -> int:
    return PAUSES + (PHONE_INDEX[phone] * _FORMS + weak) * PARTS


def phone_of(column: int) -> int:
    """Return the index in `PHONES` of what a column scores."""
    return max(0, (column - PAUSES) // (PARTS * _FORMS))


@cache
def credits(leniency: Leniency) -> Floats:
    """Build the table, (parts of phones, columns), that turns the model's probabilities into each column's fit."""
    apart = np.abs(FEATURE_TABLE[:, None] - FEATURE_TABLE).sum(axis=2)
    plain = leniency.neighbour * leniency.further ** np.maximum(apart - 1, 0)
    plain[FEATURE_TABLE @ CONFLICTS.T > 0] = plain[0] = plain[:, 0] = 0
    forms = np.stack([plain] * _FORMS, axis=2)  # (heard, stored, form)

    def allow(stored: str, heard: str, credit: float, form: int | slice = slice(None)) -> None:
        place = (PHONE_INDEX[heard], PHONE_INDEX[stored], form)
        forms[place] = np.maximum(forms[place], credit)

    for pairs, credit in (
        (_MERGED, leniency.merged),
        (_STOPPED, leniency.stopped),
        (_NARROWBAND, leniency.narrowband),
    ):
        for stored, heard in pairs:
            allow(stored, heard, credit)
    for stored, heard in _ASSIMILATED:
        allow(stored, heard, leniency.assimilated, 1)
    for stored in VOWELS:
        for heard in ("AH", "IH"):
            allow(stored, heard, leniency.reduced, 1)
    for stored in PHONE_FEATURES:
        allow(stored, stored, 1)
    parts = leniency.other_part ** np.abs(np.arange(PARTS)[:, None] - np.arange(PARTS))
    table = np.einsum("hsf,pq->hpsfq", forms, parts).reshape(len(PHONES) * PARTS, len(PHONES), -1)
    table[PHONE_INDEX[SILENCE], [PHONE_INDEX[phone] for phone in _FAINT]] = leniency.faint
    pauses = np.full((len(table), PAUSES), leniency.stray)
    pauses[PHONE_INDEX[SILENCE]] = 1
    return np.asarray(np.hstack((pauses, table.reshape(len(table), -1))).clip(leniency.anything), np.float32)


@cache
def _likelihoods() -> Floats:
    """Divide the credits by the phones' priors, which takes back the model's liking for common phones."""
    priors = json.loads(PRIORS_FILE.read_bytes()) | {SILENCE: 1}
    table = credits(Leniency()) / np.repeat([priors[phone] for phone in PHONES], PARTS)[:, None]
    table[0] /= _SILENCE_PRIOR
    return np.asarray(table, np.float32)


def frame_scores(frames: Frames, *, speech_before: bool = False, speech_after: bool = False) -> Floats:
    """Score (frames, columns) in nats, allowing other speech before a phrase or after it if asked.

    Each frame's best is taken off, so that any path's score is what it has lost to a free loop of phones.
    """
    fits = np.log(frames.parts @ _likelihoods())
    fits -= fits.max(axis=1, keepdims=True)
    spoken = np.logical_or.accumulate(frames.speech) & np.logical_or.accumulate(frames.speech[::-1])[::-1]
    faint = frames.far_below(_BACKGROUND_DB)
    floors = np.full((len(fits), PAUSES), -np.inf, np.float32)
    floors[:, BEFORE] = _OTHER_SPEECH if speech_before else -np.inf
    floors[0 if speech_after else -1 :, AFTER] = _OTHER_SPEECH  # Every path ends there, even in a clip cut short.
    floors[faint] = floors[faint].clip(_BACKGROUND)
    floors[faint & ~spoken, BEFORE] = floors[faint & ~spoken, AFTER] = _OUTSIDE
    np.maximum(fits[:, :PAUSES], floors, out=fits[:, :PAUSES])
    return np.asarray(fits)
