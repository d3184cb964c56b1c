"""Some assets' inputs through the screen, and what is worth saying of their last rows."""

from dataclasses import replace

import numpy as np

from skdfm._data.quality import looks_like_a_price
from skdfm._data.returns import MIN_ROWS, STALE_ROWS, show_columns
from skdfm._data.screen.beside import closes_before, screen_implied, screen_ranges, screen_realized
from skdfm._data.screen.findings import LOOK_AHEAD, REPAIRED, Notice, Screened
from skdfm._data.screen.kinds import require_returns
from skdfm._data.screen.tables import screen_returns
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table
from skdfm._data.tickers import is_known_index
from skdfm._time.dates import rows_per_year
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn
from skdfm.volatility._history import AssetHistory, AssetInputs
from skdfm.volatility._walk import walk

#: Ranges wander too, but they change by about a third from row to row, and prices by far less.
_LEAST_CHANGE_OF_RANGES = 0.05
#: The median of a squared normal return, over its variance.
_MEDIAN_SQUARE = 0.455
#: A session has a fifth to all of a day's variance. A volatility is 30 to 200 times its variance.
_UNIT_RATIO = 20


def screen_assets(
    given: AssetInputs, trust: Trust, periods_per_year: float | None, is_fraction: bool = False
) -> tuple[AssetHistory, list[Notice]]:
    """The history that a model reads, and what holds at its last row."""
    if not is_fraction:  # or they were made from closes
        require_returns(given.table, trust)
    returns = screen_returns(given.table, trust, periods_per_year, is_fraction)
    notices = returns.notices()
    _require_ranges_and_index(given, trust, rows_per_year(given.table.dates, periods_per_year))
    inputs = given
    if given.ranges is not None:
        ranges = screen_ranges(given.table._replace(values=given.ranges), returns, trust)
        inputs = replace(inputs, ranges=ranges.as_first_seen().values)
        notices += ranges.notices()
    if given.realized is not None:
        _require_unit_of_returns(given.realized, given.table)
        realized = screen_realized(given.table._replace(values=given.realized), returns, trust)
        inputs = replace(inputs, realized=realized.as_first_seen().values)
        notices += realized.notices()
    if given.implied is not None:
        implied, of_implied = _usable_implied(given, returns, trust)
        inputs = replace(inputs, implied=implied)
        notices += of_implied
    return AssetHistory.read(inputs, periods_per_year, returns.findings), notices


def _usable_implied(
    given: AssetInputs, screened: Screened, trust: Trust
) -> tuple[Array, list[Notice]]:
    """The index without its bad closes, and a row later for assets that close before it."""
    returns = screened.as_first_seen()
    indexes = _implied_table(given)
    found = screen_implied(indexes, returns, trust)
    levels = np.array(found.as_first_seen().values)
    notices = found.notices()

    for column, index in enumerate(indexes.columns):
        assets = range(len(returns.columns)) if given.is_market_index else [column]
        early = closes_before(returns, assets, levels[:, column], index)
        if early is not None and not trust.covers(indexes, column):
            levels[:, column] = np.append(np.nan, levels[:-1, column])
            detail = f"{returns.columns[early]} closes before its index, so that is lagged a row"
            notices.append(found.notice(column, 0, found.last_row, LOOK_AHEAD, REPAIRED, detail))
    return np.broadcast_to(levels, returns.values.shape), notices


def _implied_table(given: AssetInputs) -> Table:
    assert given.implied is not None
    if given.is_market_index:
        return Table(given.implied[:, :1], [given.index_name], given.table.dates)
    return given.table._replace(values=given.implied)


def _require_ranges_and_index(given: AssetInputs, trust: Trust, periods_per_year: float) -> None:
    """Refuse ranges, or an index, that look like prices."""
    if given.ranges is not None:
        like_prices = [_are_steady(values) for values in given.ranges.T]
        if any(like_prices):
            raise ValueError(
                f"`ranges` looks like prices for {show_columns(given.table.columns, like_prices)}. "
                "Make them with `skdfm.preprocessing.daily_range`."
            )
    if given.implied is None:
        return
    indexes = _implied_table(given)
    for column, (name, levels) in enumerate(zip(indexes.columns, indexes.values.T, strict=True)):
        is_price = looks_like_a_price(levels[~np.isnan(levels)], periods_per_year)
        if is_price and not is_known_index(name) and not trust.covers(indexes, column):
            raise ValueError(
                f"`implied` looks like a price (column {name!r}). Pass an index of implied "
                f"volatility, such as the VIX. If it is one, pass `trust={name!r}`."
            )


def _require_unit_of_returns(realized: Array, returns: Table) -> None:
    """The night's part is what the variances leave of the squared returns, so the unit matters."""
    for name, variances, moves in zip(returns.columns, realized.T, returns.values.T, strict=True):
        has_both = np.abs(variances * moves) > 0
        if has_both.sum() < MIN_ROWS:
            continue
        ratio = np.median(variances[has_both] / moves[has_both] ** 2) * _MEDIAN_SQUARE
        if not 1 / _UNIT_RATIO < ratio < _UNIT_RATIO:
            raise ValueError(
                f"`realized` is about {ratio:.2g} times the variance of {name!r}. Pass each row's "
                "own variance in the squared unit of `X`, not a volatility or a year's. For "
                "returns in percent, multiply `realized_variance` by 10,000."
            )


def _are_steady(ranges: Array) -> bool:
    changes = np.diff(np.log(ranges[~np.isnan(ranges)]))
    return len(changes) >= MIN_ROWS and np.median(np.abs(changes)) < _LEAST_CHANGE_OF_RANGES


def check_last_rows(history: AssetHistory) -> None:
    """Warn of series that have no forecast after the last row, a stale one, or one of 0."""
    table = history.table

    def count(_rows: object, positions: Array) -> Array:
        return positions[..., None] + 1

    n_returns = walk(history, np.array([history.last_row]), count, 1).ravel()
    is_short = np.isnan(n_returns)
    if is_short.all():
        raise NotEnoughDataError(
            f"Too few returns in {show_columns(table.columns, is_short)}: a forecast needs "
            f"{MIN_ROWS} after any leading zeros (n_samples={len(table.values)}). Pass a longer "
            "history, of about a month or more."
        )
    if is_short.any():
        warn(
            f"These series have under {MIN_ROWS} returns, so their forecasts are NaN: "
            f"{show_columns(table.columns, is_short)}. Drop them, or pass a longer history."
        )
    if (n_returns == 0).any():
        warn(
            f"These series are constant, so their risk is 0: "
            f"{show_columns(table.columns, n_returns == 0)}. Drop them, unless they are cash."
        )
    _warn_of_stopped_series(history, ~is_short)


def _warn_of_stopped_series(history: AssetHistory, has_forecast: Array) -> None:
    table = history.table
    places = []
    # A monthly series in a daily table has many rows between its own.
    n_rows_allowed = STALE_ROWS * history.periods_per_year.max() / history.periods_per_year
    for column in np.flatnonzero(np.isnan(table.values[-1]) & has_forecast).tolist():
        last = int(np.flatnonzero(~np.isnan(table.values[:, column]))[-1])
        if history.last_row - last >= n_rows_allowed[column]:
            places.append(history.show(column, last))
    if places:
        warn(
            f"Returns have stopped: {first_few(places)}. Such a series is forecast for the rows "
            "after its last return. Drop it if it no longer trades."
        )


def warn_of_lost_rows(history: AssetHistory, weights: Array) -> None:
    """Tell where some holdings trade, and others have not begun or have stopped."""
    table = history.table
    held = np.flatnonzero(weights)
    is_missing = np.isnan(history.held_returns(held))
    is_lost = is_missing.any(axis=1) & ~is_missing.all(axis=1)
    if is_lost.any():
        lacking = held[is_missing[is_lost].any(axis=0)]
        warn(
            f"The portfolio's history leaves out the rows on which "
            f"{show_columns(table.columns, lacking)} has no return. `portfolio_risk` fills "
            "those in from the other holdings."
        )
