"""A history with its events, and the variance that they add to its forecasts."""

from dataclasses import replace

import numpy as np

from skdfm._data.events.matching import asset_aliases, match_events
from skdfm._data.events.schedule import days_of
from skdfm._data.table import Table
from skdfm._time.clock import DAY
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings
from skdfm.volatility._history import AssetHistory
from skdfm.volatility._jumps import find_jumps
from skdfm.volatility._table import coming_dates


def with_events(history: AssetHistory, events: Data) -> AssetHistory:
    """Find the jumps of each series that the setting `events` has dates for."""
    table = history.table
    schedules = match_events(events, asset_aliases(table.columns), table.dates is not None)
    if not schedules:
        return history
    assert table.dates is not None
    days = table.dates.clock // DAY
    jump_returns = np.zeros(table.values.shape)
    jumps = {}
    seen = history.screened.as_first_seen().values
    for column, schedule in schedules.items():
        returns = seen[:, column]
        if not np.isnan(returns).all():
            spacing = float(history.periods_per_year[column])
            name = table.columns[column]
            jump_returns[:, column], found = find_jumps(name, schedule, returns, days, spacing)
            jumps[column] = [found]
    return replace(history, jump_returns=jump_returns, jumps=jumps)


def jump_variances(history: AssetHistory, origins: Array, horizon: int) -> Array:
    """What the events add to each step after some ascending origins, (n_series, o, horizon)."""
    table = history.table
    added = np.zeros((len(table.columns), len(origins), horizon))
    if not history.jumps:
        return added
    assert table.dates is not None
    columns = list(history.jumps)
    names = [table.columns[column] for column in columns]
    values = history.screened.as_first_seen().values
    with_jumps = Table(values[:, columns], names, table.dates)
    with gather_warnings():  # `forecast_table` says where a calendar is guessed
        _, futures = coming_dates(with_jumps, horizon, calendar=None)

    for column, future in zip(columns, futures, strict=True):
        is_known = ~np.isnan(values[:, column])
        days = np.append(table.dates.clock[is_known] // DAY, days_of(future))
        positions = np.maximum(np.cumsum(is_known)[origins] - 1, 0)
        steps = positions[:, None] + np.arange(1, horizon + 1)
        last_step = days[steps[-1, -1]]
        spacing = float(history.periods_per_year[column])
        for jumps in history.jumps[column]:
            placed = jumps.schedule.rows_among(days, spacing)
            added[column] += jumps.after(origins, steps, placed, np.ones(len(placed.first)))
            due = jumps.schedule.due_after(last_step)
            if due is not None:
                placed = jumps.schedule.like_the_last(due.days).rows_among(days, spacing)
                added[column] += jumps.after(origins, steps, placed, due.chances)
                due.warn_if_within(jumps.name, last_step)
    return added
