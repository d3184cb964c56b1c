"""Prices and weights to a portfolio's risk."""

from collections.abc import Sequence
from typing import Any

from skdfm._data.portfolio.currencies import check_currency
from skdfm._data.portfolio.holdings import Holdings
from skdfm._data.prices import Prices
from skdfm.risk._portfolio.inputs import DEFAULT_HORIZONS
from skdfm.risk._portfolio.model import Exposures, PortfolioModel
from skdfm.risk._portfolio.positions import read_benchmark, read_weights_held
from skdfm.risk._portfolio.result import PortfolioRisk
from skdfm.risk._portfolio.universe import Universe
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_flag
from skdfm.utils._typing import Data
from skdfm.utils._warn import warn
from skdfm.volatility._asset_model import check_level


def portfolio_risk(
    prices_or_returns: Prices | Data,
    weights: Holdings | Data = None,
    *,
    benchmark: Holdings | Data = None,
    horizons: Sequence[int] = DEFAULT_HORIZONS,
    level: float = 0.99,
    currency: str | None = None,
    hedged: bool = False,
    events: Data = None,
    calendar: str | None = None,
    progress: bool | str = "auto",
    trust: Any = None,
) -> PortfolioRisk:
    """Forecast the volatility, value at risk and shortfall of some assets, and of a portfolio.

    Every figure of the portfolio comes from one set of joint scenarios. In those, each holding
    has `PretrainedVolatility`'s distribution, and they move together as the factors and own parts
    of `DFVCMVolatility` do. Positions are held over the horizon, and revalued one by one.
    Returns in other currencies than the portfolio's are converted, so that their risk counts.

    Parameters
    ----------
    prices_or_returns : Prices, DataFrame or Series
        What `skdfm.io.load_prices` gave; or a table of adjusted closes; or one of log returns, in
        fractions. Oldest first, with NaN where an asset has no close.
    weights : Holdings, dict, Series, DataFrame of one column or array, optional
        What `skdfm.io.load_holdings` gave, or each holding's value as a fraction of the
        portfolio's. Those may be negative, and need not add up to 1: the rest is cash. Without
        them, each asset is forecast alone.
    benchmark : label, Holdings, dict or Series, optional
        The name of one series among the prices, or weights as above. The table then gains the
        series "benchmark" and "active", whose volatility is the tracking error. The portfolio's
        own figures stay the same.
    horizons : sequence of int, default=(1, 10, 22)
        Numbers of rows, up to a month of them. For weekly or monthly rows, the default is one row
        and a month.
    level : float, default=0.99
        That of the value at risk and the shortfall, from 0.9 to 0.995.
    currency : str, optional
        The portfolio's, such as "EUR". It is needed for weights whose tickers show two currencies,
        as SPY and 7203.T do, with exchange rates such as ``JPY=X`` among the prices. Holdings have
        their own.
    hedged : bool, default=False
        Whether the currency risk is hedged, so that each return stays in its own currency.
    events : dict or DataFrame, optional
        The dates of earnings, as `PretrainedVolatility` takes them.
    calendar : str, optional
        An exchange's code such as "XNYS", "weekdays" or "24/7", to date the horizons by. By default
        each asset's is inferred.
    progress : "auto" or bool, default="auto"
        "auto" shows a bar on long runs in a terminal or notebook.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.
        What `load_prices` gave has been screened, so pass it there.

    Returns
    -------
    PortfolioRisk

    Warns
    -----
    DataWarning
        Of what the screen repairs or leaves out in a table, of a very young holding, and of a
        record in Basel's red zone.

    See Also
    --------
    skdfm.io.load_prices : Reads and checks downloaded prices.
    skdfm.volatility.PretrainedVolatility : Each holding's model, as an estimator.
    skdfm.factor_model.DFVCMVolatility : The model of how they move together.
    backtest_risk : Compares the first with other models.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.risk import portfolio_risk
    >>> risk = portfolio_risk(load_vix().X, {"SP500": 0.7, "WTI": 0.3}, horizons=[1])
    >>> risk.table.set_index("series")["value_at_risk"].round(3).to_dict()
    {'SP500': 0.046, 'WTI': 0.089, 'portfolio': 0.042}
    >>> risk.stress({"SP500": -0.1}).round(3).to_dict()
    {'SP500': -0.1, 'WTI': -0.044, 'portfolio': -0.083}
    """
    level = check_level(level)
    hedged = check_flag("hedged", hedged)
    if not isinstance(calendar, str | None):
        raise SettingError(
            f"`calendar` must be an exchange's code, such as 'XNYS'; got {calendar!r}."
        )
    if benchmark is not None and weights is None:
        raise SettingError("A `benchmark` is that of a portfolio. Pass its `weights` too.")
    currency = check_currency(currency)
    if isinstance(weights, Holdings):
        currency = currency or weights.currency or ""
        hedged = hedged or weights.hedged

    universe = Universe.read(prices_or_returns, currency, hedged, events, trust)
    portfolio = None
    if weights is not None:
        portfolio = read_weights_held(weights, universe, has_benchmark=benchmark is not None)
    model = PortfolioModel.fit(universe, portfolio, horizons, level, calendar)
    if benchmark is not None:
        benchmark = read_benchmark(benchmark, model.universe)
        model = model.including(benchmark)

    risk = PortfolioRisk(Exposures(model, portfolio, benchmark), progress)
    for text in risk.warnings:
        if text not in universe.warnings_said:
            warn(text)
    return risk
