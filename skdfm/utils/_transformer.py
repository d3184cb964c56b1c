"""The base of transformers whose output at each row depends on earlier rows alone."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skdfm.utils._table import Table, read_features
from skdfm.utils._typing import Array, Data


class CausalTransformer(TransformerMixin, BaseEstimator):
    """Keeps the last training rows, to serve as the lags of rows that are dated later."""

    def _remember(self, table: Table, n_lags: int) -> None:
        self._columns = table.columns
        self._dates = table.dates
        self._tail = table.values[-n_lags:].copy()

    def _read(self, X: Data) -> tuple[Table, Array | None]:
        """The rows to transform, and the training rows before them where they follow on."""
        check_is_fitted(self)
        table = read_features(self, X, reset=False)
        if self._dates is None or table.dates is None or not self._dates.precedes(table.dates):
            return table, None
        self._dates.warn_if_gap(table.dates)
        return table, self._tail

    def _read_with_lags(self, X: Data, mean: Array) -> Array:
        """X below its lags: the training tail, or else the mean. Infinities become NaN."""
        table, tail = self._read(X)
        if tail is None:
            tail = np.broadcast_to(mean, self._tail.shape)
        values = np.vstack([tail, table.values])
        values[np.isinf(values)] = np.nan
        return values

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_tail")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def like_input(values: Array, X: Data, columns: Any = None) -> Any:
    """Label `values` as X is labelled, if it is; `columns` replaces its column names."""
    if isinstance(X, pd.Series):
        X = X.to_frame()
    if not isinstance(X, pd.DataFrame):
        return values
    return pd.DataFrame(values, index=X.index, columns=X.columns if columns is None else columns)
