"""Running models through history: windows, executors and the backtest loop."""
