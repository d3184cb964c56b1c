"""Losses, and scores against the flat forecast: plain functions on arrays."""

from skdfm.metrics._flat_score import flat_score

__all__ = ["flat_score"]
