"""Rows to positions: each counted once, and with its prices."""
