"""Fits the levels of `dsp/broad_classes.py` to the phone times of the training speech, and prints them."""

import numpy as np

from auricle.dsp import RATE
from auricle.dsp.broad_classes import WINDOW, paused_windows, stretches, variation, voiced_windows, vowel_windows
from auricle.lexicon.speech.phones import SILENCE, VOWELS
from training.data.corpus import clips

CLASSES = "WCFP"
_CLASS_OF = {
    **dict.fromkeys(VOWELS, "W"),
    **dict.fromkeys(("F", "TH", "S", "SH", "HH", "CH"), "F"),
    **dict.fromkeys((SILENCE, "P", "T", "K"), "P"),
}
GRID = {
    (voiced_windows, "band_hz"): [(100, 200), (100, 300), (100, 400), (100, 600)],
    (voiced_windows, "over_floor_db"): [6, 9, 12],
    (voiced_windows, "under_peak_db"): [14, 18, 22, 26],
    (paused_windows, "over_floor_db"): [3, 6, 9],
    (paused_windows, "under_peak_db"): [26, 30, 34, 38],
    (vowel_windows, "share"): [0.6, 0.7, 0.85, 1.0],
}


def phone_times(clip):
    """(phone, start, stop) in samples."""
    pairs = [item.split(":") for item in clip["phones"].split() if item != "|"]
    stops = np.cumsum([int(frames) for _, frames in pairs]) * RATE // 100
    return [(phone, int(start), int(stop)) for (phone, _), start, stop in zip(pairs, [0, *stops], stops, strict=False)]


def confusion(clip, marks):
    """Windows by the class of their phone (rows) and by their mark (columns). A voiceless plosive counts as P."""
    middles = np.arange(WINDOW // 2, clip.stop - clip.start, WINDOW)
    phones = phone_times(clip)
    middles = middles[middles < phones[-1][2]]
    truth = np.array([CLASSES.index(_CLASS_OF.get(phone, "C")) for phone, _, _ in phones])
    truth = truth[np.searchsorted([stop for _, _, stop in phones], middles, "right")]
    found = np.array([CLASSES.index(mark.label) for mark in marks])
    found = found[np.searchsorted([mark.stop for mark in marks], middles, "right")]
    return np.bincount(4 * truth + found, minlength=16).reshape(4, 4)


def balanced_agreement(sample, chosen):
    def call(function, *arrays):
        return function(*arrays, **{name: value for (owner, name), value in chosen.items() if owner is function})

    counts = np.zeros((4, 4))
    for clip in sample:
        samples = clip.samples
        voiced = call(voiced_windows, samples)
        vowel = call(vowel_windows, variation(samples), voiced)
        counts += confusion(clip, stretches(voiced, vowel, call(paused_windows, samples), len(samples)))
    return (counts.diagonal() / counts.sum(axis=1)).mean()


def main():
    sample = clips("speech", "train", source="librispeech")[::160]
    sample += clips("speech", "train", source="speech-commands")[::16]
    chosen = {}
    for key, values in GRID.items():
        scores = {value: balanced_agreement(sample, {**chosen, key: value}) for value in values}
        chosen[key] = max(scores, key=scores.get)
        print(key[0].__name__, key[1], chosen[key], {value: f"{score:.1%}" for value, score in scores.items()})


if __name__ == "__main__":
    main()
