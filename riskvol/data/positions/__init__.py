"""Positions files, as brokers, fund providers and people save them."""

from riskvol.data.positions.reading import read_positions as read_positions
