"""Cut a stream into utterances of the foreground voice, whatever goes on beneath it."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from auricle.lexicon.speech.frames import Frames, join
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME_S

# In frames.
SHORTEST = 4
"""Fewer frames of speech than this, on their own, are a click."""
MARGIN = 10
INNER_PAUSE = 38
"""The longest hesitation within one command: 0.7 s, and the faint ends of the words beside it."""
_ONSET = 35  # A voice may take this long to come near its peak. What it said before that is not its background.
_LOOK_BACK = 200
_LEAD_IN = 50
_MOST_PIECES = 12
FORESEEN = 3
"""The last frames of a closing pause need not wait for the model, if their level shows that they are no speech."""

_BACKGROUND_DB = 8.5
"""A voice this far under another is someone else's, further away."""
_FAINT_DB, _ALIKE_DB, _HEADROOM_DB = 23, 7, 1.5


@dataclass(frozen=True)
class Utterance:
    """The foreground voice in the stream's frames `start:stop`. It is `apart` if a pause came before it.

    `background_db` is the peak of other talk beneath it, and `since` where speech of any level began.
    """

    start: int
    stop: int
    apart: bool
    peak_db: float
    background_db: float
    since: int


class Endpointer:
    """Find where each utterance ends, and hold the latest `keep` frames so that it can be looked at.

    Speech counts while it stands over a gate. With talk in the background, the gate lies just over that talk's peaks
    in the seconds before, so a pause needs no silence.
    """

    def __init__(self, settings: SpeechSettings) -> None:
        self.retune(settings)
        self._blocks: deque[Frames] = deque()
        self._ended: deque[Utterance] = deque(maxlen=_MOST_PIECES)
        self._levels: list[tuple[int, float]] = []  # Of the latest frames of speech.
        self._records: deque[tuple[int, float]] = deque()  # The frames that set a new peak, while they stay near it.
        self._background_db = self._gate_db = self.peak_db = -math.inf
        self._since = self._start = self._stop = self._spoken = self._earliest = 0
        self.now = self.keep = 0

    def retune(self, settings: SpeechSettings) -> None:
        self._pause_before = round(settings.pause_before_s / FRAME_S)
        self._pause_after = round(settings.pause_after_s / FRAME_S)

    @property
    def speaking(self) -> bool:
        return self._spoken > 0

    @property
    def spoken_for(self) -> int:
        """Count the frames so far of the utterance that is under way."""
        return self._stop - self._start if self.speaking else 0

    @property
    def quiet_for(self) -> int:
        return self.now - self._stop

    @property
    def until_next_end(self) -> int:
        """Count the fewest frames in which an utterance could end."""
        return self._pause_after + (-self.quiet_for if self.speaking else SHORTEST)

    def feed(self, frames: Frames) -> list[list[Utterance]]:
        """List, for each utterance that ends, what may be one command: itself, then it with those before."""
        self._blocks.append(frames)
        while self._blocks[0].stop < frames.start - self.keep - _LEAD_IN - MARGIN - self._pause_after:
            self._blocks.popleft()
        levels = frames.level_db.tolist() if frames.speech.any() else [0.0] * len(frames)
        del self._levels[: -2 * _LOOK_BACK]
        ends = []
        for frame, (speech, level) in enumerate(zip(frames.speech.tolist(), levels, strict=True), frames.start):
            self.now = frame + 1
            if speech:
                self._levels.append((frame, level))
            if speech and level > self._gate_db:
                if not self._spoken:
                    self._since = self._start = frame
                self._stop, self._spoken = self.now, self._spoken + 1
                if level > self.peak_db:
                    self._rise(frame, level)
            elif self._spoken and self.quiet_for >= self._pause_after:
                ends += self.flush()
        return ends

    def is_faint(self, level_db: float) -> bool:
        """Tell whether a sound is too faint to carry on the utterance that is under way."""
        return level_db <= self._gate_db

    def foresee(self, levels_db: Sequence[float]) -> list[list[Utterance]]:
        """End the utterance now, if the levels of the next frames show that its closing pause will be whole."""
        missing = self._pause_after - self.quiet_for
        known = self.speaking and 0 < missing <= min(FORESEEN, len(levels_db)) and self.quiet_for >= MARGIN
        return self.flush() if known and self.is_faint(max(levels_db[:missing])) else []

    def so_far(self) -> Utterance | None:
        """Return the utterance that is under way, if it is more than a click."""
        start = max(self._start, self._earliest)
        if min(self._spoken, self._stop - start) < SHORTEST:
            return None
        utterance = Utterance(start, self._stop, True, self.peak_db, self._background_db, self._since)
        return replace(utterance, apart=self._is_apart(utterance, list(self._ended)))

    def flush(self) -> list[list[Utterance]]:
        """End the utterance that is under way."""
        newest, self._spoken = self.so_far(), 0
        self._gate_db = self.peak_db = -math.inf
        self._records.clear()
        if newest is None:
            return []
        earlier, joined = list(self._ended), [newest]
        self._ended.append(joined[0])
        while earlier:
            one, later = earlier.pop(), joined[-1]
            if later.start - one.stop > INNER_PAUSE or self._stop - one.start > self.keep:
                break
            if later.peak_db <= one.background_db + _HEADROOM_DB:
                break
            if one.peak_db > later.background_db + _HEADROOM_DB:
                whole = replace(one, stop=self._stop, peak_db=max(one.peak_db, later.peak_db))
                joined.append(replace(whole, apart=self._is_apart(whole, earlier)))
        return [joined]

    def start_last_at(self, frame: int) -> None:
        """Forget the speech before `frame`, which was the wake phrase, so that what follows can be joined up."""
        later = [replace(one, start=max(one.start, frame)) for one in self._ended if one.stop > frame]
        self._ended, self._earliest = deque(later, maxlen=_MOST_PIECES), frame

    def after_speech(self, utterance: Utterance, *, since: int) -> bool:
        """Tell whether about as loud a voice spoke between frame `since` and `utterance`."""
        earlier = (one for one in self._ended if since < one.stop <= utterance.start)
        return any(one.peak_db > utterance.peak_db - _ALIKE_DB for one in earlier)

    def frames_of(self, utterance: Utterance) -> Frames:
        """Return an utterance with its margins, in which the background's talk is no `speech`.

        Speech that ran up to it is included, in case it was the soft beginning of the command.
        """
        start = max(utterance.since, utterance.start - _LEAD_IN) - MARGIN
        frames = self.between(start, utterance.stop + max(MARGIN, min(self._pause_after - FORESEEN, 2 * MARGIN)))
        if utterance.background_db == -math.inf:
            return frames
        numbers = np.arange(frames.start, frames.stop)
        return replace(frames, speech=frames.speech & (numbers >= utterance.start - 2) & (numbers < utterance.stop + 4))

    def between(self, start: int, stop: int) -> Frames:
        """Return as many of the frames `start:stop` as are still held."""
        blocks = [block for block in self._blocks if block.stop > start and block.start < stop]
        return join(blocks or [self._blocks[-1]]).between(start, stop)

    def _rise(self, frame: int, level: float) -> None:
        """Take a new peak. If that leaves the utterance's beginning far below, the beginning was background."""
        self.peak_db, before = level, self._records[0] if self._records else None
        self._records.append((frame, level))
        while self._records[0][1] < level - _BACKGROUND_DB:
            self._records.popleft()
        core = self._records[0][0]
        if self._records[0] is not before or self._background_db == -math.inf:
            self._background_db = self._talk_before(core)
        self._gate_db = max(level - _FAINT_DB, min(self._background_db + _HEADROOM_DB, level - _BACKGROUND_DB))
        if self._start < core - _ONSET and self._background_db > -math.inf:
            self._start = core
            for earlier, its_level in reversed(self._levels):
                if earlier < self._start - self._pause_after:
                    break
                if earlier < self._start and its_level > self._gate_db:
                    self._start = earlier

    def _talk_before(self, core: int) -> float:
        """Measure the peak of the quieter talk that went on before frame `core`."""
        ceiling = self.peak_db - _BACKGROUND_DB
        alike = [one for one in self._ended if one.peak_db > ceiling and one.stop > core - _LOOK_BACK]
        levels, start, stop = [], core - _LOOK_BACK, core - _ONSET
        for skipped, resumed in [*((one.start - MARGIN, one.stop + 2 * MARGIN) for one in alike), (stop, stop)]:
            first, last = (bisect_left(self._levels, (frame,)) for frame in (start, min(skipped, stop)))
            levels += [level for _, level in self._levels[first:last] if level <= ceiling]
            start = max(start, resumed)
        inherited = [one.background_db for one in alike if one.stop >= self._since - INNER_PAUSE]
        return max([*(levels if len(levels) >= 2 * SHORTEST else ()), *inherited], default=-math.inf)

    def _is_apart(self, utterance: Utterance, earlier: list[Utterance]) -> bool:
        alike = [one for one in earlier if one.peak_db > utterance.peak_db - _BACKGROUND_DB]
        return not alike or utterance.start - alike[-1].stop >= self._pause_before


def utterances_in(frames: Frames, settings: SpeechSettings, *, longest: int = 1500) -> list[Frames]:
    """Cut a recording into utterances, each as a matcher is handed it. One of over `longest` frames is cut short."""
    endpointer = Endpointer(settings)
    found = (readings[0] for readings in endpointer.feed(frames) + endpointer.flush())
    return [endpointer.frames_of(replace(one, stop=min(one.stop, one.start + longest))) for one in found]
