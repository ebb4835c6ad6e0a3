"""Repeats the daemon's duties, and knows which of them are failing."""

import datetime as dt
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass

from apscheduler.schedulers.background import BackgroundScheduler

from riskvol.common.deadline import in_background
from riskvol.errors import StoreError, UnreachableError, with_flags
from riskvol.service.clock import utc_now

logger = logging.getLogger(__name__)


@dataclass(eq=False)
class Chore:
    """It is in trouble until its own next success: a full disk fails only those that write."""

    duty: Callable[[], None]
    seconds: float  # between turns; one that failed is tried again at the next tick
    trouble: str = ""
    turn: Future[None] | None = None

    def wake(self) -> None:
        """The scheduler's own threads would hold up an exit for as long as a duty hangs."""
        if self.turn is None or self.turn.done():
            self.turn = in_background(self.attempt)

    def attempt(self) -> None:
        try:
            self.duty()
        except StoreError as error:
            if not self.trouble:
                logger.error(with_flags(error), extra={"event": "database_failed"})
            is_down = isinstance(error, UnreachableError)
            self.trouble = f"the database {'does not answer' if is_down else 'refuses a query'}"
        except Exception:
            logger.exception("Unexpected error.", extra={"event": "internal_error"})
            self.trouble = "an internal error, which the log has"
        else:
            self.succeeded()

    def succeeded(self) -> None:
        if self.trouble.startswith("the database"):
            logger.info("The database answers again.", extra={"event": "database_recovered"})
        self.trouble = ""


def repeat(chores: list[Chore], tick: float, stop: threading.Event, last_wait: float) -> None:
    """Until it is stopped. Ticks keep monotonic time, which the scheduler does not."""
    scheduler = BackgroundScheduler(
        timezone=dt.UTC, job_defaults={"coalesce": True, "misfire_grace_time": None}
    )
    for chore in chores:
        timing = {"seconds": chore.seconds, "next_run_time": utc_now()}
        scheduler.add_job(Chore.wake, "interval", [chore], **timing)
    scheduler.start()
    while not stop.wait(tick):
        for job in scheduler.get_jobs():
            [chore] = job.args
            clock_went_back = (job.next_run_time - utc_now()).total_seconds() > chore.seconds
            if chore.trouble or clock_went_back:
                job.modify(next_run_time=utc_now())
    scheduler.shutdown(wait=True)
    wait([chore.turn for chore in chores if chore.turn], last_wait)
