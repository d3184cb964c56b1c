"""Causal transformers of prices."""

from skdfm.preprocessing._log_returns import LogReturns
from skdfm.preprocessing._realized import realized_variance

__all__ = ["LogReturns", "realized_variance"]
