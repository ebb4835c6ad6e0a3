"""Reads what is stored: the board, the status, backtests, explanations and stress tests."""
