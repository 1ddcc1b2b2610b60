"""Counting the training speech: how common each phone is, and which words a typed word must fit better than."""

import json
from collections import Counter

from auricle.common.files import write_atomically
from auricle.lexicon.phonological.verifier import RIVALS_FILE
from auricle.lexicon.speech.phones import PHONES, SILENCE
from auricle.lexicon.text.pronounce import scan_cmudict
from auricle.lexicon.text.words import words_of
from training.data.corpus import clips
from training.data.synthesis import HOME_WORDS

COMMON_WORDS = 2000


def fit_priors() -> dict[str, float]:
    """Measure each phone's share of the time, against the mean phone's."""
    time: Counter[str] = Counter()
    for clip in clips("speech", "train"):
        for timed in clip["phones"].replace("|", "").split():
            phone, _, length = timed.partition(":")
            time[phone] += int(length)
    del time[SILENCE]
    return {phone: round(time[phone] * len(time) / time.total(), 3) for phone in PHONES if phone != SILENCE}


def write_rivals() -> None:
    """List the commonest words of the training texts, the numbers and their ordinals, and the words of a home."""
    texts = clips("speech", "train", source="librispeech") + clips("voices", "train")
    counts = Counter(word for clip in texts for word in words_of(clip.label))
    numbers = [word for n in (*range(101), 1000) for ending in ("", "th") for word in words_of(f"{n}{ending}")]
    known = scan_cmudict([*(word for word, _ in counts.most_common(COMMON_WORDS)), *numbers, *HOME_WORDS])
    write_atomically(RIVALS_FILE, f"{json.dumps(sorted(known))}\n".encode(), mode=0o644)
