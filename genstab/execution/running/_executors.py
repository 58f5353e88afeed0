"""Running jobs side by side, and losing none that was under way when another failed."""

import concurrent.futures
import contextlib
import itertools
import uuid
from collections.abc import Callable, Iterator, Sequence

from genstab._errors import GenstabError
from genstab._progress import progress

_POOLS = (concurrent.futures.ThreadPoolExecutor, concurrent.futures.ProcessPoolExecutor)
"""These refuse to cancel a job that has started. Dask cancels it, and drops its shots."""

_QUEUED = 256
"""Jobs to hand a pool at once: enough to keep it busy, without pickling a whole run."""
_UNKNOWN_WORKERS = 32
"""Taken as the size of an executor that does not tell its own."""


def run_on(
    executor: concurrent.futures.Executor,
    task: Callable[[int], Callable[[], bytes]],
    numbers: Sequence[int],
    keep: Callable[[int, bytes], None],
) -> None:
    """Run the jobs and keep each result, those that end after another job has failed included."""
    running: dict[concurrent.futures.Future[bytes], int] = {}
    cancels = isinstance(executor, _POOLS)

    def ended() -> Iterator[concurrent.futures.Future[bytes]]:
        queue = iter(numbers)
        while True:
            room = (_QUEUED if cancels else _workers(executor)) - len(running)
            for number in itertools.islice(queue, max(room, 0)):
                running[executor.submit(_call, task(number), uuid.uuid4().hex)] = number
            if not running:
                return
            yield from concurrent.futures.wait(running, return_when="FIRST_COMPLETED").done

    try:
        for future in progress(ended(), "Running jobs", len(numbers)):
            keep(running[future], future.result())
            del running[future]
    finally:
        # A job that has started may be spending a device's time, so it is awaited and kept.
        started = [future for future in running if not (cancels and future.cancel())]
        for future in concurrent.futures.as_completed(started):
            if not future.cancelled() and future.exception() is None:
                with contextlib.suppress(GenstabError):  # The first error is the one to report.
                    keep(running[future], future.result())


def _workers(executor: concurrent.futures.Executor) -> int:
    """How many jobs to hand over where none can be taken back: those that can run at once."""
    threads = getattr(getattr(executor, "_client", None), "nthreads", None)
    if callable(threads):
        # One more waits, so that a cluster that grows with its load does grow.
        return int(sum(threads().values())) + 1
    return getattr(executor, "_max_workers", None) or _UNKNOWN_WORKERS


def _call(task: Callable[[], bytes], unique: str) -> bytes:
    """Dask answers a call that it has seen before with the old shots, or the old error."""
    return task()
