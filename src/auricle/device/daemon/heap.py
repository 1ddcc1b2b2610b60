"""Keep the daemon's heap to what it uses. Where the C library lacks a call, that step is left out."""

import ctypes
from contextlib import suppress

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Make all threads use one heap, since each of glibc's keeps its own peak. Call this before any thread starts."""
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def return_freed_heap() -> None:
    """Give freed memory back to the kernel. glibc otherwise holds on to the most that was ever needed."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
