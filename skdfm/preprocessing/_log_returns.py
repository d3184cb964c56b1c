"""Prices to log returns."""

from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import Tags

from skdfm._data.table import Table, locate, read_features
from skdfm._data.transformer import CausalTransformer, like_input
from skdfm._time.calendars import SATURDAY
from skdfm._time.clock import DAY
from skdfm._time.dates import Dates
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn

#: In days, from the close before to the close after, as at Easter.
_LONGEST_WEEKEND = 5


class LogReturns(OneToOneFeatureMixin, CausalTransformer):
    """Turn prices into log returns, and keep the number of rows.

    The first row is 0, unless its date follows the training rows, whose last price it then uses.
    A missing price gives NaN on its row and the next; so does a zero, with a warning. But where
    daily prices are missing over a weekend, as a stock's are beside a coin's, the next return is
    taken from the price before it.

    See Also
    --------
    skdfm.io.load_panel : Several files as returns and index levels.
    realized_variance : Daily variances from intraday prices.

    Examples
    --------
    >>> from skdfm import LogReturns
    >>> LogReturns().fit_transform([[100.0], [110.0]]).round(3).tolist()
    [[0.0], [0.095]]
    """

    def fit(self, X: Data, y: Any = None) -> Self:
        """Remember the last prices.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Prices, oldest first.
        y : ignored

        Returns
        -------
        self
        """
        table = read_features(self, X, reset=True)
        _require_prices(table)
        self._keep_tail(table, _LONGEST_WEEKEND)
        return self

    def transform(self, X: Data) -> Any:
        """Take the log of each price over the one before.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Prices, oldest first.

        Returns
        -------
        DataFrame or ndarray, as X
        """
        table, tail = self._read(X)
        _require_prices(table)
        if (table.values == 0).any():
            _, place = locate(table, table.values == 0)
            warn(f"`X` has a zero price {place}. The returns next to a zero are NaN; correct it.")
        dates = table.dates
        prices = table.values.copy()
        if tail is not None:
            assert self._dates is not None and dates is not None  # or no rows would follow on
            prices = np.vstack([tail, prices])
            dates = self._dates[-len(tail) :] + dates
        before = _prices_before(prices, dates)
        prices[prices == 0] = np.nan
        before[before == 0] = np.nan
        return like_input(np.log(prices / before)[-len(table.values) :], X)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags


def _prices_before(prices: Array, dates: Dates | None) -> Array:
    """The price that each row's return starts from. The first row starts from itself."""
    before = np.vstack([prices[:1], prices[:-1]])
    if dates is None or not np.isnan(before).any():
        return before
    days = dates.clock // DAY
    is_weekend = dates.weekdays() >= SATURDAY
    for lag in range(2, min(_LONGEST_WEEKEND + 1, len(prices))):
        skips_a_weekend = sliding_window_view(is_weekend[1:-1], lag - 1).any(axis=1)
        days_apart = days[lag:] - days[:-lag]
        is_bridged = skips_a_weekend & (days_apart >= lag) & (days_apart <= _LONGEST_WEEKEND)
        is_taken = is_bridged[:, None] & np.isnan(before[lag:])
        before[lag:][is_taken] = prices[:-lag][is_taken]
    return before


def _require_prices(table: Table) -> None:
    bad = (table.values < 0) | np.isinf(table.values)
    if bad.any():
        value, place = locate(table, bad)
        kind = "Negative" if value < 0 else "Infinite"
        raise ValueError(
            f"{kind} values in data: `X` has the price {value:g} {place}. A log return needs "
            "positive, finite prices; if `X` already holds returns, leave out LogReturns."
        )
