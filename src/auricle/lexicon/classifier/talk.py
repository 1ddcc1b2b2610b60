"""Tell human speech from other sound with Auricle's own speech model.

The model gives an animal's call a vowel or two, so "not silence" is no test. Talk is told by its variety: within a
second many different phones are each heard whole, with a beginning, a middle and an end in that order.
"""

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from auricle.dsp import RATE, Floats
from auricle.lexicon.speech.extractor import FrameExtractor
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.spectra import PARTS

THRESHOLD = 1.0
"""The variety that counts as talk. `python -m benchmarks.logger_talk --sweep` shows what others would keep."""
_WINDOW_FRAMES = 50
_PART_FRAMES = 6
"""A part of a phone follows the one before it within this many frames."""
_BACKWARDS_WEIGHT = 0.75
_CONTEXT_FRAMES = _WINDOW_FRAMES + 2 * _PART_FRAMES
_BLOCK = RATE


def phone_variety(parts: Floats) -> Floats:
    """Count, for each frame, the phones that were heard whole in the last second, each by how surely.

    Where the model is unsure, a phone's parts are as likely backwards as forwards, so most of that is taken off.
    """
    beginning, middle, end = parts.reshape(len(parts), len(PHONES), PARTS)[:, 1:].transpose(2, 0, 1)
    counts = _in_order(beginning, middle, end) - _BACKWARDS_WEIGHT * _in_order(end, middle, beginning)
    return np.asarray(counts.sum(axis=1), np.float32)


def _in_order(first: Floats, second: Floats, third: Floats) -> Floats:
    """Return the best geometric mean, in the last second, of three parts that follow one another."""
    whole = _recent_max(_recent_max(first, _PART_FRAMES) * second, _PART_FRAMES) * third
    return np.cbrt(_recent_max(whole, _WINDOW_FRAMES))


def _recent_max(values: Floats, frames: int) -> Floats:
    return np.asarray(sliding_window_view(np.pad(values, ((frames - 1, 0), (0, 0))), frames, axis=0).max(axis=2))


class TalkDetector:
    """Listen for talk in one stream at `rate`. It is judged a second at a time, however it is fed."""

    def __init__(self, rate: int) -> None:
        self._resampler = soxr.ResampleStream(rate, RATE, 1, dtype="float32") if rate != RATE else None
        self._extractor = FrameExtractor()
        self._held: Floats = np.empty(0, np.float32)
        self._parts: Floats = np.empty((0, len(PHONES) * PARTS), np.float32)
        self.variety = 0.0
        """The highest so far."""

    def feed(self, samples: Floats, *, last: bool = False) -> bool:
        """Tell whether there has been talk so far."""
        if self._resampler:
            samples = self._resampler.resample_chunk(samples, last=last)
        self._held = np.concatenate((self._held, samples))
        while len(self._held) >= _BLOCK or (last and len(self._held)):
            self._judge(self._extractor.feed(self._held[:_BLOCK]).parts)
            self._held = self._held[_BLOCK:]
        if last:
            self._judge(self._extractor.flush().parts)
        return self.variety >= THRESHOLD

    def _judge(self, parts: Floats) -> None:
        if len(parts):
            self._parts = np.concatenate((self._parts[-_CONTEXT_FRAMES:], parts))
            self.variety = max(self.variety, float(phone_variety(self._parts)[-len(parts) :].max()))
