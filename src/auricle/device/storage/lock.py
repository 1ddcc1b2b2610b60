"""Keep a second daemon out of a state directory, and tell whether the last one crashed."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from auricle.common.errors import AuricleError

FILE_NAME = "daemon.lock"


@contextmanager
def only_daemon(state_dir: Path) -> Iterator[bool]:
    """Hold the state directory. Yields whether the last daemon here died without stopping.

    A disk that takes no lock does not keep the daemon from listening: the queue reports it as a fault.
    """
    descriptor = _open(state_dir / FILE_NAME)
    if descriptor is None:
        yield False
        return
    try:
        last = os.read(descriptor, 16).decode(errors="replace").strip()
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise AuricleError(
                f"another Auricle daemon{f' (process {last})' if last else ''} is already running on {state_dir}: "
                "stop it, or give this one a --state-dir of its own"
            ) from error
        with suppress(OSError):
            os.pwrite(descriptor, b"%-15d\n" % os.getpid(), 0)
        try:
            yield bool(last)
        finally:
            with suppress(OSError):
                os.ftruncate(descriptor, 0)
    finally:
        os.close(descriptor)


def _open(path: Path) -> int | None:
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o660)
    with suppress(OSError):
        return os.open(path, os.O_RDONLY)
    return None
