"""Dates that the user knows in advance, such as those of earnings."""
