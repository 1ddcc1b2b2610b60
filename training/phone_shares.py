"""Count each phone's share of the training speech, for the `syllable` mode and for typed commands."""

import json
from collections import Counter
from collections.abc import Iterable

from auricle.lexicon.phonological.scores import PRIORS_FILE
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.syllable.scorers import SHARES_FILE
from training.broad_classes import phone_times
from training.data.corpus import Clip, clips
from training.data.manifest import record


def _shares(recordings: Iterable[Clip]) -> dict[str, float]:
    lengths = Counter()
    for clip in recordings:
        for phone, start, stop in phone_times(clip):
            lengths[phone] += stop - start
    total = sum(lengths[phone] for phone in PHONES[1:])
    return {phone: lengths[phone] / total for phone in PHONES[1:]}


def main():
    read, every = _shares(clips("speech", "train", source="librispeech")[::4]), _shares(clips("speech", "train"))
    tables = {
        SHARES_FILE: {phone: round(share, 4) for phone, share in read.items()},
        PRIORS_FILE: {phone: round(share * len(every), 3) for phone, share in every.items()},
    }
    for path, table in tables.items():
        path.write_text(json.dumps(table) + "\n")
        record(path, "python -m training.phone_shares", recordings=["speech"])


if __name__ == "__main__":
    main()
