"""What kind of series some values are, and which of them look wrong."""

import numpy as np
import pandas as pd

from skdfm._data.tickers import is_known_index
from skdfm._time.dates import show_date
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array

_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_LARGE_RETURN = 0.25
#: Returns whose usual size is above this are in percent.
USUAL_RETURN_IN_PERCENT = 0.15


def kind_of(values: Array) -> str:
    """Whether values without NaN are "prices", "returns" or "neither", such as a spread."""
    if (values < 0).mean() < 0.02 and (values > 0).mean() > 0.5:
        return "prices"
    wanders = len(values) > 20 and np.diff(values).var() < 0.5 * values.var()
    return "neither" if wanders or not (values > 0).any() else "returns"


def suspects(name: str, moves: Array, dates: Array, is_index: bool) -> list[Note]:
    """Notes on likely bad prints and splits, from a series' log changes and their dates."""
    least = 0.5 if is_index else 0.25  # an index often moves by a third in a day
    sizes = np.abs(moves)
    if len(moves) < 3 or sizes.max() < least:
        return []
    large = sizes > max(least, 10 * float(np.median(sizes)))
    following = np.append(moves[1:], 0.0)
    spikes = large & (np.abs(moves + following) < 0.25 * sizes)
    lasting = large & ~spikes & ~np.append(False, spikes[:-1])
    jumps = np.flatnonzero(lasting)
    near = np.abs(sizes[jumps, None] - np.log(_SPLITS)).min(axis=1) < 0.06
    splits = jumps[near & (not is_index)]
    # An index's last move is held against the other series, and gets a warning or nothing.
    is_last_price = (jumps == len(moves) - 1) & (not is_index)
    is_power_of_ten = np.abs(sizes[splits, None] - np.log([10, 100])).min(axis=1) < 0.06
    jumps = np.setdiff1d(jumps[(sizes[jumps] > 2 * least) | is_last_price], splits)
    notes: list[Note] = []
    for rows, text in (
        (np.flatnonzero(spikes), "likely bad print, a jump that is undone at once,"),
        (splits[~is_power_of_ten], "likely unadjusted split"),
        (splits[is_power_of_ten], "likely unadjusted split, or change of unit,"),
        (jumps, "very large jump, perhaps a bad print or a change of unit,"),
    ):
        if len(rows):
            days = [f"{show_date(pd.Timestamp(dates[i]))} (×{np.exp(moves[i]):.3g})" for i in rows]
            note = f"{name}: {text} on {first_few(days)}. It is left in; check it."
            notes.append(Note(note, topic="Likely bad prints or splits are left in", subject=name))
    return notes


def suspect_returns(name: str, returns: Array, dates: Array) -> list[Note]:
    """A note on ready-made returns that are far beyond the rest, in whatever unit they are."""
    sizes = np.abs(returns)
    usual = float(np.median(sizes[sizes > 0]))
    least = _LARGE_RETURN * 100 if usual > USUAL_RETURN_IN_PERCENT else _LARGE_RETURN
    rows = np.flatnonzero(sizes > max(least, 10 * usual))
    if len(rows) == 0:
        return []
    days = [f"{show_date(pd.Timestamp(dates[i]))} ({returns[i]:g})" for i in rows]
    note = (
        f"{name}: very large return, perhaps a bad print or a code for a missing value, on "
        f"{first_few(days)}. It is left in; check it."
    )
    return [Note(note, topic="Likely bad prints or splits are left in", subject=name)]


def review(name: str, values: Array, dates: Array) -> list[Note]:
    """The notes on any series without NaN, whatever its kind."""
    kind = kind_of(values)
    if kind == "returns":
        return suspect_returns(name, values, dates)
    is_positive = values > 0
    if kind != "prices" or is_positive.sum() < 2:
        return []
    moves = np.diff(np.log(values[is_positive]))
    return suspects(name, moves, dates[is_positive][1:], is_known_index(name))
