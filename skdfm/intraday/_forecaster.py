"""The forecaster of the rest of a day."""

from functools import lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skdfm.intraday import _updates
from skdfm.intraday._anchored import Anchored, LastValue
from skdfm.intraday._curves import cumulative_returns, require_levels
from skdfm.intraday._decomposition import read_decomposition
from skdfm.intraday._scores_kernel import SCORE_MODELS
from skdfm.utils._date_labels import date_index
from skdfm.utils._frames import as_pandas
from skdfm.utils._sessions import break_between, in_session, session_dates, time_of_day
from skdfm.utils._settings import check_choice, check_int, check_number, require_rows
from skdfm.utils._table import as_table
from skdfm.utils._ticks import read_ticks
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn

MIN_DAYS = 10

METHODS: dict[str, type[_updates.Update]] = {
    "anchored": Anchored,
    "last": LastValue,
    "none": _updates.NextDay,
    "block_moving": _updates.BlockMoving,
    "ols": _updates.LeastSquares,
    "ridge": _updates.Ridge,
    "pls": _updates.PenalisedLeastSquares,
    "flr": _updates.FunctionalRegression,
}


@lru_cache(maxsize=8)
def clock_of(times: tuple[Any, ...]) -> tuple[pd.TimedeltaIndex, pd.Timedelta]:
    """The curves' columns as times of their session, and the time of day between sessions."""
    clock = [time_of_day("curves.columns", time) for time in times]
    pause = break_between(clock[0], clock[-1])
    return pd.TimedeltaIndex([in_session(time, pause) for time in clock]), pause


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

    Examples
    --------
    >>> days = 20 * np.exp(np.random.default_rng(0).normal(0, 0.002, (30, 78)).cumsum(axis=1))
    >>> IntradayForecaster().fit(days[:-1]).forecast(days[-1, :50]).shape
    (28,)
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
        seed = (
            np.random.default_rng().integers(2**32)
            if self.random_state is None
            else self.random_state
        )
        spec = _updates.Spec(
            read_decomposition(
                "decomposition", self.decomposition, self.n_components, levels.shape
            ),
            SCORE_MODELS[check_choice("scores", self.scores, SCORE_MODELS)],
            None if self.penalty is None else check_number("penalty", self.penalty, at_least=0),
            check_int("n_bootstrap", self.n_bootstrap, 10),
            check_int("random_state", seed, 0),
        )
        kind = METHODS[check_choice("method", self.method, METHODS)]
        self._update = kind(cumulative_returns(levels), spec)
        self._last_day = None if table.dates is None else table.dates.to_index()[-1].date()
        self._zone = curves.attrs.get("tz") if isinstance(curves, pd.DataFrame) else None
        self.times_ = (
            curves.columns if isinstance(curves, pd.DataFrame) else pd.RangeIndex(levels.shape[1])
        )
        self.mean_, self.components_, self.explained_variance_ratio_ = self._update.basis
        self.n_components_, self.last_close_ = len(self.components_), float(levels[-1, -1])
        return self

    def _from_ticks(self, ticks: pd.Series) -> Array:
        """Raw ticks of one day on the grid, as `to_curves` puts them, up to the last tick."""
        ticks, zone = read_ticks(ticks, "observed", self._zone)
        if self._zone is None and zone == "UTC":
            warn(
                "`observed` is in UTC and the curves' time zone is not known, so the curves are "
                "taken to be in UTC too. If they are not, pass `tz` to `to_curves`, or convert "
                "the ticks with `tz_convert`."
            )
        clock, pause = clock_of(tuple(self.times_))
        first_day, day = session_dates(ticks.index[[0, -1]], pause)
        if first_day < day or (self._last_day is not None and day.date() <= self._last_day):
            raise ValueError(
                f"`observed` must be the ticks of one day after the training days; they run from "
                f"{ticks.index[0]} to {ticks.index[-1]}. Select that day's."
            )
        times = day + clock[clock <= ticks.index[-1] - day]
        return ticks.to_numpy()[np.maximum(ticks.index.searchsorted(times, "right") - 1, 0)]

    def _read(self, observed: Data) -> Array:
        check_is_fitted(self, "times_")
        observed = as_pandas(observed, "observed")
        if observed is None or np.size(observed) == 0:
            return np.empty(0)
        if isinstance(observed, pd.DataFrame) and observed.shape[1] == 1:
            observed = observed.iloc[:, 0]
        labels = observed.index if isinstance(observed, pd.Series) else None
        if labels is None or labels.dtype.kind in "iu" or labels.equals(self.times_[: len(labels)]):
            levels = np.squeeze(np.asarray(observed, dtype=np.float64))
        elif date_index(labels, "observed") is not None:
            levels = self._from_ticks(observed)
        else:
            places = self.times_.get_indexer(labels)
            if (places < 0).any():
                raise ValueError(
                    f"`observed` has {labels[places.argmin()]!r}, which is not one of the curves' "
                    "times. Label it as they are, or by timestamps."
                )
            levels = np.full(places.max() + 1, np.nan)
            levels[places] = observed
        return self._check(np.atleast_1d(levels))

    def _check(self, levels: Array) -> Array:
        if levels.ndim != 1 or ((levels <= 0) | np.isinf(levels)).any():
            raise ValueError("`observed` must be one day's positive index points, not its returns.")
        known = np.flatnonzero(~np.isnan(levels))
        levels = levels[: known[-1] + 1 if len(known) else 0]  # the rest is yet to come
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
        return (levels[0] if len(levels) else self.last_close_) * np.exp(returns / 100)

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
        levels = self._read(observed)
        path = self._in_units(self._update.point(cumulative_returns(levels)), levels, output)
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
        levels, tail = (
            self._read(observed),
            (1 - check_number("level", level, above=0, below=1)) / 2,
        )
        band = self._update.band(cumulative_returns(levels), [tail, 1 - tail])
        return pd.DataFrame(
            self._in_units(band.T, levels, output), self.times_[len(levels) :], ["lower", "upper"]
        )
