"""Variance forecasts as a long table, with each series' own coming dates."""

from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.quality import unit_of_returns, usual_daily_size
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table
from skdfm._data.tickers import exchange_of, is_known_index
from skdfm._time.next_dates import next_dates
from skdfm.utils._typing import Array, Data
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


def dated_variances(
    history: AssetHistory, variances: Array, calendar: Data, trust: Trust
) -> pd.DataFrame:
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
            "volatility": 100 / _read_unit(history, trust) * np.sqrt(annual_variances).ravel("F"),
        }
    )


def _read_unit(history: AssetHistory, trust: Trust) -> float:
    """That of the liveliest series, since a calm one in percent would pass for fractions."""
    table = history.real_table()
    sizes = list(map(usual_daily_size, table.values.T, history.periods_per_year))
    column = int(np.argmax(sizes))
    unit = unit_of_returns(sizes[column])
    name = table.columns[column]
    is_doubtful = sizes[column] > _DOUBTFUL_SIZE * unit and not is_known_index(name)
    if is_doubtful and not trust.covers(table, column):
        raise ValueError(
            f"A usual day's return of {name!r} is {sizes[column]:.2g}, which may be "
            f"{sizes[column] / unit:.0%} or {sizes[column] / unit / 100:.2%}, so its volatility in "
            f"percent is not known. For the first, pass `trust={name!r}`; for the second, divide "
            f"`X` by {100 * unit:g}. `forecast_variance` needs no unit."
        )
    return unit
