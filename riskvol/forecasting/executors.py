"""Where batches of work run: on this machine's threads, or on a Dask scheduler's workers.

Results never depend on the choice.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TypeVar

from riskvol.common.cores import usable_cores
from riskvol.common.redaction import public_url
from riskvol.errors import Option, RiskvolError, UsageError
from riskvol.forecasting.schedule import check_count
from riskvol.version import __version__

Task = TypeVar("Task")
Result = TypeVar("Result")
Results = Generator[Result, None, None]
MAX_JOBS = 1024
CONNECT_SECONDS = 15


class Executor:
    """By itself it works on the caller's thread: for one job, which a pool would only slow down."""

    jobs = 1

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Results[Result]:
        """Results in order, with few tasks in flight. Closing the generator cancels the rest."""
        return (function(task) for task in tasks)

    def close(self) -> None:
        pass


def in_order(futures: Iterable[Future[Result]], in_flight: int) -> Results[Result]:
    pending: deque[Future[Result]] = deque()
    try:
        for future in futures:
            pending.append(future)
            if len(pending) >= in_flight:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


class Threads(Executor):
    """The kernels release the GIL, so threads use every core. Callers may share one instance."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._pool = ThreadPoolExecutor(jobs, thread_name_prefix="riskvol")

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Results[Result]:
        return in_order((self._pool.submit(function, task) for task in tasks), 2 * self.jobs)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


def local_threads(jobs: int | None) -> Threads:
    """`jobs` threads, or one for each core that this process may use."""
    return Threads(usable_cores() if jobs is None else check_count("jobs", jobs, MAX_JOBS))


class Cluster(Executor):
    """Dask reruns the tasks of a worker that dies, and tasks are pure, so the result is unchanged."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client  # optional
        except ImportError:
            raise UsageError(
                Option("cluster"), " needs Dask. Install riskvol with its [cluster] extra."
            ) from None
        self._name = public_url(address) if "://" in address else address
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError):
            raise RiskvolError(
                f"Cannot reach a Dask scheduler at {self._name}. Check that it runs, and write its "
                "address like tcp://host:8786."
            ) from None
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise
        self.jobs = sum(self._client.nthreads().values())

    def _check_workers(self) -> None:
        def version() -> str:  # nested, so that it travels by value to a worker without riskvol
            try:
                from riskvol.version import __version__ as installed
            except ImportError:
                return "none"
            return installed

        try:
            self._client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise RiskvolError(
                f"The scheduler at {self._name} has no worker. Start some with `dask worker`."
            ) from None
        for worker, found in self._client.run(version).items():
            if found != __version__:
                raise RiskvolError(
                    f"The worker {worker} has riskvol {found}. Install riskvol {__version__} there."
                )

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Results[Result]:
        from distributed import KilledWorker

        # In a closure, because Dask would take a dataclass argument apart and search it for futures.
        futures = (
            self._client.submit(lambda task=task: function(task), pure=False) for task in tasks
        )
        try:
            yield from in_order(futures, 3 * self.jobs)
        except (KilledWorker, CancelledError, OSError) as error:
            raise RiskvolError(
                f"The cluster at {self._name} failed ({type(error).__name__}). Check its logs."
            ) from None

    def close(self) -> None:
        self._client.close()


def executor_for(jobs: int | None, cluster: str | None) -> Executor:
    if cluster is not None:
        return Cluster(cluster)
    if jobs is not None and check_count("jobs", jobs, MAX_JOBS) == 1:
        return Executor()
    return local_threads(jobs)
