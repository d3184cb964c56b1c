"""Prices and weights to a portfolio's risk."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.portfolio.holdings import Holdings
from skdfm._data.portfolio.rates import ExchangeRates
from skdfm._data.pretraining import warn_if_spacing_is_new
from skdfm._data.prices import Prices
from skdfm._data.returns import PORTFOLIO, show_columns
from skdfm._data.screen.trust import Trust, admit
from skdfm._data.table import Table
from skdfm.model_selection._runs import row_labels
from skdfm.risk._portfolio.calendar import coming_shared_dates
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
from skdfm.risk._portfolio.positions import Position, forecast_positions
from skdfm.risk._portfolio.record import check_positions, first_fair_row
from skdfm.risk._portfolio.result import PortfolioRisk
from skdfm.risk._portfolio.stress import Exposures
from skdfm.risk._portfolio.whole import Whole, forecast_whole
from skdfm.utils._errors import SettingError
from skdfm.utils._notes import Note, doubt, fold, texts_of
from skdfm.utils._progress import progress_bar
from skdfm.utils._settings import check_flag
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings, warn
from skdfm.volatility._asset_model import check_level, require_holdings
from skdfm.volatility._events import with_events
from skdfm.volatility._history import AssetHistory
from skdfm.volatility._screening import check_last_rows
from skdfm.volatility._table import coming_dates

#: So many series are forecast between two steps of the progress bar.
_SERIES_AT_ONCE = 50
#: Holdings need this many coming dates for each that they are to share, and some to spare.
_DATES_A_STEP = 2
_SPARE_DATES = 10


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

    `PretrainedVolatility` forecasts each holding on its own dates. It forecasts the portfolio
    from its history at today's weights, on the dates that the holdings share. `AdaptiveCovariance`
    gives the contributions and the stresses, and lends returns to a holding with a short history.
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
    skdfm.volatility.PretrainedVolatility : The model, as an estimator.
    backtest_risk : Compares it with other models.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.risk import portfolio_risk
    >>> risk = portfolio_risk(load_vix().X, {"SP500": 0.7, "WTI": 0.3}, horizons=[1])
    >>> risk.table.set_index("series")["value_at_risk"].round(3).to_dict()
    {'SP500': 0.046, 'WTI': 0.089, 'portfolio': 0.044}
    >>> risk.stress({"SP500": -0.1}).round(3).to_dict()
    {'SP500': -0.1, 'WTI': -0.032, 'portfolio': -0.08}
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
        steps = np.array(read_horizons(horizons, holdings))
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

    longest = int(steps[-1])
    whole = None
    if all_weights is not None:
        whole = forecast_whole(holdings, exposures.weights, longest, level)
        notes += whole.notes
    with gather_warnings() as remarks:
        positions = _forecast_holdings(holdings, exposures.weights, longest, level, progress)
        n_dates = _DATES_A_STEP * longest + _SPARE_DATES
        origins, futures = coming_dates(holdings.table, n_dates, calendar)
    notes += [note for note, _ in remarks]
    if whole is not None:
        positions[PORTFOLIO] = whole.position
        labels = row_labels(holdings.table.dates, len(holdings.table.values))
        origins.append(labels[whole.shared.rows[-1]])
        futures.append(_coming_dates_of(whole, holdings.table, labels, futures, longest))

    table = _make_table(positions, origins, futures, steps, level)
    _add_weights(table, whole, list(positions.values()), exposures.weights, steps)
    first_row = first_fair_row(holdings.table.dates, notes)
    record = check_positions(positions, first_row, level, notes)

    new_doubts = [text for text in texts_of(notes, doubts=True) if text not in said_before]
    for text in new_doubts:
        warn(text)
    warnings = [*said_before, *new_doubts]
    return PortfolioRisk(
        table, record, texts_of(notes, doubts=False), warnings, positions, exposures, first_row
    )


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


def _forecast_holdings(
    holdings: AssetHistory, weights: Array, horizon: int, level: float, progress: Any
) -> dict[Hashable, Position]:
    """Each holding alone, on its own side of the market."""
    names = holdings.table.columns
    found: dict[int, Position] = {}
    with progress_bar(progress, len(names), "series") as advance:
        for side in (1.0, -1.0):
            on_this_side = np.flatnonzero(np.sign(weights) == side)
            for start in range(0, len(on_this_side), _SERIES_AT_ONCE):
                series = on_this_side[start : start + _SERIES_AT_ONCE]
                history = holdings.take(series)
                if side < 0:
                    history = history.sold_short()
                positions = forecast_positions(history, side, horizon, level)
                found |= dict(zip(series.tolist(), positions, strict=True))
                advance(len(series))
    return {name: found[column] for column, name in enumerate(names)}


def _coming_dates_of(
    whole: Whole, holdings: Table, labels: pd.Index, futures: list[pd.Index], horizon: int
) -> pd.Index:
    """The dates after the portfolio's last that the holdings which still trade will share."""
    later = slice(whole.shared.rows[-1] + 1, None)
    still_trades = ~np.isnan(whole.shared.table.values[-1])
    later_dates = []
    for column in np.flatnonzero(whole.is_risky)[still_trades]:
        has_traded = ~np.isnan(holdings.values[later, column])
        later_dates.append(labels[later][has_traded].append(futures[column]))
    return coming_shared_dates(later_dates, whole.shared.least_share, horizon)


def _make_table(
    positions: dict[Hashable, Position],
    origins: list[Any],
    futures: list[pd.Index],
    horizons: Array,
    level: float,
) -> pd.DataFrame:
    first, *others = [dates[horizons - 1] for dates in futures]
    columns = {
        "series": pd.Index(list(positions), tupleize_cols=False).repeat(len(horizons)),
        "origin": pd.Index(origins).repeat(len(horizons)),
        "horizon": np.tile(horizons, len(positions)),
        "date": first.append(others),
        "level": level,
        "weight": np.nan,
    }
    measures = [position.measures(horizons) for position in positions.values()]
    for name in measures[0]:
        columns[name] = np.concatenate([found[name] for found in measures])
    return pd.DataFrame(columns).assign(contribution=np.nan)


def _add_weights(
    table: pd.DataFrame,
    whole: Whole | None,
    positions: list[Position],
    weights: Array,
    horizons: Array,
) -> None:
    """Fill in each holding's weight and contribution, and their sums for the portfolio."""
    if whole is None:
        return
    table["weight"] = np.append(weights, math.fsum(weights)).repeat(len(horizons))
    of_holdings = np.array([position.jump_variances for position in positions[: len(weights)]])
    for horizon in horizons:
        shares = np.zeros(len(weights))
        shares[whole.is_risky] = whole.dependence.contributions(weights[whole.is_risky], horizon)
        # The covariance knows nothing of events. Each is its own holding's risk.
        of_events = weights**2 * of_holdings[:, :horizon].sum(axis=1)
        if of_events.any():
            share = whole.position.share_of_jumps(horizon)
            shares = (1 - share) * shares + share * of_events / of_events.sum()
        table.loc[table["horizon"] == horizon, "contribution"] = np.append(shares, 1.0)
