"""An asset's history around one piece of news."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.frames import as_pandas
from skdfm._data.screen.kinds import require_returns
from skdfm._data.screen.tables import screen_returns
from skdfm._data.screen.trust import Trust, admit
from skdfm._data.table import as_table, require_finite
from skdfm._time.dates import read_timestamp, show_label
from skdfm._time.written.labels import date_index
from skdfm.utils._settings import check_int, require_rows
from skdfm.utils._typing import Data
from skdfm.utils._warn import warn

MIN_ROWS = 50


def _by_day(data: Data, name: str) -> pd.DataFrame:
    """A copy in floats, by local date without a time zone, or else by its own ascending index."""
    data = as_pandas(data, name)
    table = as_table(data, name, allow_1d=True)
    index = getattr(data, "index", None)
    if not isinstance(index, pd.Index):
        index = pd.RangeIndex(len(table.values))
    dates = date_index(index, name)
    if dates is not None:
        index = dates.tz_localize(None).normalize()
    has_dates_or_numbers = index.dtype.kind in "Miu"
    if not (has_dates_or_numbers and index.is_unique and index.is_monotonic_increasing):
        raise ValueError(
            f"`{name}` needs one row a day, indexed by ascending dates or row numbers."
        )
    return pd.DataFrame(table.values.copy(), index, pd.Index(table.columns))


def _beside_returns(data: Data, name: str, rows: pd.Index) -> pd.DataFrame:
    """Another input, which must have dates if and only if the `rows` of the returns do."""
    table = _by_day(data, name)
    if (table.index.dtype.kind == "M") != (rows.dtype.kind == "M"):
        raise ValueError(f"Only one of `returns` and `{name}` has dates. Index both alike.")
    return table


@dataclass(frozen=True, eq=False, repr=False)
class Episode:
    """The rows up to the last close before some news, and for a donor those after it.

    Make one with `from_history`.

    Attributes
    ----------
    returns : Series
        The window that ends on `last_date`.
    covariates : DataFrame or None
        The rows up to `last_date`.
    later_returns : Series
        Those after it. Only a donor's are read, and only for the length of the shock.
    exog : DataFrame or None
        The variance regressors, on the rows of `returns` and `later_returns`.
    realized : Series or None
        The realized variances, on those rows too.

    See Also
    --------
    PostShockForecaster : The variance after news, from similar past news.

    References
    ----------
    D. Lundquist and D. Eck (2024). "Post-shock Volatility Forecasting Using Aggregated Shock
    Information".

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.post_shock import Episode
    >>> data = load_vix()
    >>> brexit = Episode.from_history(data.X["SP500"], data.y, "2016-06-23", window=400)
    >>> round(float(brexit.later_returns.iloc[0]), 3)
    -0.037
    """

    returns: pd.Series
    covariates: pd.DataFrame | None
    later_returns: pd.Series
    exog: pd.DataFrame | None = None
    realized: pd.Series | None = None

    @property
    def last_date(self) -> Any:
        """The last close before the news."""
        return self.returns.index[-1]

    def __repr__(self) -> str:
        return f"<Episode of {len(self.returns)} returns up to {show_label(self.last_date)}>"

    @classmethod
    def from_history(
        cls,
        returns: Data,
        covariates: Data,
        last_date: Any,
        *,
        window: int | None = 1000,
        exog: Data = None,
        realized: Data = None,
        trust: Any = None,
    ) -> "Episode":
        """Cut an episode out of an asset's history.

        Parameters
        ----------
        returns : Series
            Daily log returns by date. A target's may end on `last_date`.
        covariates : DataFrame, Series or None
            What describes the market's state, each value dated when it became known.
        last_date : date
            The last close before the news. A day without trading gives the close before it, with
            a warning. Where there are no dates, a row's number.
        window : int or None, default=1000
            The number of returns up to `last_date` to keep. None keeps all.
        exog : DataFrame or Series, optional
            Non-negative regressors of the next day's variance, such as implied variance.
        realized : Series, optional
            Each day's realized variance, for Realized GARCH.
        trust : str, list, dict or True, optional
            Rows of the returns that the screen must take as real, as in ``"PCG=2019-01-14"``.

        Returns
        -------
        Episode
        """
        table = _by_day(returns, "returns")
        if table.shape[1] != 1:
            raise ValueError(f"`returns` must be one series; got {table.shape[1]}. Pick a column.")
        series = table.iloc[:, 0]
        first_known = int(series.notna().argmax())
        series = series.iloc[first_known:]

        n_before = _rows_up_to(series.index, last_date)
        last = last_date
        if n_before > 0:
            last = series.index[n_before - 1]
        require_rows(n_before, MIN_ROWS, f"a GARCH model up to {show_label(last)}")
        if window is not None:
            if n_before < check_int("window", window, MIN_ROWS):
                warn(
                    f"Only {n_before} returns lead up to {show_label(last)}, not window={window}. "
                    "All are used."
                )
            series = series.iloc[max(n_before - window, 0) :]

        series = _screened(series, last, Trust.read(trust, returns))
        before = series.loc[:last]
        require_known(before, "returns")
        if np.ptp(before.to_numpy()) == 0:
            raise ValueError(
                f"The returns up to {show_label(last)} are constant. Check the series."
            )

        rows = series.index
        if covariates is not None:
            covariates = _beside_returns(covariates, "covariates", rows).loc[:last]
        if exog is not None:
            exog = _beside_returns(exog, "exog", rows).reindex(rows)
        if realized is not None:
            realized = _beside_returns(realized, "realized", rows).iloc[:, 0].reindex(rows)
        return cls(before, covariates, series.iloc[len(before) :], exog, realized)


def _screened(returns: pd.Series, last: Any, trust: Trust) -> pd.Series:
    """Without the rows that are left out. No later row has a say in those up to `last`."""
    table = as_table(returns, "returns")
    require_returns(table, trust, "returns")
    screened = screen_returns(table, trust)
    origin = int(returns.index.get_loc(last))
    admit(screened.take(slice(origin + 1)).notices())
    values = np.append(screened.known_at(origin).values, screened.known().values[origin + 1 :])
    is_left_out = np.isnan(values) & returns.notna().to_numpy()
    is_left_out[origin] = False  # `require_known` refuses it
    return pd.Series(values, returns.index, name=returns.name)[~is_left_out]


def _rows_up_to(index: pd.Index, last_date: Any) -> int:
    if index.dtype.kind != "M":
        if not isinstance(last_date, int | np.integer) or last_date not in index:
            raise ValueError(
                f"Without dates, `last_date` must be a row's number; got {last_date!r}."
            )
        return int(index.get_loc(last_date)) + 1
    date = read_timestamp("last_date", last_date, None).normalize()
    stop = int(index.searchsorted(date, "right"))
    if stop > 0 and index[stop - 1] != date:
        found = f"The last close before {show_label(date)} is {show_label(index[stop - 1])}"
        if date - index[stop - 1] > pd.Timedelta(days=7):
            raise ValueError(f"{found}, too long before. Pass returns that reach `last_date`.")
        warn(f"`last_date` is not a trading day in `returns`. {found}, which is used.")
    return stop


def require_known(data: pd.Series | pd.DataFrame, name: str) -> None:
    """Refuse missing or infinite values, by column and date."""
    require_finite(as_table(data, name), name)
