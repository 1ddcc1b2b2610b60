"""Make a repeat harmless: a POST with a known `Idempotency-Key` does nothing, and gets the first one's answer."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field

from auricle.device.web.messages import HttpError, Request, Response

MAX_ANSWERS = 128
MAX_BYTES = 1 << 18
WAIT_S = 30.0


@dataclass
class _FirstRequest:
    digest: bytes
    done: threading.Event = field(default_factory=threading.Event)
    answer: Response = None


class FirstAnswers:
    """Remember the latest answers. A phone that got none cannot tell whether its request or the answer was lost."""

    def __init__(self) -> None:
        self._firsts: OrderedDict[str, _FirstRequest] = OrderedDict()
        self._lock = threading.Lock()

    def once(self, request: Request, answer: Callable[[], Response]) -> Response:
        """Call `answer`, unless that was done for this key. A repeat waits for a first request that is under way."""
        if not (key := request.headers.get("idempotency-key")):
            return answer()
        if len(key) > 100:
            raise HttpError(400, "an Idempotency-Key may have at most 100 characters")
        own = _FirstRequest(hashlib.sha256(request.path.encode() + b"\0" + request.body).digest())
        with self._lock:
            first = self._firsts.setdefault(key, own)
            while len(self._firsts) > MAX_ANSWERS or (len(self._firsts) > 2 and self._held_bytes() > MAX_BYTES):
                self._firsts.popitem(last=False)
        if first is own:
            try:
                given = answer()
                own.answer = given if isinstance(given.body, bytes) else None  # A stream can be sent only once.
            finally:
                own.done.set()
            return given
        if first.digest != own.digest:
            raise HttpError(400, "that Idempotency-Key was used for another request")
        if not first.done.wait(WAIT_S) or first.answer is None:
            raise HttpError(409, "the first request with that Idempotency-Key has failed, or is still under way")
        return first.answer

    def _held_bytes(self) -> int:
        return sum(len(first.answer.body) for first in self._firsts.values() if first.answer is not None)
