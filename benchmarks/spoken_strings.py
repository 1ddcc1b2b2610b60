"""Strings of words with no pauses, joined from takes that were said one by one; and counting word errors."""

from collections import defaultdict

import numpy as np
from rapidfuzz.distance import Levenshtein

from auricle.dsp.mel import frames
from training.data.corpus import clips

ENROLLED_TAKES = 5
# Words that no ear can tell apart are not told apart here unless `exact` is asked for.
HOMOPHONES = {"oh": "o"}


def word_error(said, heard, *, exact=True):
    """Of two lists of texts. An `[unknown]` counts as a wrong word."""

    def words(text):
        return [word if exact else HOMOPHONES.get(word, word) for word in text.split()]

    errors = sum(Levenshtein.distance(words(one), words(other)) for one, other in zip(said, heard, strict=True))
    return errors / sum(len(text.split()) for text in said)


def tight(samples, *, under_peak_db=30):
    """From the first to the last 10 ms that is loud. It owes nothing to the way in which Auricle trims a take."""
    level = 10 * np.log10(frames(samples, size=80, hop=80).var(axis=1) + 1e-12)
    loud = np.flatnonzero(level > min(max(level.max() - under_peak_db, np.percentile(level, 5) + 6), level.max() - 20))
    return samples[loud[0] * 80 : (loud[-1] + 1) * 80]


def speakers(source):
    """For each speaker: the clips to enrol by label, and strings of three to seven of the others as (text, samples)."""
    by_speaker = defaultdict(lambda: defaultdict(list))
    for clip in clips("commands", "dev", source=source):
        by_speaker[clip.speaker][clip.label.replace(" ", "")].append(clip)
    rng = np.random.default_rng(0)
    for words in by_speaker.values():
        others = [(label, clip) for label, own in words.items() for clip in own[ENROLLED_TAKES:]]
        rng.shuffle(others)
        strings = []
        while others:
            count = rng.integers(3, 8)
            chosen, others = others[:count], others[count:]
            samples = np.concatenate([tight(clip.samples) for _, clip in chosen])
            strings.append((" ".join(label for label, _ in chosen), np.pad(samples, 2400)))
        yield {label: own[:ENROLLED_TAKES] for label, own in words.items()}, strings
