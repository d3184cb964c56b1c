"""The bases of our transformers."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skdfm._data.frames import dated_like, is_other_frame
from skdfm._data.table import Table, read_features
from skdfm._time.dates import Dates
from skdfm.utils._typing import Array, Data


def _keeping_dates(transform: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(transform)
    def transform_and_date(self: Any, X: Data, *args: Any, **kwargs: Any) -> Any:
        result = transform(self, X, *args, **kwargs)
        if not is_other_frame(X):
            return result
        return dated_like(result, X, list(self.get_feature_names_out()))

    return transform_and_date


# `fit_transform` must escape scikit-learn's wrapper, which knows nothing of a date column.
class TableTransformer(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Gives a polars or pyarrow table its date column back, after `set_output` has acted."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "transform" in vars(cls):
            cls.transform = _keeping_dates(cls.transform)

    def fit_transform(self, X: Data, y: Any = None, **fit_params: Any) -> Any:
        """Fit to X, and transform it.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_columns)
        y : ignored
        **fit_params
            Passed to `fit`.

        Returns
        -------
        DataFrame or ndarray, as X
        """
        return self.fit(X, y, **fit_params).transform(X)


class CausalTransformer(TableTransformer):
    """A transformer whose output at each row depends on earlier rows alone.

    It keeps the last training rows, to serve as the lags of rows that are dated later.
    """

    def _keep_tail(self, table: Table, n_lags: int) -> None:
        self._columns = table.columns
        self._dates = table.dates
        self._tail = table.values[max(len(table.values) - n_lags, 0) :].copy()

    def _was_fitted_after(self, dates: Dates) -> bool:
        """Whether the training rows are known to run past the last of `dates`."""
        return self._dates is not None and dates.precedes(self._dates[-1:])

    def _read(self, X: Data) -> tuple[Table, Array | None]:
        """The rows to transform, and the training rows before them where they follow on."""
        check_is_fitted(self)
        table = read_features(self, X, reset=False, after=self._dates)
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
    if columns is None:
        columns = X.columns
    return pd.DataFrame(values, index=X.index, columns=columns)
