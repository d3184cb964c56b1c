"""What kind of series some values are, and which of them look wrong."""

import numpy as np
import pandas as pd

from skdfm.utils._dates import show_date
from skdfm.utils._listing import first_few
from skdfm.utils._notes import on_topic
from skdfm.utils._typing import Array

_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])


def kind_of(values: Array) -> str:
    """Whether values without NaN are "prices", "returns" or "neither", such as a spread."""
    if (values < 0).mean() < 0.02 and (values > 0).mean() > 0.5:
        return "prices"
    wanders = len(values) > 20 and np.diff(values).var() < 0.5 * values.var()
    return "neither" if wanders or not (values > 0).any() else "returns"


def suspects(name: str, moves: Array, dates: Array, is_index: bool) -> list[str]:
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
    jumps = np.setdiff1d(jumps[(sizes[jumps] > 2 * least) | is_last_price], splits)
    notes: list[str] = []
    for rows, text in (
        (np.flatnonzero(spikes), "likely bad print, a jump that is undone at once,"),
        (splits, "likely unadjusted split"),
        (jumps, "very large jump, perhaps a bad print or a change of unit,"),
    ):
        if len(rows):
            days = [f"{show_date(pd.Timestamp(dates[i]))} (×{np.exp(moves[i]):.3g})" for i in rows]
            note = f"{name}: {text} on {first_few(days)}. It is left in; check it."
            notes.append(on_topic(note, "Likely bad prints or splits are left in", name))
    return notes
