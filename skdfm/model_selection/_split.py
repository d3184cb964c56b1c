"""Cross-validation folds that respect time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from skdfm._data.table import count_rows, dates_of
from skdfm._time.dates import Dates, read_timestamp
from skdfm._time.folds import USUAL_HORIZON
from skdfm.exceptions import NotEnoughDataError
from skdfm.model_selection._scorer import Scorer, flat_scorer, for_folds_of
from skdfm.utils._listing import counted
from skdfm.utils._settings import check_int, check_optional_int, require_rows
from skdfm.utils._typing import Array, Data

#: With fewer folds than this on a long history, a close search's winner depends on its last row.
_MOST_SPREAD_SPLITS = 100
#: With `stride` alone.
_USUAL_SPLITS = 5


class RollingOriginSplit(BaseCrossValidator):
    """Train up to an origin, test on the rows after it, and move the origin on.

    The last fold ends on the last row (Ling, Eq. 7.2), and earlier ones lie `stride` rows apart.
    Given none of `n_splits`, `stride` and `start`, it spreads up to 100 folds over the later half
    of the rows, and their test rows do not overlap.

    Parameters
    ----------
    n_splits : int, optional
        The number of folds. With `stride` alone, it is 5.
    horizon : int, default=13
        The number of steps to forecast.
    stride : int, optional
        The number of rows from one fold's origin to the next's. With `n_splits` or `start` alone,
        it is 1.
    window : int, optional
        Train on this many rows up to the origin, rather than on all.
    n_origins : int, default=1
        How many origins `scorer` pools in a fold, which holds ``horizon + n_origins - 1`` rows.
    start : date, optional
        Take every origin from this date on, in place of the last `n_splits`.

    See Also
    --------
    backtest : Judge forecasters from many past dates.
    flat_scorer : The gain over flat, as a scikit-learn scorer.

    References
    ----------
    H. F. Ling (2026). "Introduction to Multi-step DFM-based Forecasts of Multiple Volatility
    Indexes". i4cast LLC.

    Examples
    --------
    >>> from skdfm import RollingOriginSplit
    >>> for train, test in RollingOriginSplit(2, horizon=2).split(range(6)):
    ...     print(train, test)
    [0 1 2] [3 4]
    [0 1 2 3] [4 5]
    """

    def __init__(
        self,
        n_splits: int | None = None,
        *,
        horizon: int = USUAL_HORIZON,
        stride: int | None = None,
        window: int | None = None,
        n_origins: int = 1,
        start: Any = None,
    ) -> None:
        self.n_splits = n_splits
        self.horizon = horizon
        self.stride = stride
        self.window = window
        self.n_origins = n_origins
        self.start = start
        self._check_settings()

    def _check_settings(self) -> None:
        for name in ("horizon", "n_origins"):
            check_int(name, getattr(self, name))
        for name in ("n_splits", "stride", "window"):
            check_optional_int(name, getattr(self, name))

    @property
    def _spreads_folds(self) -> bool:
        return self.n_splits is None and self.stride is None and self.start is None

    @property
    def _n_test_rows(self) -> int:
        return self.horizon + self.n_origins - 1

    def _first_test_rows(self, X: Data, y: Data) -> Array:
        """The row after each fold's first origin, ascending."""
        self._check_settings()
        if X is None and y is None:
            raise ValueError("RollingOriginSplit needs `X` or `y` to place its folds.")
        n_rows = count_rows(y if X is None else X)
        dates = dates_of(X, y)  # read even without `start`, to refuse unsorted ones
        n_splits = self.n_splits or _USUAL_SPLITS
        stride = self.stride or 1
        if self._spreads_folds:
            n_splits, stride = self._spread(n_rows)
        elif self.start is not None:
            n_splits = self._count_splits_from_start(dates, stride)
        require_rows(
            n_rows,
            (self.window or 1) + (n_splits - 1) * stride + self._n_test_rows,
            f"{counted(n_splits, 'split')} with horizon={self.horizon}, stride={stride}, "
            f"window={self.window}, n_origins={self.n_origins}",
        )
        last = n_rows - self._n_test_rows
        return last - stride * np.arange(n_splits)[::-1]

    def _spread(self, n_rows: int) -> tuple[int, int]:
        """The number of folds that the later rows hold, and their stride."""
        n_later = n_rows - max(n_rows // 2, self.window or 1)
        stride = max(n_later // _MOST_SPREAD_SPLITS, self._n_test_rows)
        return min(max(n_later // stride, 1), _MOST_SPREAD_SPLITS), stride

    def _count_splits_from_start(self, dates: Dates | None, stride: int) -> int:
        if dates is None:
            raise ValueError("`start` needs dated rows. Pass DataFrames, or use `n_splits`.")
        index = dates.to_index()
        first_origin = int(index.searchsorted(read_timestamp("start", self.start, index.tz)))
        last_origin = len(dates) - self._n_test_rows - 1
        if first_origin > last_origin:
            raise NotEnoughDataError(
                f"No origin from `start` ({self.start}) on has {self._n_test_rows} rows after it: "
                f"the data ends on {dates.show(-1)}. Start earlier, or shorten `horizon`."
            )
        return (last_origin - first_origin) // stride + 1

    def split(self, X: Data, y: Data = None, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        """Yield each fold's rows, the earliest fold first.

        Parameters
        ----------
        X, y : DataFrame or array
            The data; one of the two may be None. Only its length and dates are read.
        groups : ignored

        Yields
        ------
        train, test : ndarray
            Row positions.
        """
        for cut in self._first_test_rows(X, y):
            start = 0 if self.window is None else cut - self.window
            yield np.arange(start, cut), np.arange(cut, cut + self._n_test_rows)

    def get_n_splits(self, X: Data = None, y: Data = None, groups: Any = None) -> int:
        """The number of folds.

        Parameters
        ----------
        X, y : DataFrame or array, optional
            Needed with `start`, and where the folds are spread.
        groups : ignored

        Returns
        -------
        int
        """
        if self.start is None and not self._spreads_folds:
            return self.n_splits or _USUAL_SPLITS
        return len(self._first_test_rows(X, y))

    def scorer(self, metric: Any = "mse", *, steps: Any = None, relative: bool = False) -> Scorer:
        """Make the `flat_scorer` that fits these folds.

        Parameters
        ----------
        metric : str or callable, default="mse"
            As in `skdfm.metrics.flat_score`.
        steps : int or sequence of int, optional
            The steps to average over. By default, all.
        relative : bool, default=False
            Score ``ln(flat's loss / the model's)``, so that calm and stormy folds count alike.
            Use it for a search.

        Returns
        -------
        callable
            For the `scoring` argument of scikit-learn's tools. Positive beats flat.
        """
        scorer = flat_scorer(metric, steps=steps, horizon=self.horizon, relative=relative)
        return for_folds_of(self._n_test_rows, scorer)
