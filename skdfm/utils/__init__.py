"""Private helpers for validation, dates and tickers. Nothing here is public."""

__all__: list[str] = []
