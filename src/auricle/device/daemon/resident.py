"""Keeping the daemon's resident memory to what it uses. Where the C library lacks a call, that step is left out."""

import ctypes
import mmap
import re
from contextlib import suppress
from pathlib import Path

_M_ARENA_MAX = -8
_READ_ONLY_LIBRARY = re.compile(r"([0-9a-f]+)-([0-9a-f]+) r-[x-]p .*\.so[.\d]*$")


def share_one_heap() -> None:
    """glibc gives each thread a heap of its own, and each keeps its own peak. Call this before any thread starts."""
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def shed_start_up() -> None:
    """Give back the heap that loading freed, and the libraries' pages, most of which only loading needed.

    The pages stay in the kernel's cache until it wants the room, and those in use come back with no read of the card.
    """
    libc = ctypes.CDLL(None)
    with suppress(AttributeError, OSError), Path("/proc/self/smaps").open(errors="replace") as mappings:
        span = None
        for line in mappings:
            if found := _READ_ONLY_LIBRARY.match(line):
                span = int(found[1], 16), int(found[2], 16)
            elif span and line.startswith("Anonymous:"):
                if line.split()[1] == "0":  # Otherwise the loader has written addresses there, which the file lacks.
                    libc.madvise(ctypes.c_void_p(span[0]), ctypes.c_size_t(span[1] - span[0]), mmap.MADV_DONTNEED)
                span = None
    return_freed_heap()


def return_freed_heap() -> None:
    """glibc otherwise holds on to the most that was ever needed, such as the megabytes of a hint's scratch space."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
