"""Out-of-sample evaluation against the flat forecast."""

from skdfm.model_selection._backtest import backtest
from skdfm.model_selection._compare import Comparison
from skdfm.model_selection._importance import column_importance
from skdfm.model_selection._result.result import BacktestResult
from skdfm.model_selection._result.timing import Timing
from skdfm.model_selection._scorer import flat_scorer
from skdfm.model_selection._split import RollingOriginSplit

__all__ = [
    "BacktestResult",
    "Comparison",
    "RollingOriginSplit",
    "Timing",
    "backtest",
    "column_importance",
    "flat_scorer",
]
