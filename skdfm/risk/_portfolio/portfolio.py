"""Prices and weights to a portfolio's risk."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skdfm._data.portfolio.holdings import Holdings
from skdfm._data.portfolio.rates import ExchangeRates
from skdfm._data.pretraining import warn_if_spacing_is_new
from skdfm._data.prices import Prices
from skdfm._data.returns import PORTFOLIO, show_columns
from skdfm._data.screen.trust import Trust, admit
from skdfm.risk._portfolio.currencies import (
    CurrencyRisk,
    describe_conversion,
    in_one_currency,
    rates_among,
    risk_of_tickers,
    split_holdings,
)
from skdfm.risk._portfolio.inputs import (
    DEFAULT_HORIZONS,
    are_cash,
    read_assets,
    read_horizons,
    read_portfolio,
)
from skdfm.risk._portfolio.outlook import PortfolioOutlook
from skdfm.risk._portfolio.past import past_of_portfolio, pasts_of_holdings
from skdfm.risk._portfolio.record import check_records, first_fair_row
from skdfm.risk._portfolio.result import PortfolioRisk
from skdfm.risk._portfolio.scenarios.joint import JointModel
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.risk._portfolio.scenarios.rows import count_own_steps
from skdfm.risk._portfolio.stress import Exposures
from skdfm.risk._portfolio.table import holdings_table, with_portfolio
from skdfm.utils._errors import SettingError
from skdfm.utils._notes import Note, doubt, fold, texts_of
from skdfm.utils._settings import check_flag
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings, warn
from skdfm.volatility._asset_model import check_level, require_holdings
from skdfm.volatility._events import with_events
from skdfm.volatility._history import AssetHistory
from skdfm.volatility._screening import check_last_rows
from skdfm.volatility._table import coming_dates


def portfolio_risk(
    prices_or_returns: Prices | Data,
    weights: Holdings | Data = None,
    *,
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
    start = None
    said_before = []
    if isinstance(prices_or_returns, Prices):
        start = prices_or_returns.start
        said_before = prices_or_returns.warnings

    with gather_warnings() as doubts:
        assets, notices = read_assets(prices_or_returns, trust)
        all_weights, currency_risk = _read_weights(weights, assets, currency, hedged, trust)
        rates = _exchange_rates(prices_or_returns, assets, trust)
        own_returns = assets.table
        assets, all_weights = in_one_currency(assets, all_weights, currency_risk, rates, start)
        if all_weights is not None:
            require_holdings(all_weights)
        exposures = Exposures(assets, all_weights, start)
        holdings = with_events(assets, events).take(exposures.held)
        horizons = read_horizons(horizons, holdings)
        not_held = set(assets.table.columns) - {*holdings.table.columns, *rates.used}
        notices = [notice for notice in notices if notice.series not in not_held]
        admit(notices)
        _check_series(holdings)
    notes = [doubt(text) for text in fold([note for note, _ in doubts])]
    notes += describe_conversion(currency_risk, rates, own_returns, assets.table)
    is_cash = are_cash(holdings.table)
    if is_cash.any():
        names = show_columns(holdings.table.columns, is_cash)
        notes.append(Note(f"{names}: the returns never change, so this is taken as cash."))

    longest = horizons[-1]
    sides = np.sign(exposures.weights)
    with gather_warnings() as remarks:
        own = OwnForecasts.fit(holdings, count_own_steps(longest))
        origins, futures = coming_dates(holdings.table, count_own_steps(longest), calendar)
    notes += [note for note, _ in remarks]
    table = holdings_table(own, sides, origins, futures, horizons, level)
    first_row = first_fair_row(holdings.table.dates, notes)
    pasts = pasts_of_holdings(own, sides, level, first_row, progress)

    if all_weights is not None:
        model = JointModel.of(own)
        outlook = PortfolioOutlook.of(model, futures, horizons)
        exposures = replace(exposures, outlook=outlook)
        notes += outlook.notes
        table = with_portfolio(table, exposures.weights, outlook)
        past = past_of_portfolio(model, exposures.weights, level, first_row, progress)
        notes += past.notes
        pasts[PORTFOLIO] = past
    record = check_records(pasts, level, notes)

    new_doubts = [text for text in texts_of(notes, doubts=True) if text not in said_before]
    for text in new_doubts:
        warn(text)
    warnings = [*said_before, *new_doubts]
    return PortfolioRisk(table, record, texts_of(notes, doubts=False), warnings, pasts, exposures)


def _read_weights(
    weights: Holdings | Data, assets: AssetHistory, currency: Any, hedged: bool, trust: Any
) -> tuple[Array | None, CurrencyRisk]:
    """Each asset's weight, and what of them is in other currencies."""
    if isinstance(weights, Holdings):
        by_series, currency_risk = split_holdings(weights, currency, hedged)
        # Their reader has settled the weights' unit.
        return read_portfolio(by_series, assets, Trust.read("weights")), currency_risk
    all_weights = None
    if weights is not None:
        all_weights = read_portfolio(weights, assets, Trust.read(trust))
    return all_weights, risk_of_tickers(assets.table, all_weights, currency, hedged)


def _exchange_rates(data: Prices | Data, assets: AssetHistory, trust: Any) -> ExchangeRates:
    if isinstance(data, Prices) and data.rates is not None:
        return ExchangeRates(data.rates, Trust.read(trust, data.returns))
    return ExchangeRates(rates_among(assets.table), Trust.read(True))  # screened as assets


def _check_series(holdings: AssetHistory) -> None:
    for periods_per_year in np.unique(holdings.periods_per_year).tolist():
        warn_if_spacing_is_new(periods_per_year)
    # Cash needs no warning that it is constant.
    varying = np.flatnonzero(~are_cash(holdings.table))
    if len(varying) == 0:
        raise ValueError("Every holding is constant, so there is no risk. Check their prices.")
    check_last_rows(holdings.take(varying))
