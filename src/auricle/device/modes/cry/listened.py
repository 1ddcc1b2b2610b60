"""Record when cries were listened for, so that a night that went unheard is never shown as a quiet one."""

import json
import logging
from collections import deque
from pathlib import Path

from auricle.common.errors import AuricleError
from auricle.common.files import read_bounded, signature, write_atomically
from auricle.device.storage.clock import Stamp

log = logging.getLogger(__name__)
VERSION = 1
KEPT_S = 9 * 86400
MAX_SPANS = 500
LONGEST_GAP_S = 10.0
"""The daemon looks in every two seconds. After a longer gap it has hung, and heard nothing."""
Span = tuple[float, float]


class ListenedSpans:
    """Hold the spans of earlier runs in Unix time, and this run's by the monotonic clock, since the other may be set.

    A file that cannot be read counts as empty. That only ever claims too little.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._earlier = self._read()
        self._own: deque[Span] = deque(maxlen=MAX_SPANS)
        self._open = False

    def note(self, now: Stamp, *, hearing: bool) -> None:
        if hearing and self._open and now.monotonic - self._own[-1][1] <= LONGEST_GAP_S:
            self._own[-1] = self._own[-1][0], now.monotonic
        elif hearing:
            self._own.append((now.monotonic, now.monotonic))
        self._open = hearing

    def spans(self, now: Stamp) -> list[Span]:
        """Return the spans of the last days in Unix time, in order and with no overlap."""
        offset, merged = now.wall - now.monotonic, list[Span]()
        own = [(start + offset, end + offset) for start, end in list(self._own)]
        for start, end in sorted(self._earlier + own):
            if merged and start <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(end, merged[-1][1])
            elif end > now.wall - KEPT_S:
                merged.append((start, end))
        return merged[-MAX_SPANS:]

    def save(self, now: Stamp) -> None:
        spans = [[round(start, 1), round(end, 1)] for start, end in self.spans(now)]
        try:
            write_atomically(self._path, json.dumps({"version": VERSION, "spans": spans}).encode())
        except OSError as error:  # A failing disk is a fault of the queue's already.
            log.debug("%s: %s", self._path, error.strerror)

    def _read(self) -> list[Span]:
        try:
            if not signature(self._path):
                return []
            content = json.loads(read_bounded(self._path, 64 * MAX_SPANS))
            spans = [(float(start), float(end)) for start, end in content["spans"]]
            if content["version"] != VERSION or not all(0 <= a <= b < 1e11 for a, b in spans):
                raise ValueError("its format or a time is wrong")
        except (AuricleError, ValueError, LookupError, TypeError, OverflowError, RecursionError) as error:
            log.warning("%s cannot be read, so earlier hours count as not listened to: %s", self._path, error)
            return []
        return spans
