"""Do slow work in order: on a thread while the stream is live, and at once otherwise."""

from collections import deque
from collections.abc import Callable
from queue import SimpleQueue

from auricle.common.threads import StartThread, start_thread
from auricle.lexicon.events import Event

Job = Callable[[], list[Event]]


class JobRunner:
    """Run jobs one after another, and hold their events until they are collected."""

    def __init__(self, *, threaded: bool, start_thread: StartThread = start_thread) -> None:
        self.pending = 0
        """Jobs whose results have not been collected."""
        self._jobs: SimpleQueue[Job | None] = SimpleQueue()
        self._results: deque[list[Event]] = deque()
        self._failure: Exception | None = None
        self._thread = start_thread("cry needs", self._work) if threaded else None

    def submit(self, job: Job) -> None:
        """Queue a job, or run it now if there is no thread."""
        self.pending += 1
        if self._thread:
            self._jobs.put(job)
        else:
            self._run(job)

    def collect(self) -> list[Event]:
        """Return the events of the jobs that are done."""
        events: list[Event] = []
        while self._results:
            self.pending -= 1
            events += self._results.popleft()
        return events

    def check(self) -> None:
        """Raise what a job raised."""
        if self._failure:
            raise self._failure

    def finish(self, *, within_s: float) -> None:
        """Let the jobs end, and the thread with them."""
        if self._thread:
            self._jobs.put(None)
            self._thread.join(within_s)

    def _work(self) -> None:
        while job := self._jobs.get():
            self._run(job)

    def _run(self, job: Job) -> None:
        try:
            self._results.append(job())
        except Exception as error:
            self._failure = self._failure or error
