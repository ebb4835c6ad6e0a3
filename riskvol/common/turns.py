"""Lets threads do short stretches of Python one after another.

numpy and Arrow let go of the GIL for microseconds at a time. Side by side, the threads of a daily
pass then changed places 300 times for each index, which took a quarter of their time.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LONGEST_TURN = 0.25  # seconds, so that a huge file or a hung reader holds up nobody else


class _Turns:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._over_at = 0.0

    @contextmanager
    def take(self) -> Iterator[None]:
        """It only saves time, and protects nothing."""
        is_mine = self._lock.acquire(blocking=False)
        while not is_mine and (left := self._over_at - time.monotonic()) > 0:
            is_mine = self._lock.acquire(timeout=left)
        if is_mine:
            self._over_at = time.monotonic() + _LONGEST_TURN
        try:
            yield
        finally:
            if is_mine:
                self._lock.release()


in_turn = _Turns().take
