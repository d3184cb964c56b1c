"""A covariance forecast to build portfolios on, and the backtest that judges any such forecast."""

from skdfm.covariance._adaptive.estimator import AdaptiveCovariance
from skdfm.covariance._backtest.backtest import backtest_covariance
from skdfm.covariance._backtest.result import CovarianceBacktestResult
from skdfm.covariance._skfolio import as_skfolio

__all__ = ["AdaptiveCovariance", "CovarianceBacktestResult", "as_skfolio", "backtest_covariance"]
