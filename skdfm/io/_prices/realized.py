"""An asset's intraday prices to its realized variances."""

import numpy as np
import pandas as pd

from skdfm._data.returns import MIN_ROWS
from skdfm._time.clock import as_index, ticks_of
from skdfm.io._panel.observations import IntradayRows, Observations, day
from skdfm.preprocessing._realized import sample_sessions, sum_squared_moves
from skdfm.utils._listing import counted
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array

#: Finer prices bounce between bid and ask.
_INTERVAL = pd.Timedelta("5min")
#: Hourly bars have as many, or one more. Fewer tell little more than the day's return does.
_FEWEST_RETURNS = 5
#: A false price lies this many usual moves from both its neighbours.
_SPIKE_MOVES = 15
#: The usual move is the mean size of the smaller ones in its session, up to this quantile.
_USUAL_SHARE = 0.9


def realized_of(
    name: str, returns: Observations, files: list[IntradayRows], notes: list[Note]
) -> Array | None:
    """The variances on the rows of `returns`, or None where no file gives enough."""
    variances = np.full(len(returns.ticks), np.nan)
    for rows in files:
        by_day = _session_variances(name, rows, notes)
        variances = np.where(np.isnan(variances), by_day.reindex(returns.ticks), variances)
    variances[np.isnan(returns.values) | (variances == 0)] = np.nan
    n_days = np.count_nonzero(~np.isnan(variances))
    if n_days <= MIN_ROWS:
        return None
    text = f"{name}: its intraday prices give the realized variance of {n_days:,} days."
    notes.append(Note(text, topic="Intraday prices give realized variances", subject=name))
    return variances


def _session_variances(name: str, rows: IntradayRows, notes: list[Note]) -> pd.Series:
    """By the tick of each session's date."""
    is_price = rows.values > 0
    logs = pd.Series(np.log(rows.values[is_price]), as_index(rows.stamps[is_price]))
    logs, days = sample_sessions(logs, as_index(rows.dates[is_price]), _INTERVAL)
    sessions = ticks_of(days)
    is_false = _are_spikes(logs.groupby(sessions).diff(), sessions)
    if is_false.any():
        text = (
            f"{name}: its realized variances leave out {counted(is_false.sum(), 'price')} far "
            f"from those before and after, from {day(sessions[is_false.argmax()])}."
        )
        notes.append(Note(text, topic="Realized variances leave out lone prices", subject=name))
    return sum_squared_moves(logs[~is_false], sessions[~is_false], _FEWEST_RETURNS)


def _are_spikes(moves: pd.Series, sessions: Array) -> Array:
    """Which prices stand alone. The first of a session has one neighbour, the next."""
    into = moves.to_numpy()
    out_of = np.append(into[1:], np.nan)
    is_left_at_once = np.abs(out_of) > _SPIKE_MOVES * _usual_moves(moves, sessions)
    is_undone = np.abs(into + out_of) < np.abs(into) / 2
    is_lone_first = np.isnan(into) & ~np.append(is_undone[1:], False)
    return is_left_at_once & (is_undone | is_lone_first)


def _usual_moves(moves: pd.Series, sessions: Array) -> Array:
    """For each price, the mean size of its session's moves, without those of 0 and the largest."""
    sizes = moves.abs().where(moves != 0)
    largest_usual = sizes.groupby(sessions).transform("quantile", _USUAL_SHARE, "lower")
    usual_sizes = sizes.where(sizes <= largest_usual)
    return usual_sizes.groupby(sessions).transform("mean").to_numpy()
