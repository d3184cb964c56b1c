"""Variance forecasts as a long table, with each series' own coming dates."""

from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.quality import unit_of_returns, usual_daily_size
from skdfm._data.table import Table
from skdfm._data.tickers import exchange_of
from skdfm._time.next_dates import next_dates
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn
from skdfm.volatility._history import AssetHistory

#: Series that have returns on the same rows of about two years share a calendar.
_CALENDAR_ROWS = 520
#: A usual daily move above this is a wild asset's as a fraction, or a calm one's in percent.
_DOUBTFUL_SIZE = 0.05


def coming_dates(table: Table, horizon: int, calendar: Data) -> tuple[list[Any], list[pd.Index]]:
    """The date of each series' last return, and those of its next ones. Or else row numbers."""
    n_series = len(table.columns)
    is_known = ~np.isnan(table.values)
    is_known[:, ~is_known.any(axis=0)] = True  # an empty series takes the table's dates
    groups: dict[bytes, list[int]] = {}
    for column in range(n_series):
        rows = np.flatnonzero(is_known[:, column])[-_CALENDAR_ROWS:]
        groups.setdefault(rows.tobytes(), []).append(column)

    exchanges = [exchange_of(name) for name in table.columns]
    neighbours = set(filter(None, exchanges))
    origins: dict[int, object] = {}
    futures: dict[int, pd.Index] = {}
    for columns in groups.values():
        rows = np.flatnonzero(is_known[:, columns[0]])[-_CALENDAR_ROWS:]
        dates = None
        origin = int(rows[-1])
        if table.dates is not None:
            dates = table.dates[rows]
            origin = dates[-1:].to_index()[0]
        by_name = {table.columns[column]: exchanges[column] for column in columns}
        coming = next_dates(dates, int(rows[-1]) + 1, horizon, calendar, by_name, neighbours)
        origins |= dict.fromkeys(columns, origin)
        futures |= dict(zip(columns, coming, strict=True))
    in_order = range(n_series)
    return [origins[column] for column in in_order], [futures[column] for column in in_order]


def dated_variances(history: AssetHistory, variances: Array, calendar: Data) -> pd.DataFrame:
    """One row for each series and step of `variances`, (horizon, n_series)."""
    table = history.real_table()
    horizon, n_series = variances.shape
    origins, (first, *others) = coming_dates(table, horizon, calendar)
    annual_variances = variances * history.periods_per_year
    return pd.DataFrame(
        {
            "series": pd.Index(table.columns, tupleize_cols=False).repeat(horizon),
            "origin": pd.Index(origins).repeat(horizon),
            "step": np.tile(np.arange(1, horizon + 1), n_series),
            "date": first.append(others),
            "variance": variances.ravel("F"),
            "volatility": 100 / _read_unit(history) * np.sqrt(annual_variances).ravel("F"),
        }
    )


def _read_unit(history: AssetHistory) -> float:
    """That of the liveliest series, since a calm one in percent would pass for fractions."""
    sizes = map(usual_daily_size, history.real_table().values.T, history.periods_per_year)
    largest = max(sizes)
    unit = unit_of_returns(largest)
    if largest > _DOUBTFUL_SIZE * unit:
        warn(
            f"A return of {unit:g} in `X` is taken to mean 100%, which makes a usual day's move "
            f"{largest / unit:.0%}. If that is 100 times too large, so is `volatility`: pass "
            "fractions."
        )
    return unit
