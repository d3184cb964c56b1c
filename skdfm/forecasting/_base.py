"""The contract that every forecaster keeps."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skdfm.forecasting._history import History
from skdfm.utils._dates import dates_of, require_later
from skdfm.utils._settings import check_flag, check_int
from skdfm.utils._table import (
    by_step,
    check_features,
    count_rows,
    read_features,
    require_finite_result,
    warn_if_prices,
)
from skdfm.utils._tickers import pair_underlyings
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn


class BaseForecaster(RegressorMixin, BaseEstimator):
    """Validation, labels and the moving origin, so that a model holds only its mathematics.

    A model implements `_configure`, `_estimate` and `_predict`, and `_advance` where it has
    parameters to keep. Only `_configure` may use pandas: a backtest calls it once, and the others
    at every origin. Between two calls of `_configure` all histories are slices of the same data,
    so a model may cache by their `start` and `stop`.
    """

    _history: History
    #: Each index's column of X, where the model uses one.
    _pairs: Array
    #: How many of the last rows of returns `update` needs: None for all.
    _n_returns: int | None = 0
    #: Whether the first origin of a walk costs far more than the next ones.
    _slow_start = False
    #: Whether `underlyings` may map an index to None, whose returns then count as zeros.
    _underlyings_are_optional = False

    def _configure(self, history: History) -> None:
        """Check the settings against the columns, and clear any cache."""

    def _estimate(self, history: History) -> None:
        """Estimate the parameters. Raise before changing anything."""

    def _advance(self, history: History) -> None:
        """Move to a later origin and keep the parameters."""
        self._estimate(history)

    def _predict(self, horizon: int) -> Array:
        """The forecast from `_history`'s last row, (horizon, n_indexes)."""
        raise NotImplementedError

    def _quantile_levels(self) -> tuple[float, ...]:
        """The levels of the quantiles that the fitted model forecasts, if any."""
        return ()

    def _predict_quantiles(self, horizon: int) -> Array:
        """Those quantiles, (horizon, n_indexes, n_quantiles)."""
        raise NotImplementedError

    def _begin(self, history: History) -> None:
        """Forget any fit, and get ready for data with these columns."""
        for name in ("_history", "_n_returns", "_pairs", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        self._said: set[str] = set()
        if history.returns is not None:
            self.n_features_in_ = len(history.columns)
            if all(isinstance(column, str) for column in history.columns):
                self.feature_names_in_ = np.array(history.columns, dtype=object)
        self._configure(history)

    def _move(self, history: History, refit: bool = True) -> None:
        """Make the last row of `history` the origin."""
        history.last_levels(1)
        if refit:
            self._estimate(history)
        else:
            self._advance(history)
        self._history = history

    def _forecast(self, horizon: int) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return require_finite_result(self._predict(horizon))

    def _pair(self, underlyings: Any, history: History, *, check_prices: bool = True) -> None:
        """Find each index's column of X, as `_pairs`, and keep all rows of X from now on."""
        if history.returns is None:
            raise ValueError(
                f"{type(self).__name__} needs the underlyings' returns as `X`; got None."
            )
        found = pair_underlyings(underlyings, history.indexes, history.columns)
        pairs = [-1 if column is None else column for column in found]
        if -1 in pairs and not self._underlyings_are_optional:
            raise ValueError(
                f"This model needs an underlying for {history.indexes[pairs.index(-1)]!r}. "
                "Name its column of `X` in `underlyings`, or drop that index."
            )
        self._pairs, self._n_returns = np.array(pairs), None
        if check_prices:
            pairs = [i for i in pairs if i >= 0]
            warn_if_prices(history.returns[-250:, pairs], [history.columns[i] for i in pairs])

    def _pair_if_given(self, underlyings: Any, history: History) -> None:
        """Like `_pair`, for a model that can do without returns, or has y in their place."""
        returns = history.returns
        if returns is not None and not np.array_equal(returns, history.levels, equal_nan=True):
            self._pair(underlyings, history)

    def _serve(self, members: "list[BaseForecaster]") -> None:
        """Keep the returns that inner forecasters need, and show their pairs as this one's."""
        self._n_returns = 0 if all(member._n_returns == 0 for member in members) else None
        for member in reversed(members):
            if hasattr(member, "_pairs"):
                self._pairs = member._pairs

    def _paired_returns(self, history: History, levels: list[Array]) -> list[Array]:
        """Each underlying's returns on the rows of its index's `levels`, or since it started."""
        pairs = zip(self._pairs, levels, strict=True)
        return [history.own_returns(i, len(y)) if i >= 0 else 0 * y for i, y in pairs]

    def _say_once(self, message: str, category: type[Warning] = UserWarning) -> None:
        """Warn, unless this fit or one of its updates has already."""
        if message not in self._said:
            self._said.add(message)
            warn(message, category)

    def _warn_constant(self, history: History, i: int, outcome: str = "is flat") -> None:
        self._say_once(
            f"The underlying {history.columns[self._pairs[i]]!r} is constant over the window, so "
            f"the forecast of {history.indexes[i]!r} {outcome}. Check that column."
        )

    def _fitted_history(self) -> History:
        check_is_fitted(self)
        return self._history

    def _by_index(self, values: Array) -> pd.Series:
        return pd.Series(values, index=pd.Index(self._history.indexes))

    @property
    def last_level_(self) -> pd.Series:
        """Each index's level at the origin: the flat forecast."""
        return self._by_index(self._fitted_history().levels[-1].copy())

    @property
    def underlyings_(self) -> dict[Hashable, Hashable]:
        """Each index's column of X. Empty for a model that uses none."""
        history, pairs = self._fitted_history(), getattr(self, "_pairs", ())
        named = zip(history.indexes, pairs, strict=False)
        return {name: history.columns[i] for name, i in named if i >= 0}

    def fit(self, X: Data, y: Data) -> Self:
        """Estimate the model. The last row is the forecast origin.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series), or None
            Returns, oldest first. None suits a model that needs no returns.
        y : DataFrame, Series or array of shape (n_rows, n_indexes) or (n_rows,)
            Index levels on the same rows.

        Returns
        -------
        self
        """
        history = History.read(X, y)
        self._begin(history)
        self._move(history.copy(self._n_returns))
        return self

    def _read_later(self, X: Data, y: Data) -> History:
        indexes = self._fitted_history().indexes
        later = History.read(X, y).aligned(indexes)
        if X is not None and hasattr(self, "n_features_in_"):
            check_features(self, X, reset=False)
        require_later(self._history.dates, later.dates)
        return later

    def update(self, X: Data, y: Data, refit: bool = True) -> Self:
        """Append later rows and move the origin to the last of them.

        Parameters
        ----------
        X : DataFrame or array of shape (n_new, n_series), or None
            The returns that follow the origin.
        y : DataFrame, Series or array of shape (n_new, n_indexes) or (n_new,)
            The index levels on the same rows.
        refit : bool, default=True
            True equals a fit on all the rows. False keeps the estimated parameters.

        Returns
        -------
        self
        """
        refit = check_flag("refit", refit)
        later = self._read_later(X, y)
        if X is None and self._history.returns is not None:
            raise ValueError("This model was fitted with returns, so `update` needs `X` too.")
        if self._history.dates is not None and later.dates is None:
            raise ValueError(
                "This model was fitted on dated rows, so `update` needs dated rows too. Pass "
                "DataFrames, such as `y.iloc[[i]]` for one row."
            )
        self._move(self._history.followed_by(later, self._n_returns), refit)
        return self

    def forecast(self, horizon: int) -> pd.DataFrame:
        """Forecast the index levels.

        Parameters
        ----------
        horizon : int
            The number of steps after the origin.

        Returns
        -------
        DataFrame of shape (horizon, n_indexes)
            Indexed by step, from 1.
        """
        indexes = self._fitted_history().indexes
        return by_step(self._forecast(check_int("horizon", horizon)), indexes)

    def predict(self, X: Data) -> Array:
        """Forecast one step for each row of X.

        Parameters
        ----------
        X : DataFrame or array of shape (horizon, n_series)
            The rows after the origin. They lie in the future, so their values are not used.

        Returns
        -------
        ndarray of shape (horizon, n_indexes), or (horizon,) where y had one dimension
        """
        check_is_fitted(self)
        if X is None:
            raise ValueError("`predict` takes its horizon from `X`. Without one, use `forecast`.")
        if hasattr(self, "n_features_in_"):
            dates = read_features(self, X, reset=False).dates
        else:
            dates = dates_of(X)
        require_later(self._history.dates, dates)
        forecast = self._forecast(check_int("horizon", count_rows(X)))
        return forecast[:, 0] if self._history.one_d else forecast

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """The flat forecast's mean squared error less this model's. Positive beats flat.

        Parameters
        ----------
        X : DataFrame or array of shape (horizon, n_series), or None
            The rows after the origin. Their values are not used.
        y : DataFrame, Series or array of shape (horizon, n_indexes) or (horizon,)
            The levels that came to pass.
        sample_weight : array of shape (horizon,), optional
            A weight for each step.

        Returns
        -------
        float
        """
        later = self._read_later(X, y)
        actual = later.last_levels(later.n_rows)
        if sample_weight is not None:
            sample_weight = np.asarray(sample_weight, dtype=np.float64)
            valid = np.isfinite(sample_weight).all() and (sample_weight >= 0).all()
            if sample_weight.shape != (len(actual),) or not (valid and sample_weight.any()):
                raise ValueError(
                    f"`sample_weight` must be {len(actual)} non-negative numbers, not all zero."
                )
        flat_loss = (actual - self._history.levels[-1]) ** 2
        gain = flat_loss - (actual - self._forecast(len(actual))) ** 2
        return float(np.average(gain.mean(axis=1), weights=sample_weight))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_history")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.multi_output = True
        tags.target_tags.positive_only = True
        tags.regressor_tags.poor_score = True  # the score is a gain over flat, not an R²
        return tags
