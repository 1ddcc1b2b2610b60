"""Run an import's jobs here, in local processes or on a Dask cluster, and give their results in order."""

import ctypes
import logging
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from multiprocessing import active_children, get_context
from typing import Any

from auricle.common.errors import AuricleError, import_extra
from auricle.device.survey.import_worker import ImportJob, ImportResult, import_file

log = logging.getLogger(__name__)
Results = Generator[tuple[ImportJob, ImportResult], None, None]
JobRunner = Callable[[Iterable[ImportJob]], Results]
_AHEAD = 8
"""Jobs under way for each worker. This bounds memory and the staged clips, however many files there are."""
_TRIES_ALONE = 2
_CONNECT_S = 10
_PR_SET_PDEATHSIG = 1


def run_here(jobs: Iterable[ImportJob]) -> Results:
    return ((job, import_file(job)) for job in jobs)


def run_in_processes(count: int, jobs: Iterable[ImportJob]) -> Results:
    """Spread the jobs over local processes. If one dies, the pool is replaced and its jobs are done again."""

    def new_pool() -> ProcessPoolExecutor:
        # Forked, the workers start at once. They use nothing of this process but its modules.
        return ProcessPoolExecutor(count, get_context("fork"), _follow_parent, (os.getpid(),))

    waiting, pool, deaths = iter(jobs), new_pool(), 0
    taken: deque[ImportJob] = deque()
    futures: deque[Any] = deque()
    try:
        while True:
            try:
                # After a death the first job runs alone, which shows whether its file is the cause.
                while len(futures) < (1 if deaths else _AHEAD * count):
                    if len(futures) == len(taken):
                        if (job := next(waiting, None)) is None:
                            break
                        taken.append(job)
                    futures.append(pool.submit(import_file, taken[len(futures)]))
                if not futures:
                    return
                result = futures.popleft().result()
            except BrokenExecutor:
                pool.shutdown()
                pool, deaths = new_pool(), deaths + 1
                futures.clear()
                if deaths <= _TRIES_ALONE:
                    continue
                result = _fatal(taken[0])
            deaths = 0
            yield taken.popleft(), result
    finally:
        for worker in active_children() if taken else ():
            worker.kill()
        pool.shutdown(cancel_futures=True)


def run_on_cluster(address: str, jobs: Iterable[ImportJob]) -> Results:
    """Spread the jobs over a Dask cluster, which itself does again what a dead worker had."""
    distributed = import_extra("distributed", extra="cluster", purpose="--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise AuricleError(f"--scheduler: no Dask scheduler answers at {address} ({error})") from error

    def first_done() -> tuple[ImportJob, ImportResult]:
        job, future = running.popleft()
        try:
            return job, future.result()
        except distributed.KilledWorker:
            return job, _fatal(job)
        except CancelledError as error:
            raise AuricleError(f"the scheduler at {address} has gone; run the same command again to go on") from error

    running: deque[tuple[ImportJob, Any]] = deque()
    with client:
        if not (threads := sum(client.nthreads().values())):
            log.info("The cluster has no worker yet; waiting for one.")
        for number, job in enumerate(jobs):
            running.append((job, client.submit(import_file, job, pure=False, priority=-number)))
            if len(running) >= _AHEAD * max(1, threads):
                yield first_done()
                threads = sum(client.nthreads().values())  # Workers come and go.
        while running:
            yield first_done()


def _fatal(job: ImportJob) -> ImportResult:
    return ImportResult(None, trouble=f"{job.source.path}: each process that read it died; is there enough memory?")


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the importer, and die with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)
