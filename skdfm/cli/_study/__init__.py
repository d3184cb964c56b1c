"""A command's data and models, and their backtest."""
