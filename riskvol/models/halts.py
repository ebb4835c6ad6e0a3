"""Rows on which nothing traded. They are days without a close, and not calm days."""

from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Bools, Ints, Texts
from riskvol.models.model import degrade
from riskvol.models.windows import Windows

# A series whose price rests more often than this is thinly traded, and that is part of its risk.
_SELDOM = 0.1
_IMPROBABLE = 1e-4  # the chance of so many unchanged closes in a row, if each were an accident
_LEAST_BARS = 0.8  # the share of a window's moves that have a range, if its source gives bars


class Halts(NamedTuple):
    """An entry for each halted row of each window, in order."""

    window: Ints
    row: Ints
    length: Ints  # of its run of unchanged closes

    @classmethod
    def of(cls, windows: Windows) -> "Halts":
        """An unchanged close is halted if its bar is flat, or if its run is too long for chance.

        A row after the estimation sample is judged as it was on its own day, so that the windows
        which share a sample agree on it.
        """
        unchanged = windows.returns == 0
        rows = np.flatnonzero(unchanged)
        if not len(rows):
            return cls(rows, rows, rows)
        window, place = _within(rows, windows.start, windows.end)
        opens = np.diff(rows, prepend=-2) > 1
        run = np.cumsum(opens) - 1
        first = rows[opens][run[place]]
        stop = first + np.bincount(run)[run[place]]
        row = rows[place]
        first = np.maximum(first, windows.start[window])
        length = np.minimum(stop, np.maximum(windows.fitted[window], row + 1)) - first

        in_sample = row < windows.fitted[window]
        moves = windows.size - np.bincount(window[in_sample], minlength=len(windows))
        runs = np.bincount(window[in_sample & (row == first)], minlength=len(windows))
        chance = ((runs + 1) / (moves + 1))[window]
        halted = (length > 1) & (np.minimum(chance, 1.0) ** length < _IMPROBABLE)
        if windows.ranges is not None:
            has_range = windows.ranges > 0
            has_bars = windows.count(has_range & ~unchanged) >= _LEAST_BARS * moves
            halted |= has_bars[window] & ~has_range[row]
        halted &= chance <= _SELDOM
        return cls(window[halted], row[halted], length[halted])

    def flag(self, windows: Windows, left_out: Bools, status: Texts, reason: Texts) -> None:
        """Degrade the forecasts during a halt, and the first after it.

        Where its rows were not `left_out`, they lower σ, and the doubt lasts as long as the halt did.
        """
        days_since = windows.end[self.window] - 1 - self.row
        recent = days_since <= np.where(left_out[self.window], 1, self.length)
        # A window's later rows overwrite its earlier ones.
        notes = {
            window: _note(length, bool(since), left_out[window])
            for window, length, since in zip(
                self.window[recent], self.length[recent], days_since[recent], strict=True
            )
        }
        for window, note in notes.items():
            degrade(status, reason, np.arange(len(windows)) == window, note)


def _within(rows: Ints, start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Each pair of a window and a place in `rows` that lies in it."""
    first = rows.searchsorted(start)
    counts = rows.searchsorted(end) - first
    window = np.repeat(np.arange(len(start)), counts)
    return window, np.arange(len(window)) + (first + counts - np.cumsum(counts))[window]


def _note(length: int, is_over: bool, left_out: bool) -> str:
    days = "a day" if length == 1 else f"{length} days"
    note = f"trading has resumed after {days} without any"
    if not is_over:
        note = f"nothing has traded for {days}"
    return note if left_out else f"{note}, which this model takes for calm"
