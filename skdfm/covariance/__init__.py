"""A covariance forecast to build portfolios on, and the backtest that judges any such forecast."""

from skdfm.covariance._adaptive import AdaptiveCovariance

__all__ = ["AdaptiveCovariance"]
