"""Forecasts with the dates that they are for."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdfm._core.history import History, take_rows
from skdfm._core.outputs import read_forecast, read_quantiles
from skdfm._core.screening.doors import last_known_rows
from skdfm._data.long_table import quantile_column
from skdfm._data.tickers import exchange_of
from skdfm._time.next_dates import next_dates
from skdfm.utils._typing import Data


def dated_table(forecaster: Any, history: History, future: list[pd.Index]) -> pd.DataFrame:
    """A fitted model's forecasts for the dates `future`, one row for each index and step."""
    horizon = len(future[0])
    origins = pd.Index(last_known_rows(history))
    if history.dates is not None:
        origins = history.dates[origins.to_numpy()].to_index()
    columns = {
        "series": pd.Index(history.indexes, tupleize_cols=False).repeat(horizon),
        "origin": origins.repeat(horizon),
        "step": np.tile(np.arange(1, horizon + 1), len(future)),
        "date": future[0].append(future[1:]),
        "forecast": read_forecast(forecaster, horizon, history.indexes).ravel("F"),
        "flat": history.levels[-1].repeat(horizon),
    }
    for probability, levels in read_quantiles(forecaster, horizon, history.indexes).items():
        columns[quantile_column(probability)] = levels.ravel("F")
    return pd.DataFrame(columns)


def dates_ahead(
    history: History,
    underlyings: Mapping[Any, Any],
    horizon: int,
    calendar: Data,
    left_out: Sequence[Hashable] = (),
) -> list[pd.Index]:
    """The date of each step, for each index. Rows without dates go on being numbered.

    `left_out` are series that the history lacks, but whose holidays its rows may show.
    """
    exchanges = {}
    for index in history.indexes:
        exchanges[index] = exchange_of(index) or exchange_of(underlyings.get(index))
    names = [*history.indexes, *history.columns, *left_out]
    neighbours = set(filter(None, map(exchange_of, names)))
    own_origins = last_known_rows(history).tolist()
    by_origin = {}
    for origin in set(own_origins):
        dates = take_rows(history, 0, origin + 1).dates
        by_origin[origin] = next_dates(dates, origin + 1, horizon, calendar, exchanges, neighbours)
    return [by_origin[origin][index] for index, origin in enumerate(own_origins)]
