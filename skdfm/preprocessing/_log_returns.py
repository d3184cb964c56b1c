"""Prices to log returns."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import Tags

from skdfm._data.markets.holes import log_changes, only_positive
from skdfm._data.table import Table, locate, read_features
from skdfm._data.transformer import CausalTransformer, like_input
from skdfm.utils._typing import Data
from skdfm.utils._warn import warn


class LogReturns(OneToOneFeatureMixin, CausalTransformer):
    """Turn prices into log returns, and keep the number of rows.

    The first row is 0, unless its date follows the training rows, whose last price it then uses.
    A missing price gives NaN on its row; so does a zero, with a warning. The next return is taken
    from the last price. Splits and holes are left to the screen of the model that follows.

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
        closes = only_positive(table.values)
        self._keep_tail(table._replace(values=pd.DataFrame(closes).ffill().to_numpy()), 1)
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
            warn(f"`X` has a zero price {place}, which counts as missing. Correct it.")
        closes = only_positive(table.values)
        if tail is not None:
            closes = np.vstack([tail, closes])
        returns = log_changes(closes)
        returns[0, ~np.isnan(closes[0])] = 0.0
        return like_input(returns[-len(table.values) :], X)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags


def _require_prices(table: Table) -> None:
    bad = (table.values < 0) | np.isinf(table.values)
    if bad.any():
        value, place = locate(table, bad)
        kind = "Negative" if value < 0 else "Infinite"
        raise ValueError(
            f"{kind} values in data: `X` has the price {value:g} {place}. A log return needs "
            "positive, finite prices; if `X` already holds returns, leave out LogReturns."
        )
