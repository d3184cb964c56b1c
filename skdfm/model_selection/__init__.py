"""Out-of-sample evaluation against the flat forecast."""

from skdfm.model_selection._backtest import backtest
from skdfm.model_selection._result import BacktestResult
from skdfm.model_selection._scorer import flat_scorer
from skdfm.model_selection._split import RollingOriginSplit

__all__ = ["BacktestResult", "RollingOriginSplit", "backtest", "flat_scorer"]
