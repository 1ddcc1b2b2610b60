"""Write down a stream: one `text` event at each pause, and every few seconds of a monologue.

At most 10 s are held. In a monologue the words before the last 1.5 s are written, and the rest is read again with what
follows.
"""

import math
from collections.abc import Sequence
from statistics import fmean

from auricle.dsp.interpreter import NOISE, Step, Variant
from auricle.lexicon.speech.frames import Frames, join
from auricle.lexicon.speech.spectra import FRAME_S
from auricle.lexicon.syllable.analyser import WordSequence
from auricle.lexicon.syllable.decoder import WordDecoder
from auricle.lexicon.syllable.events import UNKNOWN, Alternative, Text, Word
from auricle.lexicon.syllable.settings import SyllableSettings

# In frames.
LONGEST = 500
UNSETTLED = 75
"""At the end of a full buffer, words in this many frames may still change, so they are read again with what follows."""
_MARGIN = 8
_CLICK = 4
_RUNNERS_UP = 3


class Dictation:
    """Write down a stream, holding no more than `LONGEST` frames and one block."""

    def __init__(self, decoder: WordDecoder, settings: SyllableSettings) -> None:
        self._decoder = decoder
        self._pause, self._report_unknown = round(settings.pause_s / FRAME_S), settings.report_unknown
        self._blocks: list[Frames] = []
        self._start = self._stop = self._spoken = 0

    def feed(self, frames: Frames) -> list[Text]:
        self._blocks.append(frames)
        events = []
        for frame, speech in enumerate(frames.speech.tolist(), frames.start):
            if speech:
                self._start = self._start if self._spoken else max(frame - _MARGIN, self._start)
                self._stop, self._spoken = frame + 1, self._spoken + 1
            if self._spoken and frame + 1 - self._stop >= self._pause:
                events += self.flush()
            elif self._spoken and frame + 1 - self._start >= LONGEST:
                events += self._write(frame + 1, final=False)
        needed = self._start if self._spoken else frames.stop - _MARGIN
        self._blocks = [block for block in self._blocks if block.stop > needed]
        return events

    def flush(self) -> list[Text]:
        """End the utterance that is under way."""
        spoken, self._spoken = self._spoken, 0
        return self._write(self._stop + _MARGIN, final=True) if spoken >= _CLICK and self._stop > self._start else []

    def _write(self, stop: int, *, final: bool) -> list[Text]:
        frames = join(self._blocks).between(self._start, stop)
        variants = self._decoder.variants(frames)
        readings, cut = self._decoder.readings(variants), len(frames)
        if not final:
            cut -= UNSETTLED
            cut = next(
                (word.start for word in readings[0].words if word.stop > cut > word.start > cut // 2 and word.score),
                cut,
            )
            readings = self._decoder.readings([Variant(one.cost, _before(one.steps, cut)) for one in variants])
        self._start = frames.start + cut
        worth_telling = any(self._report_unknown or word.text != UNKNOWN for word in readings[0].words)
        return [_text(readings, frames.start)] if worth_telling else []


def _before(steps: Sequence[Step], cut: int) -> list[Step]:
    kept = (step for step in steps if (2 * step.start if step.syllable == NOISE else step.start + step.stop) < 2 * cut)
    return [step._replace(stop=min(step.stop, cut)) for step in kept]


def _text(readings: Sequence[WordSequence], first: int) -> Text:
    best, *others = readings
    words = tuple(
        Word(one.text, (first + one.start) * FRAME_S, (first + one.stop) * FRAME_S, one.score, one.heard, one.distance)
        for one in best.words
    )
    score = fmean(word.score for word in words)
    # Frames overlap in what they say, so a difference in cost overstates the odds about fourfold.
    alternatives = tuple(
        Alternative(other.text, score * math.exp(min(0, best.cost - other.cost) / 4)) for other in others if other.words
    )
    return Text(words[0].start, words[-1].end, best.text, score, words, alternatives[:_RUNNERS_UP])
