"""How common each phone is in the training speech."""

from collections import Counter

from auricle.lexicon.speech.phones import PHONES, SILENCE
from training.corpus import clips


def fit_priors() -> dict[str, float]:
    """Each phone's share of the time, against the mean phone's."""
    time: Counter[str] = Counter()
    for clip in clips("speech", "train"):
        for timed in clip["phones"].replace("|", "").split():
            phone, _, length = timed.partition(":")
            time[phone] += int(length)
    del time[SILENCE]
    return {phone: round(time[phone] * len(time) / time.total(), 3) for phone in PHONES if phone != SILENCE}
