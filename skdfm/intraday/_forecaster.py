"""The forecaster of the rest of a day."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skdfm._data.frames import as_pandas
from skdfm._data.table import Table, as_table, require_positive
from skdfm._data.ticks import read_ticks
from skdfm._data.transformer import like_input
from skdfm._time.dates import require_later
from skdfm._time.folds import refuse_undated_block
from skdfm._time.sessions import session_dates
from skdfm._time.written.labels import date_index
from skdfm.intraday import _updates
from skdfm.intraday._anchored import Anchored, LastValue
from skdfm.intraday._curves import cumulative_returns, require_levels
from skdfm.intraday._decomposition import read_decomposition
from skdfm.intraday._scores_kernel import SCORE_MODELS
from skdfm.intraday._times import clock_of, count_ticks_seen
from skdfm.utils._settings import check_choice, check_int, check_number, require_rows
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings, warn

MIN_DAYS = 10

METHODS: dict[str, type[_updates.Update]] = {
    "anchored": Anchored,
    "last": LastValue,
    "none": _updates.NextDay,
    "block_moving": _updates.BlockMoving,
    "ols": _updates.LeastSquaresUpdate,
    "ridge": _updates.RidgeUpdate,
    "pls": _updates.PenalisedLeastSquares,
    "flr": _updates.FunctionalRegression,
}


def _as_levels(returns: Array, seen: Array, last_close: float) -> Array:
    """Cumulative returns start from the day's first level, or else from the last close."""
    first_level = seen[0] if len(seen) > 0 else last_close
    return first_level * np.exp(returns / 100)


class IntradayForecaster(BaseEstimator):
    """Forecast the next day's path of an index, and update it as the day goes on.

    Parameters
    ----------
    decomposition : {"fpca", "robust_fpca", "robust_svd"}, default="fpca"
        As in `FunctionalDecomposition`.
    scores : {"arima", "var"}, default="arima"
        The model of the scores from day to day, with its order chosen by AICc.
    method : str, default="anchored"
        How to use the part of the day seen so far. "anchored" starts from the last value, and adds
        the predicted change as far as held-out days support it. "last" adds nothing. The paper's
        are "none", "block_moving", "ols", "ridge", "pls" (penalised least squares) and "flr"
        (functional linear regression).
    n_components : int or float, default=0.9
        A number of components, or the share of variance to reach.
    penalty : float, optional
        For "ridge" and "pls". By default, the best for each time of day on the later half of the
        training days.
    n_bootstrap : int, default=1000
        The number of draws behind the intervals of the paper's methods.
    random_state : int or None, default=0
        Their seed.

    Attributes
    ----------
    times_ : Index
        The times of day.
    mean_, components_, explained_variance_ratio_, n_components_
        The decomposition of the cumulative returns.
    last_close_ : float

    See Also
    --------
    to_curves : Ticks as one curve a day.
    walk_forward : Judges intraday forecasts on past days.
    skdfm.plot.intraday_path : The day so far, and its forecast.

    Notes
    -----
    ARIMA takes at most one difference, by a KPSS test, and the vector autoregression 0 to 5 lags.

    The intervals of the paper's methods resample residual curves, and the scores' past errors. For
    "pls" those are only the next-day forecast's, as in the paper. For "flr" they are coefficients
    from Vinod's maximum entropy bootstrap of 20 scores, on fixed components.

    "anchored" regresses the change on a constant, the last value, the mean and components so far,
    and yesterday's scores, with lively days weighted down. Each is kept as far as leave-one-day-out
    forecasts at nearby times support it, and not at all below two standard errors. Its interval,
    and that of "last", takes all past days' errors, rescaled by the summed absolute moves so far.

    References
    ----------
    Shang, on forecasting the intraday VIX as a functional time series, with dynamic updating.

    Examples
    --------
    >>> from skdfm.datasets import make_ticks
    >>> from skdfm.intraday import IntradayForecaster, to_curves
    >>> curves = to_curves(make_ticks(random_state=0))
    >>> model = IntradayForecaster().fit(curves[:-1])
    >>> morning = curves.iloc[-1, :30]
    >>> model.forecast(morning).shape
    (49,)
    >>> model.forecast_interval(morning).columns.tolist()
    ['lower', 'upper']
    """

    def __init__(
        self,
        *,
        decomposition: str = "fpca",
        scores: str = "arima",
        method: str = "anchored",
        n_components: float = 0.9,
        penalty: float | None = None,
        n_bootstrap: int = 1000,
        random_state: int | None = 0,
    ) -> None:
        self.decomposition = decomposition
        self.scores = scores
        self.method = method
        self.n_components = n_components
        self.penalty = penalty
        self.n_bootstrap = n_bootstrap
        self.random_state = random_state

    def fit(self, curves: Data, y: Any = None) -> Self:
        """Learn from whole days. The last is the day before the one to forecast.

        Parameters
        ----------
        curves : DataFrame or array of shape (n_days, n_times)
            Index points, oldest day first, as from `to_curves`.
        y : ignored

        Returns
        -------
        self
        """
        curves = as_pandas(curves, "curves")
        table = as_table(curves, "curves")
        levels = np.ascontiguousarray(require_levels(table, "curves"))
        require_rows(len(levels), MIN_DAYS, "an intraday model, counting days")
        if levels.shape[1] < 3:
            raise ValueError(f"`curves` must have 3 or more times a day; got {levels.shape[1]}.")
        settings = self._check_settings(levels.shape)
        method = METHODS[check_choice("method", self.method, METHODS)]
        self._update = method(cumulative_returns(levels), settings)

        self._dates = table.dates
        self._zone = None
        self.times_ = pd.RangeIndex(levels.shape[1])
        if isinstance(curves, pd.DataFrame):
            self._zone = curves.attrs.get("tz")
            self.times_ = curves.columns

        basis = self._update.basis
        self.mean_ = basis.mean
        self.components_ = basis.components
        self.explained_variance_ratio_ = basis.shares
        self.n_components_ = len(basis.components)
        self.last_close_ = float(levels[-1, -1])
        return self

    def _check_settings(self, shape: tuple[int, ...]) -> _updates.UpdateSettings:
        decompose = read_decomposition(
            "decomposition", self.decomposition, self.n_components, shape
        )
        score_model = check_choice("scores", self.scores, SCORE_MODELS)
        penalty = self.penalty
        if penalty is not None:
            penalty = check_number("penalty", penalty, at_least=0)
        seed = self.random_state
        if seed is None:  # drawn once, so that one fit always gives one band
            seed = int(np.random.default_rng().integers(2**32))
        return _updates.UpdateSettings(
            decompose=decompose,
            forecast_scores=SCORE_MODELS[score_model],
            penalty=penalty,
            n_draws=check_int("n_bootstrap", self.n_bootstrap, 10),
            seed=check_int("random_state", seed, 0),
        )

    def _from_ticks(self, ticks: pd.Series) -> Array:
        """Raw ticks of one day on the grid, as `to_curves` puts them, up to the last tick."""
        ticks, zone = read_ticks(ticks, "observed", self._zone)
        if self._zone is None and zone == "UTC":
            raise ValueError(
                "`observed` is in UTC and the curves' time zone is not known, so its ticks cannot "
                "be placed in the day. Pass `tz` to `to_curves`, or put the ticks on the curves' "
                "clock, as with `tz_convert('America/New_York')`; for UTC, `tz_localize(None)`."
            )
        clock, pause = clock_of(tuple(self.times_))
        first_day, day = session_dates(ticks.index[[0, -1]], pause)
        is_training_day = False
        if self._dates is not None:
            last_day = self._dates.to_index()[-1]
            is_training_day = day.date() <= last_day.date()
        if first_day < day or is_training_day:
            raise ValueError(
                f"`observed` must be the ticks of one day after the training days; they run from "
                f"{ticks.index[0]} to {ticks.index[-1]}. Select that day's."
            )
        times = day + clock[clock <= ticks.index[-1] - day]
        latest = np.maximum(ticks.index.searchsorted(times, "right") - 1, 0)
        return ticks.to_numpy()[latest]

    def _from_times_of_day(self, observed: pd.Series) -> Array:
        """Values that are labelled by some of the curves' times, with NaN at the others."""
        places = self.times_.get_indexer(observed.index)
        if (places < 0).any():
            raise ValueError(
                f"`observed` has {observed.index[places.argmin()]!r}, which is not one of the "
                "curves' times. Label it as they are, or by timestamps."
            )
        levels = np.full(places.max() + 1, np.nan)
        levels[places] = observed
        return levels

    def _is_on_grid(self, observed: Data) -> bool:
        """Whether the values are simply the day's first ones, in order."""
        if not isinstance(observed, pd.Series):
            return True
        labels = observed.index
        return labels.dtype.kind in "iu" or labels.equals(self.times_[: len(labels)])

    def _read_observed(self, observed: Data) -> Array:
        """The day's levels so far, one for each time of the grid."""
        check_is_fitted(self, "times_")
        observed = as_pandas(observed, "observed")
        if observed is None or np.size(observed) == 0:
            return np.empty(0)
        if isinstance(observed, pd.DataFrame) and observed.shape[1] == 1:
            observed = observed.iloc[:, 0]
        if self._is_on_grid(observed):
            levels = np.squeeze(np.asarray(observed, dtype=np.float64))
        elif date_index(observed.index, "observed") is not None:
            levels = self._from_ticks(observed)
        else:
            levels = self._from_times_of_day(observed)
        return self._check_observed(np.atleast_1d(levels))

    def _check_observed(self, levels: Array) -> Array:
        if levels.ndim != 1 or ((levels <= 0) | np.isinf(levels)).any():
            raise ValueError("`observed` must be one day's positive index points, not its returns.")
        known = np.flatnonzero(~np.isnan(levels))
        if len(known) == 0:
            return np.empty(0)
        levels = levels[: known[-1] + 1]  # the rest is yet to come
        if len(levels) >= len(self.times_):
            raise ValueError(
                f"`observed` has {len(levels)} values, and a day has {len(self.times_)}, so "
                "nothing is left to forecast. Add the day to the curves and fit again."
            )
        if len(known) < len(levels):
            warn("`observed` has gaps. Each takes the value before it, or else the day's first.")
            levels = pd.Series(levels).ffill().bfill().to_numpy()
        return levels

    def _in_units(self, returns: Array, levels: Array, output: str) -> Array:
        if check_choice("output", output, ("level", "returns")) == "returns":
            return returns
        return _as_levels(returns, levels, self.last_close_)

    def align(self, observed: Data) -> pd.Series:
        """Put a day's start on the curves' grid, to see what a forecast takes as known.

        Parameters
        ----------
        observed : Series, array or None
            As in `forecast`.

        Returns
        -------
        Series, by the times that are past
            Index points.
        """
        levels = self._read_observed(observed)
        return pd.Series(levels, self.times_[: len(levels)], name="observed", copy=True)

    def forecast(self, observed: Data = None, *, output: str = "level") -> pd.Series:
        """Forecast the rest of the day after the training days.

        Parameters
        ----------
        observed : Series or array, optional
            That day's start, in index points: its first values on the curves' grid, or its raw
            ticks by timestamp. Timestamps with a zone are converted to that of the curves. With
            nothing observed, levels start from the last close.
        output : {"level", "returns"}, default="level"
            Index points, or cumulative returns since the day's first value (Eq. 1).

        Returns
        -------
        Series, by the times still to come
        """
        levels = self._read_observed(observed)
        returns = self._update.point(cumulative_returns(levels))
        path = self._in_units(returns, levels, output)
        return pd.Series(path, self.times_[len(levels) :], name="forecast")

    def forecast_interval(
        self, observed: Data = None, *, level: float = 0.8, output: str = "level"
    ) -> pd.DataFrame:
        """Forecast a band for each time still to come.

        Parameters
        ----------
        observed, output
            As in `forecast`. With nothing observed, the band leaves out the overnight move.
        level : float, default=0.8
            The share of outcomes that it should hold at each time.

        Returns
        -------
        DataFrame with the columns `lower` and `upper`
        """
        levels = self._read_observed(observed)
        tail = (1 - check_number("level", level, above=0, below=1)) / 2
        returns = self._update.band(cumulative_returns(levels), [tail, 1 - tail])
        band = self._in_units(returns.T, levels, output)
        return pd.DataFrame(band, self.times_[len(levels) :], ["lower", "upper"])

    def _read_later_days(self, X: Data) -> Table:
        """Days after the training days, with NaN at the last times where X lacks those."""
        check_is_fitted(self, "times_")
        table = as_table(X, "X", after=self._dates)
        n_times = len(table.columns)
        first_times = self.times_[:n_times]
        has_labels = not isinstance(table.columns, range) and first_times.dtype.kind not in "iu"
        if n_times > len(self.times_) or (has_labels and list(first_times) != list(table.columns)):
            raise ValueError("`X` must have the times of the training curves, from the first on.")
        with gather_warnings():  # of days that are missing in between, as half days are
            require_later(self._dates, table.dates)
        require_positive(table, "X")
        to_come = ((0, 0), (0, len(self.times_) - n_times))
        values = np.pad(table.values, to_come, constant_values=np.nan)
        return Table(values, list(self.times_), table.dates)

    def _after(self, whole_days: Array) -> _updates.Update:
        """The method as a fit would give it that had some later days too."""
        if len(whole_days) == 0:
            return self._update
        days = np.vstack([self._update.X, cumulative_returns(whole_days)])
        return type(self._update)(days, self._update.settings)

    def predict(self, X: Data) -> Any:
        """Forecast some later days, each from the whole days before it and its own start.

        Parameters
        ----------
        X : DataFrame or array of shape (n_days, n_times)
            Index points. A day whose last times are NaN, or left out, is forecast from its start.
            A whole day is forecast from the evening before, and then joins the training days of
            those after it.

        Returns
        -------
        DataFrame or ndarray of shape (n_days, n_times), as X
            Index points. A day's start stays as it was given.
        """
        days = self._read_later_days(X).values
        is_whole = ~np.isnan(days.sum(axis=1))
        paths = []
        for position, day in enumerate(days):
            earlier = days[:position][is_whole[:position]]
            last_close = earlier[-1, -1] if len(earlier) > 0 else self.last_close_
            seen = np.empty(0) if is_whole[position] else self._check_observed(day)
            returns = self._after(earlier).point(cumulative_returns(seen))
            paths.append(np.append(seen, _as_levels(returns, seen, last_close)))
        return like_input(np.array(paths), as_pandas(X, "X"), self.times_)

    def score(self, X: Data, y: Any = None, *, updates: Sequence[Any] | None = None) -> float:
        """The last value's mean squared error less this model's. Positive beats the last value.

        As in `walk_forward`, each day is forecast at each update by a fit on the days before it.
        Errors are in cumulative returns, and are averaged over the rest of the day, and then over
        the updates and the days.

        Parameters
        ----------
        X : DataFrame or array of shape (n_days, n_times)
            Whole days after the training days, in index points.
        y : ignored
        updates : sequence, optional
            As in `walk_forward`. By default, 13 spread over the day.

        Returns
        -------
        float
        """
        table = self._read_later_days(X)
        days = require_levels(table, "X")
        if table.dates is None:
            refuse_undated_block(len(days), len(self._update.X))
        ticks_seen = count_ticks_seen(updates, self.times_)
        gains = []
        for position, day in enumerate(cumulative_returns(days)):
            update = self._after(days[:position])
            for n_seen in ticks_seen:
                last_value = day[max(n_seen - 1, 0)]
                errors = day[n_seen:] - update.point(day[:n_seen])
                gains.append(np.mean((day[n_seen:] - last_value) ** 2 - errors**2))
        return float(np.mean(gains))
