"""PocketSphinx on the tasks of `benchmarks.phonological`."""

from collections.abc import Sequence

import numpy as np

from benchmarks import typed_tasks as tasks
from benchmarks.sphinx import Hit, Sphinx
from benchmarks.typed_tasks import Said

LAXEST = -2.0
"""Keywords are searched once at this threshold, and each stricter one is read from the scores."""
TALK_STRIDE = 3
"""It is slow, so it hears every third sentence."""


def named(vocabulary: Sequence[str], said: Sequence[Said]) -> list[str | None]:
    """What a grammar of exactly one word makes of each clip."""
    heard = Sphinx("grammar", vocabulary).hear_all(one.samples for one in said)
    return [hits[0].text if hits else None for hits in heard]


def _spotted(vocabulary: Sequence[str], said: Sequence[Said]) -> list[list[Hit]]:
    return Sphinx("keywords", vocabulary, threshold=LAXEST).hear_all(one.samples for one in said)


def wake_figures(*, false_an_hour: float) -> tuple[float, float, float]:
    """The shares accepted and right, clean and in noise, and the false commands an hour.

    Each phrase gets the laxest threshold that keeps to its share of `false_an_hour` on this very talk.
    """
    talk = tasks.talk()[::TALK_STRIDE]
    hours = tasks.hours(talk)
    false = [hit for hits in _spotted(tasks.TWELVE, talk) for hit in hits]
    allowed = int(false_an_hour * hours / len(tasks.TWELVE))
    scores = {text: sorted((hit.score for hit in false if hit.text == text), reverse=True) for text in tasks.TWELVE}
    thresholds = {text: found[allowed] if len(found) > allowed else -np.inf for text, found in scores.items()}

    def share_right(said: Sequence[Said]) -> float:
        kept = [[hit for hit in hits if hit.score > thresholds[hit.text]] for hits in _spotted(tasks.TWELVE, said)]
        best = [max(hits, key=lambda hit: hit.score).text if hits else None for hits in kept]
        return tasks.share_right(best, said)

    passed = sum(hit.score > thresholds[hit.text] for hit in false)
    return share_right(tasks.wake_phrases()), share_right(tasks.noisy_wake_phrases()), passed / hours
