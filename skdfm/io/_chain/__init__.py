"""Files to an option chain."""
