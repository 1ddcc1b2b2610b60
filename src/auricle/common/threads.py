"""Start a background thread. The daemon passes its supervisor's `start` in place of the plain one here."""

import threading
from collections.abc import Callable

StartThread = Callable[[str, Callable[[], None]], threading.Thread]
"""Takes a name and the function to run. A supervisor calls the function again if it raises."""


def start_thread(name: str, run: Callable[[], None]) -> threading.Thread:
    """Run a function on a thread that does not keep the process alive."""
    thread = threading.Thread(target=run, name=name, daemon=True)
    thread.start()
    return thread
