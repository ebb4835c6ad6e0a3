"""A backtest's tables, charts and page."""
