"""Positions to their values, in one currency."""
