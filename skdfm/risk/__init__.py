"""A portfolio's risk from its prices, and the tests of any value at risk and expected shortfall."""

from skdfm.risk._backtest.backtest import backtest_risk
from skdfm.risk._backtest.result import RiskBacktestResult
from skdfm.risk._check import check_value_at_risk
from skdfm.risk._portfolio.portfolio import portfolio_risk
from skdfm.risk._portfolio.result import PortfolioRisk

__all__ = [
    "PortfolioRisk",
    "RiskBacktestResult",
    "backtest_risk",
    "check_value_at_risk",
    "portfolio_risk",
]
