"""Keep the device from obeying its own speaker."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from auricle.lexicon.events import Cancelled, Command, Event, Wake

ECHO_S = 0.3
"""How long a sound may still be heard after it was played: the speaker's buffer, and the room."""
_REMEMBERED = 16
_WORD_S = 0.3


class OwnVoice:
    """Note when the device's speaker plays, in seconds of the stream, which `now_s` gives."""

    def __init__(self, now_s: Callable[[], float]) -> None:
        self._now_s = now_s
        self._lock = threading.Lock()
        self._playing = 0
        self._since_s = 0.0
        self._spans: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)
        self._woke_itself_s = -math.inf

    @contextmanager
    def speaking(self) -> Iterator[None]:
        """Mark the time in which words may come from the speaker. Any thread may call this."""
        with self._lock:
            self._since_s = self._since_s if self._playing else self._now_s()
            self._playing += 1
        try:
            yield
        finally:
            with self._lock:
                self._playing -= 1
                self._spans.append((self._since_s, self._now_s() + ECHO_S))

    def said(self, words: Event, *, wake_window_s: float) -> bool:
        """Tell whether words overlap the speaker's, or count only because it said the wake phrase.

        Call this once for each event of the speech modes, in order.
        """
        with self._lock:
            spans = [*self._spans, *([(self._since_s, math.inf)] if self._playing else [])]
        spoken = [(words.start, words.end)]
        if isinstance(words, Command) and words.confirmed:  # Between it and its "yes", the speaker may have asked.
            spoken = [(words.start, words.start + _WORD_S), (words.end - _WORD_S, words.end)]
        elif isinstance(words, Cancelled):
            spoken = [(words.start, words.start + _WORD_S)]
        overlaps = any(first < stop and start < last for start, stop in spans for first, last in spoken)
        if isinstance(words, Wake):
            self._woke_itself_s = words.end if overlaps else -math.inf
        return overlaps or (words.type != "text" and words.start <= self._woke_itself_s + wake_window_s)
