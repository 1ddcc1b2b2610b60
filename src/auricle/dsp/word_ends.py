"""Find where a recorded word begins and ends, with the final-plosive rule of Akopyan, Kostenko and Shelepov."""

from dataclasses import dataclass

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.broad_classes import Stretch, broad_classes, quiet_level, run_ends, variation


@dataclass(frozen=True)
class WordSpan:
    """Samples `start:stop` hold the word. It seemed to end at `apparent_stop`, the pause after its last vowel."""

    start: int
    stop: int
    apparent_stop: int

    @property
    def final_plosive(self) -> bool:
        return self.stop > self.apparent_stop


def true_end(
    samples: Samples,
    apparent_stop: int,
    *,
    tail_s: float = 0.45,
    run_s: float = 0.02,
    closure_s: float = 0.05,
    over_floor_db: float = 6,
    under_peak_db: float = 40,
) -> int:
    """Find the end of a final /p t k/ that follows the pause mark at `apparent_stop`, or else return the mark.

    From `tail_s` past the mark, go back over the slow runs of total variation, which are silence. If what is left
    lasts longer than `closure_s`, it is a closure and its release.
    """
    level = quiet_level(variation(samples), over_floor_db=over_floor_db, under_peak_db=under_peak_db)
    ends = run_ends(samples[apparent_stop : apparent_stop + round(tail_s * RATE)], limit=level * run_s * RATE)
    whole = ends[:-1]
    quick = whole[np.diff(whole, prepend=0) < run_s * RATE]
    return apparent_stop + int(quick[-1]) if len(quick) and quick[-1] > closure_s * RATE else apparent_stop


def word_span(samples: Samples, *, gap_s: float = 0.6, under_peak_db: float = 18) -> WordSpan | None:
    """Find the word or phrase in one take, or None if nothing in it is voiced.

    It holds the strongest vowel, and each further one within `under_peak_db` that no more than `gap_s` parts from
    the rest. So a click, a breath or a distant voice is left out.
    """
    marks = broad_classes(samples)
    vowels = [at for at, mark in enumerate(marks) if mark.label == "W"]
    if not vowels:
        return None
    energy = {at: float(np.square(samples[marks[at].start : marks[at].stop]).sum()) for at in vowels}
    strongest = max(vowels, key=energy.__getitem__)
    vowels = [at for at in vowels if energy[at] >= energy[strongest] * 10 ** (-under_peak_db / 10)]
    first = last = strongest
    for at in vowels:
        if at > last and _pause_s(marks[last:at]) <= gap_s:
            last = at
    for at in reversed(vowels):
        if at < first and _pause_s(marks[at:first]) <= gap_s:
            first = at
    apparent_stop = next((mark.start for mark in marks[last:] if mark.label == "P"), len(samples))
    return WordSpan(_onset(marks[: first + 1]), true_end(samples, apparent_stop), apparent_stop)


def trim_to_word(samples: Samples, *, margin_s: float = 0.03) -> Samples:
    """Cut out the word in a take, with `margin_s` on either side. A take with no word in it comes back empty."""
    span, margin = word_span(samples), round(margin_s * RATE)
    return samples[:0] if span is None else samples[max(0, span.start - margin) : span.stop + margin]


def _pause_s(marks: list[Stretch]) -> float:
    return sum(mark.stop - mark.start for mark in marks if mark.label == "P") / RATE


def _onset(marks: list[Stretch], *, closure_s: float = 0.12, longest_s: float = 0.4) -> int:
    """Go back from the first vowel, which ends `marks`, over consonants and a closure such as that of "st"."""
    start, earliest = marks[-1].start, marks[-1].start - round(longest_s * RATE)
    for mark in reversed(marks):
        if mark.stop <= earliest or (mark.label == "P" and _pause_s([mark]) > closure_s):
            break
        if mark.label != "P":
            start = max(mark.start, earliest)
    return start
