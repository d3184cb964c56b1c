"""Causal transformers of prices."""

from skdfm.preprocessing._log_returns import LogReturns

__all__ = ["LogReturns"]
