"""Runs the passes of many indices side by side, so that a slow one holds up no other.

A ThreadPoolExecutor will not do. Python joins its threads at exit, even after `shutdown(wait=False)`:
with a task that hangs for 3 s, the exit took 3.1 s. And its size is fixed, so a few sources that hang
would keep every other index waiting for the whole timeout. Here a job that waits gives up its place.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

from riskvol.common.deadline import in_background

Result = TypeVar("Result")

MOST_JOBS = 128
# A job stops counting against the cores once it has waited on a source, or run, for this long.
_SLOW_SOURCE_SECONDS = 0.1
# Reading a file is work, and more threads would only queue for the interpreter.
_SLOW_FILE_SECONDS = 2.0
_BACKFILL_SECONDS = 10.0
_POLL_SECONDS = 0.05
_WIND_DOWN_SECONDS = 2.0


class Job:
    def __init__(self, stop: threading.Event) -> None:
        self.stop = stop
        self._counts_until = time.monotonic() + _BACKFILL_SECONDS

    @property
    def stopping(self) -> bool:
        return self.stop.is_set()

    @property
    def counts(self) -> bool:
        """Whether the job still takes up one of the pool's cores."""
        return time.monotonic() < self._counts_until

    def stand_aside(self) -> None:
        """For a job that now only waits for slow sources, and so uses no core."""
        self._counts_until = 0.0

    def resume(self) -> None:
        self._counts_until = time.monotonic() + _BACKFILL_SECONDS

    @contextmanager
    def waiting(self, remote: bool = True) -> Iterator[None]:
        """Wrap a download, which may hang."""
        patience = _SLOW_SOURCE_SECONDS if remote else _SLOW_FILE_SECONDS
        self._counts_until = time.monotonic() + patience
        try:
            yield
        finally:
            self.resume()


class WorkerPool:
    """A thread per job. They are daemon threads, so that a hung download cannot block an exit."""

    def __init__(self, cores: int, stop: threading.Event | None = None) -> None:
        self._busy_limit = cores + 1
        self._jobs: set[Job] = set()
        self._changed = threading.Condition()
        self.stop = stop or threading.Event()

    @property
    def size(self) -> int:
        return len(self._jobs)

    def wait_for_room(self) -> bool:
        """False once stopping."""
        with self._changed:
            while not self.stop.is_set():
                busy = sum(job.counts for job in self._jobs)
                if busy < self._busy_limit and len(self._jobs) < MOST_JOBS:
                    return True
                self._changed.wait(_POLL_SECONDS)
        return False

    def wait_until_idle(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._jobs, seconds)

    def start(self, work: Callable[[Job], Result]) -> Future[Result]:
        job = Job(self.stop)

        def perform() -> Result:
            try:
                return work(job)
            finally:
                with self._changed:
                    self._jobs.remove(job)
                    self._changed.notify_all()

        with self._changed:
            self._jobs.add(job)
        return in_background(perform)

    def run_all(self, works: Sequence[Callable[[Job], Result]]) -> list[Result]:
        try:
            futures = [self.start(work) for work in works if self.wait_for_room()]
            return [future.result() for future in futures]
        finally:
            self.stop.set()
            self.wait_until_idle(_WIND_DOWN_SECONDS)
