"""Cutting a stream into utterances at its pauses."""

from collections import deque
from dataclasses import dataclass

from auricle.lexicon.speech.frames import Frames, join

SHORTEST = 4
"""Fewer frames of speech than this, on their own, are a click."""
MARGIN = 10
INNER_PAUSE = 35
"""The longest hesitation within one command."""
_BACKGROUND_DB, _ALIKE_DB = 12, 7


@dataclass(frozen=True)
class Utterance:
    """Speech in the stream's frames `start:stop`. It is `apart` if a pause came before it."""

    start: int
    stop: int
    apart: bool
    peak_db: float


class Utterances:
    """Finds where each utterance ends, and holds the latest `keep` frames so that it can be looked at."""

    def __init__(self, *, pause_before: int, pause_after: int) -> None:
        self._pause_before, self._pause_after = pause_before, pause_after
        self._blocks: deque[Frames] = deque()
        self._ended: deque[Utterance] = deque(maxlen=4)
        self._start = self._stop = self._spoken = 0
        self.now = self.keep = 0

    @property
    def speaking(self) -> bool:
        return self._spoken > 0

    @property
    def spoken_for(self) -> int:
        """The length so far of the utterance that is under way."""
        return self._stop - self._start if self.speaking else 0

    @property
    def quiet_for(self) -> int:
        return self.now - self._stop

    @property
    def until_next_end(self) -> int:
        """No utterance can end in fewer frames than this."""
        return self._pause_after + (-self.quiet_for if self.speaking else SHORTEST)

    def feed(self, frames: Frames) -> list[list[Utterance]]:
        """For each utterance that ends, what may have been one command: itself, then it with those just before."""
        self._blocks.append(frames)
        while self._blocks[0].stop < frames.start - self.keep - 2 * MARGIN - self._pause_after:
            self._blocks.popleft()
        ends = []
        for frame, speech in enumerate(frames.speech.tolist(), frames.start):
            self.now = frame + 1
            if speech:
                self._start = self._start if self._spoken else frame
                self._stop, self._spoken = self.now, self._spoken + 1
            elif self._spoken and self.quiet_for >= self._pause_after:
                ends += self.flush()
        return ends

    def flush(self) -> list[list[Utterance]]:
        """End the utterance that is under way."""
        spoken, self._spoken = self._spoken, 0
        if spoken < SHORTEST:
            return []
        peak_db = float(self.between(self._start, self._stop).level_db.max())
        # A far quieter voice is another person, further away.
        earlier = [one for one in self._ended if one.peak_db > peak_db - _BACKGROUND_DB]
        apart = not earlier or self._start - earlier[-1].stop >= self._pause_before
        self._ended.append(Utterance(self._start, self._stop, apart, peak_db))
        joined = [self._ended[-1]]
        for one in reversed(list(self._ended)[:-1]):
            if joined[-1].start - one.stop > INNER_PAUSE or self._stop - one.start > self.keep:
                break
            joined.append(Utterance(one.start, self._stop, one.apart, max(one.peak_db, peak_db)))
        return [joined]

    def after_speech(self, utterance: Utterance, *, since: int) -> bool:
        """Whether about as loud a voice spoke between frame `since` and `utterance`."""
        earlier = (one for one in self._ended if since < one.stop <= utterance.start)
        return any(one.peak_db > utterance.peak_db - _ALIKE_DB for one in earlier)

    def between(self, start: int, stop: int) -> Frames:
        """As many of the frames `start:stop` as are still held."""
        blocks = [block for block in self._blocks if block.stop > start and block.start < stop]
        return join(blocks or [self._blocks[-1]]).between(start, stop)
