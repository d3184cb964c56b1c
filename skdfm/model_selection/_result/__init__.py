"""A backtest's result: its scores, its long table and its display."""
