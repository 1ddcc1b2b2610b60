"""Share what is costly to load, such as a lexicon, for as long as something uses it."""

import hashlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")
_all: list["LoadCache[Any]"] = []


@dataclass(frozen=True, eq=False)
class Loaded(Generic[T]):
    """Whoever holds this keeps its value loaded."""

    value: T


class LoadCache(Generic[T]):
    """Load a value once for each set of sources. The `recent` latest stay loaded between streams, until `let_go`."""

    def __init__(self, *, recent: int) -> None:
        self._in_use: WeakValueDictionary[str, Loaded[T]] = WeakValueDictionary()
        self.recent: deque[Loaded[T]] = deque(maxlen=recent)
        _all.append(self)

    def __contains__(self, sources: str) -> bool:
        return sources in self._in_use

    def get(self, sources: str, load: Callable[[], T]) -> Loaded[T]:
        if (loaded := self._in_use.get(sources)) is None:
            self._in_use[sources] = loaded = Loaded(load())
            self.recent.append(loaded)
        return loaded


def digest_of(*sources: object) -> str:
    """Reduce settings and files' signatures to a key that keeps none of them in memory."""
    return hashlib.sha256(ascii(sources).encode()).hexdigest()


def let_go() -> None:
    """Free whatever no recognizer uses, such as what was loaded for settings that were replaced or refused."""
    for cache in _all:
        cache.recent.clear()
