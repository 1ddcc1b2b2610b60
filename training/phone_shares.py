"""Counts each phone's share of the training speech, for `lexicon/syllable/typed.py`."""

import json
from collections import Counter

from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.syllable.scorers import SHARES_FILE
from training.broad_classes import phone_times
from training.data.corpus import clips


def main():
    lengths = Counter()
    for clip in clips("speech", "train", source="librispeech")[::4]:
        for phone, start, stop in phone_times(clip):
            lengths[phone] += stop - start
    total = sum(lengths[phone] for phone in PHONES[1:])
    SHARES_FILE.write_text(json.dumps({phone: round(lengths[phone] / total, 4) for phone in PHONES[1:]}) + "\n")


if __name__ == "__main__":
    main()
