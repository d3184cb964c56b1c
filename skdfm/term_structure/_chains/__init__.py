"""From option quotes to volatility indexes."""
