"""Cut one take out of live sound, for enrolment through the microphone."""

from collections.abc import Iterator

import numpy as np

from auricle.common.errors import AuricleError
from auricle.dsp import RATE, Samples
from auricle.dsp.segments import Segmenter

MARGIN_S = 0.45


def next_take(blocks: Iterator[Samples], *, wait_s: float = 10, pause_s: float = 0.7, max_s: float = 5) -> Samples:
    """Return the next sound that a pause follows, with a little of the room on either side, cut at `max_s`."""
    segmenter = Segmenter(low_db=6, high_db=14, hold_s=pause_s, min_s=0.15, max_s=max_s, emphasis=0.5)
    heard, count, margin = [], 0, round(MARGIN_S * RATE)
    for block in blocks:
        heard.append(block)
        count += len(block)
        if found := segmenter.feed(block):
            break
        sounding = len(segmenter.trace.since) == 0 or segmenter.trace.since[-1] >= 0
        if count > (wait_s + max_s * sounding) * RATE:
            raise AuricleError(f"nothing stood out from the room in {wait_s:g} s: come closer to the microphone")
    else:
        if not (found := segmenter.flush()):
            raise AuricleError("the sound ended before a take was heard")
    return np.concatenate(heard)[max(0, found[0].start - margin) : found[0].stop + margin]
