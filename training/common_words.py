"""List the commonest words of the training texts with their sounds, for typed words to be held against."""

from auricle.lexicon.phonological.neighbours import COMMON_WORDS
from training.data.manifest import record
from training.data.phrases import CachedPronouncer, common_words, word_counts
from training.data.weights import write_json


def main() -> None:
    entries = CachedPronouncer().lookup(sorted(common_words(), key=lambda word: (-word_counts()[word], word)))
    write_json(COMMON_WORDS, {word: " ".join(entry.variants[0]) for word, entry in entries.items()})
    record(COMMON_WORDS, "python -m training.common_words", recordings=["speech", "voices"])


if __name__ == "__main__":
    main()
