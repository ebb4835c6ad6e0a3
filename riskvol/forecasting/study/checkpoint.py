"""The study's running totals on disk, so that an interrupted run can go on."""

import os
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.errors import RiskvolError


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    fingerprint: str  # of everything that the result depends on

    def load(self) -> tuple[int, Floats] | None:
        """The number of chunks done, and their totals."""
        if not self.path.exists():
            return None
        try:
            with np.load(self.path) as saved:
                if saved["fingerprint"] == self.fingerprint:
                    return int(saved["done"]), saved["totals"]
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
            pass
        raise RiskvolError(
            f"{self.path} is not a checkpoint of this study: the data, settings or version differ. "
            "Delete it, or name another file."
        )

    def save(self, done: int, totals: Floats) -> None:
        draft = self.path.with_name(f".{self.path.name}.{os.getpid()}")
        try:
            with draft.open("wb") as file:
                np.savez(file, fingerprint=self.fingerprint, done=done, totals=totals)
            os.replace(draft, self.path)
        except OSError as error:
            raise RiskvolError(
                f"Cannot write the checkpoint {self.path}: {error.strerror}."
            ) from None
