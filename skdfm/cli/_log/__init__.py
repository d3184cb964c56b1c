"""The log of forecasts, and its outcomes."""
