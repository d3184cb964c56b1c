"""Losses, and scores against the flat forecast: plain functions on arrays."""

from skdfm.metrics._flat_score import flat_score
from skdfm.metrics._measures import directional_accuracy, qlike

__all__ = ["directional_accuracy", "flat_score", "qlike"]
