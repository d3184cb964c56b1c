"""What is doubtful in the ranges and the implied index that come with some returns."""

import numpy as np

from skdfm._data.filled import filled_levels
from skdfm._data.quality import looks_like_a_price
from skdfm._data.returns import MIN_ROWS, show_columns
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn
from skdfm.volatility._history import AssetHistory

#: The VIX has doubled in a day, and never tripled.
_LARGEST_INDEX_RATIO = 3
#: Even a crash seldom has so many times the median range.
_LARGEST_RANGE_RATIO = 50
_LEFT_IN = "It is left in. If it is not real, correct it or set it to NaN."


def warn_of_doubtful_inputs(history: AssetHistory) -> None:
    """Warn of inputs that are of another kind, or have bad values."""
    if history.inputs.ranges is not None:
        _warn_of_ranges(history, history.inputs.ranges)
    if history.inputs.implied is not None:
        _warn_of_implied(history, history.inputs.implied)


def _warn_of_ranges(history: AssetHistory, all_ranges: Array) -> None:
    table = history.table
    like_prices = []
    leaking = []
    bad_values = []
    for column, returns in enumerate(table.values.T):
        rows = np.flatnonzero(~np.isnan(returns + all_ranges[:, column]))
        if len(rows) <= MIN_ROWS:
            continue
        ranges = all_ranges[rows, column]
        # Ranges wander too, but they change by about a third from row to row.
        if np.median(np.abs(np.diff(np.log(ranges)))) < 0.05:
            like_prices.append(column)
        elif foretells(ranges, np.abs(returns[rows])):
            leaking.append(column)
        bad_values += [history.show(column, row) for row in rows[are_absurd(ranges)]]
    if like_prices:
        warn(
            f"`ranges` looks like prices for {show_columns(table.columns, like_prices)}. Make "
            "them with `skdfm.preprocessing.daily_range`."
        )
    if leaking:
        warn(
            f"The ranges of {show_columns(table.columns, leaking)} tell more of the next row's "
            "return than of their own, so they see the future, as Yahoo's currency bars do. Leave "
            "them out, or shift them one row later."
        )
    if bad_values:
        warn(f"`ranges` has a likely split or bad price: {first_few(bad_values)}. {_LEFT_IN}")


def are_absurd(ranges: Array) -> Array:
    """Which of a series' known ranges come from a bad price."""
    return ranges > _LARGEST_RANGE_RATIO * np.median(ranges)


def foretells(ranges: Array, sizes: Array) -> bool:
    """Whether ranges go more with the size of the next return than with that of their own."""
    with np.errstate(invalid="ignore", divide="ignore"):  # a constant has no correlation
        _, with_own, with_next = np.corrcoef([ranges[:-1], sizes[:-1], sizes[1:]])[0]
    return bool(with_next - with_own > 2 / np.sqrt(len(ranges)))


def _warn_of_implied(history: AssetHistory, implied: Array) -> None:
    if history.inputs.is_market_index:
        implied = implied[:, :1]
    like_prices = []
    bad_prints = []
    filled = []
    for column, values in enumerate(implied.T):
        rows = np.flatnonzero(~np.isnan(values))
        levels = values[rows]
        periods_per_year = float(history.periods_per_year[column])
        if looks_like_a_price(levels, periods_per_year):
            like_prices.append(column)
        is_bad = np.abs(np.diff(np.log(levels))) > np.log(_LARGEST_INDEX_RATIO)
        bad_prints += [history.show(column, row) for row in rows[1:][is_bad]]
        for stretch in filled_levels(levels[:, None], periods_per_year):
            if not stretch.is_harmless:
                filled.append(history.show(column, rows[stretch.start], "from"))
    if like_prices:
        warn(
            f"`implied` looks like a price for {show_columns(history.table.columns, like_prices)}. "
            "Pass an index of implied volatility, such as the VIX."
        )
    if bad_prints:
        warn(f"`implied` has a likely bad print, for {first_few(bad_prints)}. {_LEFT_IN}")
    if filled:
        warn(
            f"`implied` has a filled stretch or a frozen feed, for {first_few(filled)}. It is read "
            "as a steady market. Pass the real closes, or NaN."
        )
