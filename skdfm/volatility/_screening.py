"""What is doubtful in some assets' returns, though a forecast can be made."""

import numpy as np

from skdfm._data.filled import describe_filled_weekdays
from skdfm._data.markets.weekdays import warn_of_lost_weekdays
from skdfm._data.quality import likely_splits, may_have_splits
from skdfm._data.returns import MIN_ROWS, STALE_ROWS, show_columns, warn_of_prices
from skdfm._data.table import Table
from skdfm._data.tickers import is_known_index
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn
from skdfm.volatility._history import AssetHistory
from skdfm.volatility._input_screening import warn_of_doubtful_inputs
from skdfm.volatility._walk import walk

#: Enough to show a filled weekday.
_RECENT_ROWS = 67
#: So many last zeros are doubtful in a series that has under this share of them.
_FEWEST_LAST_ZEROS = 3
_RARE = 0.05


def warn_of_doubtful_rows(history: AssetHistory) -> None:
    """Warn of prices, splits and fillings, anywhere in the rows."""
    table = history.table
    warn_of_prices(table.values, table.columns)
    warn_of_splits(history)
    warn_of_stretches(history)
    warn_of_filled_weekdays(table)
    warn_of_lost_weekdays(table)
    warn_of_doubtful_inputs(history)


def warn_of_stretches(history: AssetHistory) -> None:
    """Warn of the filled stretches, for a model that takes them as missing."""
    if history.stretches:
        places = [history.show(each.column, each.start, "from") for each in history.stretches]
        warn(
            "One value repeats, as in a frozen feed or a hole that was filled or interpolated, in "
            f"{first_few(places)}. Each such filled stretch counts as missing, with the moves into "
            "and out of it. Pass the real returns, or NaN."
        )


def warn_of_filled_weekdays(returns: Table) -> None:
    """Warn of each series that has zeros on the days that it does not trade."""
    recent_levels = np.cumsum(returns.values[-_RECENT_ROWS:], axis=0)
    for text in describe_filled_weekdays(returns.columns, recent_levels, returns.dates):
        warn(text)


def warn_of_splits(history: AssetHistory) -> None:
    """Warn of each return that is more likely a split or a bad price, with its series and date."""
    table = history.table
    places = []
    for column in np.flatnonzero(may_have_splits(table.values)).tolist():
        if is_known_index(table.columns[column]):
            continue  # it has no splits, and may really double in a day
        returns = table.values[:, column]
        rows = np.flatnonzero(np.isfinite(returns))
        for row in rows[likely_splits(returns[rows], history.periods_per_year[column])]:
            places.append(f"{history.show(column, row)} ({returns[row]:.3g})")
    if places:
        warn(
            f"A likely unadjusted split or bad price: {first_few(places)}. It is left in, and "
            "raises the forecast for months. If it is not real, correct it or leave it blank."
        )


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
    warn_of_last_zeros(history)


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


def warn_of_last_zeros(history: AssetHistory) -> None:
    """A feed that has only just frozen is no filled stretch yet, and yet lowers the forecast."""
    table = history.table
    in_a_stretch = {each.column for each in history.stretches if each.stop > history.last_row}
    places = []
    for column in np.flatnonzero(table.values[-1] == 0).tolist():
        rows = np.flatnonzero(~np.isnan(table.values[:, column]))
        is_zero = table.values[rows, column] == 0
        n_zeros = int(is_zero[::-1].argmin())
        if n_zeros < _FEWEST_LAST_ZEROS or column in in_a_stretch:
            continue
        if is_zero[:-n_zeros].mean() < _RARE:
            places.append(history.show(column, rows[-n_zeros], "from"))
    if places:
        warn(
            f"The last returns are all 0, as in a frozen feed, in {first_few(places)}. They count "
            "as calm rows, and lower the risk. If there was no price, set them to NaN."
        )


def warn_of_lost_rows(history: AssetHistory, weights: Array) -> None:
    """Warn where some of a portfolio's holdings have a return, and others have none."""
    table = history.table
    held = np.flatnonzero(weights)
    is_missing = np.isnan(table.values[:, held])
    is_lost = is_missing.any(axis=1) & ~is_missing.all(axis=1)
    if is_lost.any():
        lacking = held[is_missing[is_lost].any(axis=0)]
        warn(
            f"The portfolio's history leaves out the rows on which "
            f"{show_columns(table.columns, lacking)} has no return, and with them the other "
            "holdings' moves. Where calendars differ, take the returns of the prices on the dates "
            "that all share."
        )
