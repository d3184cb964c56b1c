"""What came to pass: the outcome of each logged forecast, found by its origin and step."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._time.clock import ticks_of
from skdfm._time.dates import show_date
from skdfm._time.periods import ROWS_A_YEAR, period_ends
from skdfm.cli._display.output import Output
from skdfm.utils._notes import Note

#: Holidays can put an outcome this many days from its logged date, or else this share of its span.
_MOST_DAYS_OFF = 12
_MOST_SHARE_OFF = 0.15
#: A logged close and the files' may differ by this share, as vendors round.
_ROUNDING = 0.005


@dataclass(frozen=True)
class IndexRows:
    """One index's rows in the panel that `forecast` would build."""

    name: str
    levels: pd.Series
    #: The closes as its file has them, before any resampling.
    closes: pd.Series
    spacing: str


def find_outcomes(forecasts: pd.DataFrame, index: IndexRows, output: Output) -> pd.DataFrame:
    """The `actual` and its `actual_date`, for those of one index's forecasts that have one."""
    _check_last_closes(forecasts, index, output)
    rows = ticks_of(index.levels.index)
    origins = ticks_of(pd.DatetimeIndex(forecasts["origin"]))
    if index.spacing in ("weekly", "monthly"):
        # An origin in an unfinished week has since become that whole week's row.
        rows = period_ends(rows, ROWS_A_YEAR[index.spacing])
        origins = period_ends(origins, ROWS_A_YEAR[index.spacing])
    # An origin that is no row, such as a holiday's print, counts from the row before it.
    n_rows_known = rows.searchsorted(origins, "right")
    targets = n_rows_known - 1 + forecasts["step"].to_numpy()
    has_outcome = (n_rows_known > 0) & (targets < len(rows))
    if len(rows) > 0 and (n_rows_known == 0).any():
        start = show_date(index.levels.index[0])
        text = f"{index.name}: forecasts from before {start}, the first row, have no outcome."
        topic = "Forecasts from before the files' first row have no outcome"
        output.tell([Note(text, topic=topic, subject=index.name)])

    known = forecasts[has_outcome]
    levels = index.levels.iloc[targets[has_outcome]]
    outcomes = pd.DataFrame({"actual": levels.array, "actual_date": levels.index}, known.index)
    days_off = (outcomes["actual_date"] - known["date"]).dt.days.abs()
    days_ahead = (known["date"] - known["origin"]).dt.days
    is_far = days_off > np.maximum(_MOST_DAYS_OFF, _MOST_SHARE_OFF * days_ahead)
    if is_far.any():
        first = known[is_far].iloc[0]
        output.warn(
            f"{index.name}: {is_far.sum()} forecast(s) are not scored, since counting rows leads "
            f"far from their dates, as for {show_date(first['date'])}. Check the files for gaps."
        )
    return outcomes[~is_far]


def _check_last_closes(forecasts: pd.DataFrame, index: IndexRows, output: Output) -> None:
    """Forecasts that started from other closes than the files have may be of another series."""
    logged = forecasts.drop_duplicates("origin")
    in_files = index.closes.reindex(logged["origin"]).to_numpy()
    differs = np.abs(logged["flat"].to_numpy() / in_files - 1) > _ROUNDING
    if not differs.any():
        return
    row = int(differs.argmax())
    text = (
        f"{index.name}: at {differs.sum()} origin(s) the logged close is not the files': "
        f"{logged['flat'].iloc[row]:.6g} against {in_files[row]:.6g} on "
        f"{show_date(logged['origin'].iloc[row])}."
    )
    if 2 * differs.sum() > np.isfinite(in_files).sum():
        output.warn(f"{text} Check that the files hold the series that was forecast.")
    else:
        output.note(f"{text} Those forecasts are scored as they were made.")
