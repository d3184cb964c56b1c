"""The user's tables, the panel, and tickers."""
