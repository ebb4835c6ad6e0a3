"""Bars that contradict themselves: which of their prices is wrong, and what that costs.

Futures settle a little outside their bars, and a flash crash leaves a long tail, so only a gross
contradiction changes an input. A bar is judged by the rows before it, never by a later one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.data.checks.findings import DROPPED, TRIMMED, USED, Fault, FindingKind
from riskvol.data.checks.sizes import FEWEST_RECENT_ROWS, RECENT_ROWS, Threshold, volatility_before

# Vendors that compute in single precision put a close this far outside its own bar.
ROUNDING = 1e-6
# In 25 years of copper, oil and note futures, no settlement lay this far outside its bar.
_FAR_OUTSIDE = Threshold(0.005, 3)
_OUTSIDE = Threshold(0.005, 1.5)
# In the flash crashes of 2010 and 2015, the tails of Apple and of sector funds reach 0.21.
_IMPOSSIBLE_TAIL = Threshold(0.4, 20)
_LONG_TAIL = Threshold(0.05, 10)
_TAIL_PER_RETURN = 3  # on the day of a crash, prices overshoot the close by less
_SLIP = math.log(5)  # what a misplaced decimal mark leaves at least, however wild the day
_HABIT = 1 / 3  # share of the recent bars; a fault so common is the vendor's way
BAR_COLUMNS = pd.Index(["close", "high", "low"])
DOUBTED_ROWS = 20  # after these, one range has little weight left in σ


def bar_columns(bars: pd.DataFrame) -> list[Floats]:
    """Closes, highs and lows. pandas takes longer to pick a column than a check takes to read it."""
    if bars.columns.is_(BAR_COLUMNS):
        return list(bars.to_numpy(float).T)
    return [bars[name].to_numpy(float) for name in BAR_COLUMNS]


@dataclass(frozen=True)
class CheckedBars:
    """Positive closes, oldest first, beside highs and lows that may be NaN."""

    closes: Floats
    highs: Floats
    lows: Floats

    @classmethod
    def of(cls, bars: pd.DataFrame) -> "CheckedBars":
        return cls(*bar_columns(bars))

    def has_close_outside(self) -> bool:
        return bool((self._beyond(self.closes) > _FAR_OUTSIDE.log_return).any())

    def stray_closes(self) -> Iterator[Fault]:
        """Closes far outside a bar that the close before agrees with."""
        strays: set[int] = set()
        for n in self._far_outside():
            before = next((m for m in reversed(range(n)) if m not in strays), None)
            if before is None or self._is_nearer_bar(self.closes[before], n):
                strays.add(n)
                yield Fault(n, FindingKind.OUTSIDE_BAR, DROPPED, self._place(n))

    def misprints(self) -> Iterator[Fault]:
        """Highs and lows that no market reached."""
        for n in self._long_tails(_IMPOSSIBLE_TAIL):
            text = f"comes with {self._extreme(n)}, too far away to be real"
            yield Fault(n, FindingKind.MISPRINTED_BAR, TRIMMED, text)

    def trimmed(self, rows: Sequence[int] | Ints) -> "CheckedBars":
        """With the misprints of these rows pulled in to the nearer of the close and the one before."""
        wrong = np.zeros(self._tails.shape, bool)
        wrong[:, rows] = self._tails[:, rows] > _IMPOSSIBLE_TAIL.log_return
        highs, lows = np.where(wrong, self._body, [self.highs, self.lows])
        return CheckedBars(self.closes, highs, lows)

    def doubts(self) -> Iterator[Fault]:
        """What may be real or a misprint. It is used, and degrades the next DOUBTED_ROWS forecasts."""
        misprinted = set(self._long_tails(_IMPOSSIBLE_TAIL))
        for n in self._long_tails(_LONG_TAIL):
            if n not in misprinted:
                text = f"comes with {self._extreme(n)}: a brief, violent move, or a misprint"
                yield Fault(n, FindingKind.DOUBTFUL_BAR, USED, text)
        for n in self._far_outside():
            yield Fault(n, FindingKind.DOUBTFUL_BAR, USED, self._place(n))

    def bears_on_next(self, fault: Fault) -> bool:
        return fault.row >= len(self.closes) - DOUBTED_ROWS

    def oddities(self, opens: Floats | None) -> Iterator[Fault]:
        """What deserves a look and changes nothing. A row may have several, the gravest first."""
        inconsistent = FindingKind.INCONSISTENT_BAR
        for n in self._unusual(np.isnan(self.highs) != np.isnan(self.lows)):
            lacking = "high" if np.isnan(self.highs[n]) else "low"
            yield Fault(n, inconsistent, USED, f"has no positive {lacking}, and so no range")
        for n in np.flatnonzero(self.highs < self.lows * (1 - ROUNDING)).tolist():
            text = f"has a high of {self.highs[n]:.10g} below its low of {self.lows[n]:.10g}"
            yield Fault(n, inconsistent, USED, f"{text}, and so no range")
        for n in self._rows_outside(self._outside, _OUTSIDE):
            yield Fault(n, inconsistent, USED, f"{self._place(n)}, and so has no range")
        if opens is not None:
            for n in self._rows_outside(self._beyond(opens), _OUTSIDE):
                text = f"comes with an open of {opens[n]:.10g}, outside {self._span(n)}"
                yield Fault(n, inconsistent, USED, text)

    @cached_property
    def _traded(self) -> Bools:
        """A flat bar says nothing: on a limit day, it may only repeat the last settlement."""
        traded: Bools = (self.highs > self.lows) & (self.lows > 0) & np.isfinite(self.highs)
        return traded

    def _clipped(self, prices: Floats) -> Floats:
        return np.where(self._traded, np.minimum(np.maximum(prices, self.lows), self.highs), prices)

    @cached_property
    def _inside(self) -> Floats:
        """The price in each bar that is nearest to its close."""
        return self._clipped(self.closes)

    def _beyond(self, prices: Floats) -> Floats:
        """How far each lies outside its bar, as a log return."""
        return np.abs(np.log(prices / self._clipped(prices)))

    @cached_property
    def _outside(self) -> Floats:
        return self._beyond(self.closes)

    @cached_property
    def _returns(self) -> Floats:
        """Into each row; 0 for the first."""
        return np.diff(np.log(self.closes), prepend=np.log(self.closes[:1]))

    @cached_property
    def _moves(self) -> tuple[Ints, Floats]:
        """The rows whose close has changed, and their returns."""
        rows = np.flatnonzero(self._returns)
        return rows, self._returns[rows]

    def _volatility(self, n: int) -> float:
        """Of the days with a move, since a thin stock's median return is zero."""
        rows, moves = self._moves
        return volatility_before(moves, int(rows.searchsorted(n))) if len(moves) else math.inf

    def _unusual(self, faulty: Bools) -> list[int]:
        """The faulty rows, unless the rows before are too, as when only the closes are adjusted."""
        rows = np.flatnonzero(faulty)
        stops = np.where(rows >= FEWEST_RECENT_ROWS, rows, min(RECENT_ROWS, len(faulty)))
        starts = np.maximum(stops - RECENT_ROWS, 0)
        counts = rows.searchsorted(stops) - rows.searchsorted(starts)
        unusual: list[int] = rows[counts <= _HABIT * (stops - starts)].tolist()
        return unusual

    def _rows_outside(self, distances: Floats, threshold: Threshold) -> list[int]:
        rows = self._unusual(distances > threshold.log_return)
        return [n for n in rows if threshold.is_passed(distances[n], self._volatility(n))]

    def _far_outside(self) -> list[int]:
        """On a wild day, a settlement may miss the bar by as much more as that is wider."""
        rows = self._rows_outside(self._outside, _FAR_OUTSIDE)
        return [n for n in rows if self._outside[n] > math.log(self.highs[n] / self.lows[n]) / 2]

    def _is_nearer_bar(self, price: float, n: int) -> bool:
        """Than to the close of row n."""
        return abs(math.log(price / self._inside[n])) < abs(math.log(price / self.closes[n]))

    @cached_property
    def _body(self) -> Floats:
        """A row for the higher of each close and the one before, and a row for the lower."""
        previous = np.append(self.closes[:1], self.closes[:-1])
        return np.array([np.maximum(self.closes, previous), np.minimum(self.closes, previous)])

    @cached_property
    def _tails(self) -> Floats:
        """A row for the highs and one for the lows: how far they reach beyond the body."""
        top, bottom = self._body
        above = self.highs / top
        below = bottom / np.where(self._traded, self.lows, np.nan)
        holds_close = self._traded & (self._outside <= ROUNDING)
        return np.log(np.where(holds_close, [above, below], 1.0))

    def _long_tails(self, threshold: Threshold) -> Iterator[int]:
        tails = self._tails.max(axis=0)
        least = np.maximum(threshold.log_return, _TAIL_PER_RETURN * np.abs(self._returns))
        for n in np.flatnonzero(tails > least).tolist():
            if tails[n] > _SLIP or threshold.is_passed(tails[n], self._volatility(n)):
                yield n

    def _extreme(self, n: int) -> str:
        above, below = self._tails[:, n]
        return (
            f"a high of {self.highs[n]:.10g}" if above > below else f"a low of {self.lows[n]:.10g}"
        )

    def _span(self, n: int) -> str:
        return f"its own bar of {self.lows[n]:.10g} to {self.highs[n]:.10g}"

    def _place(self, n: int) -> str:
        excess = self.closes[n] / self._inside[n] - 1
        return f"lies {abs(excess):.1%} {'above' if excess > 0 else 'below'} {self._span(n)}"
