"""What needs a refit is worked out once for each forecast, and never keeps a page waiting."""

import threading
import time
from collections import OrderedDict
from collections.abc import Hashable
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple, TypeVar

import pandas as pd

from riskvol.common.deadline import in_background
from riskvol.errors import RiskvolError, StoreError
from riskvol.explanation.parts import Explanation
from riskvol.service.stored.explanation import stored_explanation
from riskvol.service.stored.term_structure import term_structure
from riskvol.store.database import Database

_MOST_KEPT = 2000
_PATIENCE_SECONDS = 0.6
_Found = TypeVar("_Found")


class Pending(NamedTuple):
    explanation: Future[Explanation]
    term_structure: Future[pd.DataFrame]
    deadline: float  # on the monotonic clock

    def outcome(self, future: Future[_Found], apology: str) -> _Found | str:
        """Its result, or a sentence on why there is none."""
        try:
            return future.result(max(0.0, self.deadline - time.monotonic()))
        except TimeoutError:
            return "This is still being worked out, which takes up to a minute the first time. Reload the page."
        except RiskvolError:
            return apology

    @property
    def met_outage(self) -> bool:
        done = (each for each in (self.explanation, self.term_structure) if each.done())
        return any(isinstance(each.exception(), StoreError) for each in done)


class Refits:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._known: OrderedDict[Hashable, Pending] = OrderedDict()

    def start(self, database: Database, name: str, version: Hashable) -> Pending:
        """`version` changes whenever the latest forecast does."""
        key = (name, version)
        with self._lock:
            # An outage passes, so its failure is not kept.
            if key not in self._known or self._known[key].met_outage:
                self._known[key] = Pending(
                    in_background(partial(stored_explanation, name, db=database)),
                    in_background(partial(term_structure, name, database)),
                    time.monotonic() + _PATIENCE_SECONDS,
                )
            self._known.move_to_end(key)
            if len(self._known) > _MOST_KEPT:
                self._known.popitem(last=False)
            return self._known[key]
