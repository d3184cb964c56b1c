"""The rows up to an origin, checked once and then sliced without pandas."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm.utils._dates import Dates, require_same_dates
from skdfm.utils._settings import require_rows
from skdfm.utils._table import Names, Table, as_table, require_finite, require_positive
from skdfm.utils._typing import Array, Data


class History(NamedTuple):
    """Returns and index levels that end on the same row. Old returns may have been let go."""

    returns: Array | None
    levels: Array
    dates: Dates | None
    columns: Names
    indexes: Names
    #: Whether the user's y had one dimension.
    one_d: bool
    #: The first row's position in the data that this was sliced from. With `stop` it tells a
    #: model which rows it has seen before.
    start: int = 0

    @classmethod
    def read(cls, X: Data, y: Data) -> History:
        """Check the user's X, which may be None, and y."""
        if y is None:
            raise ValueError(
                "A forecaster requires y to be passed, but the target y is None. "
                "Pass the index levels as `y`."
            )
        returns = None if X is None else as_table(X, "X")
        levels = as_table(y, "y", allow_1d=True)
        dates = levels.dates
        if returns is not None:
            if returns.dates is not None and dates is not None:
                require_same_dates(returns.dates, dates)
            if len(returns.values) != len(levels.values):
                raise ValueError(
                    f"`X` has {len(returns.values)} rows and `y` has {len(levels.values)}. "
                    "Pass the same rows of both."
                )
            dates = returns.dates if dates is None else dates
        require_positive(levels._replace(dates=dates), "y")
        one_d = (y.ndim if hasattr(y, "ndim") else np.asarray(y).ndim) == 1
        if returns is None:
            return cls(None, levels.values, dates, (), levels.columns, one_d)
        return cls(returns.values, levels.values, dates, returns.columns, levels.columns, one_d)

    @property
    def n_rows(self) -> int:
        return len(self.levels)

    @property
    def stop(self) -> int:
        return self.start + len(self.levels)

    def rows(self, start: int, stop: int) -> History:
        """A view of some rows, of a history that has kept all its returns."""
        return History(
            None if self.returns is None else self.returns[start:stop],
            self.levels[start:stop],
            None if self.dates is None else self.dates[start:stop],
            self.columns,
            self.indexes,
            self.one_d,
            self.start + start,
        )

    def copy(self, n_returns: int | None = None) -> History:
        """A copy in row order, with only the last `n_returns` rows of returns (all, for None)."""
        returns = self.returns
        if returns is not None and n_returns is not None:
            returns = returns[-n_returns:] if n_returns else None
        return self._replace(
            returns=None if returns is None else returns.copy(), levels=self.levels.copy()
        )

    def followed_by(self, later: History, n_returns: int | None) -> History:
        """These rows and then `later`'s. Dates are lost unless both have them."""
        returns = None
        if self.returns is not None and later.returns is not None:
            returns = np.vstack([self.returns, later.returns])[-(n_returns or 0) :]
        dates = None if self.dates is None or later.dates is None else self.dates + later.dates
        levels = np.vstack([self.levels, later.levels])
        return self._replace(returns=returns, levels=levels, dates=dates)

    def aligned(self, indexes: Names) -> History:
        """This history with its levels in the order of the fitted `indexes`."""
        if self.indexes == indexes:
            return self
        by_position = isinstance(indexes, range) or list(self.indexes) == [*range(len(indexes))]
        if by_position and len(self.indexes) == len(indexes):
            return self
        if set(self.indexes) != set(indexes):
            raise ValueError(
                f"`y` has the columns {list(self.indexes)}, but the model was fitted on "
                f"{list(indexes)}. Pass the same indexes."
            )
        order = [self.indexes.index(name) for name in indexes]
        return self._replace(levels=self.levels[:, order], indexes=indexes)

    def last_levels(self, n_rows: int) -> Array:
        """The last rows of levels, none of which may be missing."""
        require_finite(Table(self.levels, self.indexes, self.dates), "y", n_rows)
        return self.levels[-n_rows:]

    def last_returns(self, n_rows: int, columns: Array | None = None) -> Array:
        """The last rows of returns, or of some of their columns, none of which may be missing."""
        assert self.returns is not None
        values, names = self.returns[-n_rows:], self.columns
        if columns is not None:
            values, names = values[:, columns], [names[i] for i in columns]
        require_finite(Table(values, names, self.dates), "X", n_rows=self.n_rows)
        return values

    def own_levels(
        self, window: int | None, needed: int, settings: str, n_lags: int = 0
    ) -> list[Array]:
        """Each index's levels in the window and its lags, since it started; at least `needed`."""
        require_rows(self.n_rows, needed, settings)
        if window is not None and window + n_lags < needed:
            raise ValueError(
                f"`window` must be at least {needed - n_lags} for {settings}; got {window}."
            )
        rows, series = self.levels if window is None else self.levels[-window - n_lags :], []
        for name, values in zip(self.indexes, rows.T, strict=True):
            values = self._since_start(values, name, "y")
            require_rows(len(values), needed, f"{name!r} with {settings}")
            series.append(values)
        return series

    def own_returns(self, column: int, n_rows: int) -> Array:
        """A column's last returns, fewer than `n_rows` if it starts late."""
        assert self.returns is not None
        return self._since_start(self.returns[-n_rows:, column], self.columns[column], "X")

    def _since_start(self, values: Array, column: Hashable, name: str) -> Array:
        values = values[np.isnan(values).argmin() :]
        require_finite(Table(values[:, None], [column], self.dates), name, n_rows=self.n_rows)
        return values

    def periods_per_year(self, given: float | None) -> float:
        """`given`, or else what the dates say, or else daily."""
        if given is not None:
            return given
        return 252.0 if self.dates is None else self.dates.periods_per_year()

    def to_user(self) -> tuple[Data, Data]:
        """X and y labelled as the user had them, for an estimator that is not ours."""
        index = None if self.dates is None else self.dates.to_index()
        X: Data = None if self.returns is None else self.returns.copy()
        y: Data = self.levels.copy()
        if X is not None and not isinstance(self.columns, range):
            X = pd.DataFrame(X, index=index, columns=pd.Index(self.columns))
        if isinstance(self.indexes, range):
            return X, y[:, 0] if self.one_d else y
        y = pd.DataFrame(y, index=index, columns=pd.Index(self.indexes))
        return X, y.iloc[:, 0] if self.one_d else y
