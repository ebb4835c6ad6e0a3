"""Plain historical simulation: what today's amounts would have earned over the window's own days."""

from dataclasses import dataclass

import autograd.numpy as np

from riskvol.books.fhs import Figures
from riskvol.books.holdings import Holdings
from riskvol.books.tail import sample_tail
from riskvol.common.arrays import Floats


@dataclass(frozen=True)
class HistoricalSimulation:
    holdings: Holdings
    past_moves: Floats  # the series' returns in the window

    def figures(self, amounts: Floats, horizon: int, levels: Floats) -> Figures:
        """Several days are overlapping runs of them."""
        totals = np.cumsum(np.pad(self.past_moves, ((0, 0), (1, 0)), "constant"), axis=1)
        moves = self.holdings.leg_moves(totals[:, horizon:] - totals[:, :-horizon])
        gains = np.dot(amounts, self.holdings.leg_gains(moves))
        return Figures(np.mean(gains), np.std(gains), sample_tail(gains, levels), gains, reach=1)
