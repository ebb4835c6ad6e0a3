"""Runs batches on a Dask scheduler's workers."""

from collections.abc import Callable, Generator, Iterable

from riskvol.common.redaction import public_url
from riskvol.errors import RiskvolError, UsageError
from riskvol.forecasting.executors.protocol import Result, Task, in_order
from riskvol.version import __version__

CONNECT_SECONDS = 15


class Cluster:
    """Dask reruns the tasks of a worker that dies, and tasks are pure, so the result is unchanged."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError(
                "--cluster needs Dask. Install riskvol with its [cluster] extra."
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

    def map(
        self, function: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Generator[Result, None, None]:
        from concurrent.futures import CancelledError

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
