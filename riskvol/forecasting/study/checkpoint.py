"""The study's running totals, kept on disk so that an interrupted run can go on."""

import io
import os
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.common.files import write_bytes
from riskvol.errors import RiskvolError


class Tally(NamedTuple):
    """It is replaced whole, so that an interrupt cannot leave the count and the totals apart."""

    done: int = 0  # chunks
    totals: Floats = np.empty(0)  # a block of `run_chunk`'s rows for each process

    def plus(self, sums: Floats, processes: int) -> "Tally":
        totals = self.totals.copy() if self.done else np.zeros((processes, *sums.shape))
        totals[self.done % processes] += sums
        return Tally(self.done + 1, totals)


class Checkpoint:
    """In a folder, the file is named after the study. Without a location, nothing is kept."""

    def __init__(self, location: str | os.PathLike[str] | None, fingerprint: str) -> None:
        self._fingerprint = fingerprint  # of everything that the result depends on
        self._path = None if location is None else Path(location)
        self._is_own = False
        if self._path and self._path.is_dir():
            self._path /= f"study-{fingerprint[:16]}.npz"
            self._is_own = True

    def load(self) -> Tally:
        if not (self._path and self._path.exists()):
            return Tally()
        try:
            with np.load(self._path) as saved:
                if saved["fingerprint"] == self._fingerprint:
                    return Tally(int(saved["done"]), saved["totals"])
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
            pass
        raise RiskvolError(
            f"{self._path} is not a checkpoint of this study: the data, settings or version differ. "
            "Delete it, or name another file."
        )

    def save(self, tally: Tally) -> None:
        if self._path and tally.done:
            content = io.BytesIO()
            np.savez(content, fingerprint=self._fingerprint, **tally._asdict())
            write_bytes(self._path, content.getvalue(), f"the checkpoint {self._path}")

    def finish(self) -> None:
        """Remove the file, unless the user named it."""
        if self._path and self._is_own:
            self._path.unlink()
