"""Refitting the thresholds of the feature rules for 8 kHz, on the training speech."""

import numpy as np

from auricle.dsp import Floats
from auricle.dsp.acoustics import HOP
from auricle.lexicon.phonological.zones.rules import apply_rules, steady_parameters
from auricle.lexicon.speech import spectra
from auricle.lexicon.speech.phones import FEATURE_INDEX, FEATURE_TABLE
from training.data.corpus import clips
from training.data.labels import from_index

# Each threshold: the feature that it is fitted for, the parameter that it cuts, and where the search starts.
# That is the source's value, except for levels, to which it gives no reference.
THRESHOLDS = {
    "pause_db_below": ("PAUSE", "level_db", -35),
    "sonorant_slope_below": ("SON", "slope", -0.015),
    "consonant_slope_above": ("CONS", "slope", 0),
    "strident_slope_above": ("STRID", "slope", 0.1),
    "vowel_f1_hz_above": ("VOC", "f1_hz", 200),
    "vowel_f1_hz_below": ("VOC", "f1_hz", 1000),
    "vowel_f1_width_hz_below": ("VOC", "f1_width_hz", 500),
    "high_f1_hz_below": ("HIGH", "f1_hz", 450),
    "high_bend_above": ("HIGH", "bend", 2),
    "low_f1_hz_above": ("LOW", "f1_hz", 600),
    "coronal_f2_hz_above": ("COR", "f2_hz", 2000),
    "coronal_f2_hz_below": ("COR", "f2_hz", 2750),
    "dorsal_f2_hz_below": ("DOR", "f2_hz", 1000),
    "labial_f2_hz_above": ("LAB", "f2_hz", 700),
    "labial_f2_hz_below": ("LAB", "f2_hz", 1200),
    "rtr_f1_hz_above": ("RTR", "f1_hz", 400),
    "rtr_f2_hz_above": ("RTR", "f2_hz", 1300),
    "rtr_f2_hz_below": ("RTR", "f2_hz", 1500),
    "rtr_f3_hz_below": ("RTR", "f3_hz", 4000),
    "nasal_f1_hz_above": ("NAS", "f1_hz", 100),
    "nasal_f1_hz_below": ("NAS", "f1_hz", 400),
    "nasal_f1_width_hz_below": ("NAS", "f1_width_hz", 300),
    "nasal_f1_db_above": ("NAS", "f1_db", -30),
    "nasal_f2_db_below": ("NAS", "f2_db", -10),
    "plosive_ms_below": ("PLOS", "ms", 30),
}


def fit_rules(*, sentences: int = 80, words: int = 160, rounds: int = 2) -> dict[str, float]:
    """One threshold at a time goes to the value at which its feature correlates best with the labelled phones."""
    heard, truth = _material(sentences, words)
    values = {**heard, "bend": heard["low_slope"] - heard["high_slope"], "ms": np.arange(5.0, 100)}
    limits = {name: float(start) for name, (_, _, start) in THRESHOLDS.items()}
    for _ in range(rounds):
        for name, (feature, parameter, _) in THRESHOLDS.items():
            column = FEATURE_INDEX[feature]
            steps = np.nanquantile(values[parameter], np.linspace(0.01, 0.99, 25))
            tried = [limits[name], *(float(f"{step:.3g}") for step in steps)]
            tried = [value for value in tried if _leaves_a_range(limits | {name: value})]
            # Each rule is judged where it decides. Over all points, it would be bent to mend those before it.
            among = truth[FEATURE_INDEX["OBS"]] if parameter == "bend" else ~truth[FEATURE_INDEX["PAUSE"]]
            among = slice(None) if feature == "PAUSE" else among & (heard["level_db"] > limits["pause_db_below"])
            found = (apply_rules(heard, limits | {name: value})[among, column] for value in tried)
            merits = [_correlation(flags, truth[column, among]) for flags in found]
            limits[name] = tried[int(np.argmax(merits))]
    return limits


def _leaves_a_range(limits: dict[str, float]) -> bool:
    lows = (name for name in limits if name.endswith("_above"))
    return all(limits[low] < limits.get(low.replace("_above", "_below"), np.inf) for low in lows)


def _material(sentences: int, words: int) -> tuple[dict[str, Floats], np.ndarray]:
    """The parameters of each point, and its features: (features, points). Of a sentence, the first 2 s are used."""
    rng = np.random.default_rng(0)
    pieces, phones = [], []
    for source, count in (("librispeech", sentences), ("speech-commands", words)):
        pool = clips("speech", "train", source=source)
        for clip in (pool[at] for at in rng.choice(len(pool), count, replace=False)):
            labels = from_index(clip).parts[:200] // spectra.PARTS
            pieces.append(steady_parameters(clip.samples[: len(labels) * spectra.HOP]))
            phones.append(np.repeat(labels, spectra.HOP // HOP))
    heard = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return heard, np.ascontiguousarray(FEATURE_TABLE[np.concatenate(phones)].T > 0)


def _correlation(found: np.ndarray, truth: np.ndarray) -> float:
    """Matthews's."""
    both, share, true_share = (np.count_nonzero(flags) / len(truth) for flags in (found & truth, found, truth))
    return (both - share * true_share) / np.sqrt(share * (1 - share) * true_share * (1 - true_share) + 1e-12)
