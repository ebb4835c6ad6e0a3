"""An end to waits that have none of their own."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")


def in_background(work: Callable[[], Result]) -> Future[Result]:
    """On a daemon thread, so that work which hangs cannot block an exit."""
    future = Future[Result]()

    def perform() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=perform, name="riskvol-wait", daemon=True).start()
    return future


def within(seconds: float, work: Callable[[], Result]) -> Result:
    """Raises TimeoutError after `seconds`, and then leaves the work to end as it may."""
    return in_background(work).result(seconds)
