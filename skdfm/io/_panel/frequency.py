"""Series of several frequencies to one."""

import numpy as np
import pandas as pd

from skdfm._data.screen.findings import LEFT_OUT, PARTIAL, Notice
from skdfm._data.screen.trust import Trust
from skdfm._data.tickers import exchange_of
from skdfm._time.calendars import infer_calendar
from skdfm._time.clock import DAY
from skdfm._time.periods import has_finished, period_ends
from skdfm.io._errors import ReadError
from skdfm.io._panel.observations import Observations, day, ends_of, timestamp
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note

#: Rows a year, by each spelling of a frequency.
FREQUENCIES = {
    **dict.fromkeys(("daily", "d", "b"), 252),
    **dict.fromkeys(("weekly", "week", "w", "w-fri"), 52),
    **dict.fromkeys(("monthly", "month", "m", "me"), 12),
}
_WORDS = {52: "week", 12: "month"}


def to_frequency(
    y: dict[str, Observations],
    X: dict[str, Observations],
    pairs: dict[str, str],
    frequency: str | None,
    trust: Trust,
    notes: list[Note],
) -> list[Notice]:
    """Bring every series, in place, to the frequency asked for, or else the coarsest.

    An unfinished last period is dropped, and returned as a finding.
    """
    rates = {name: series.frequency for name, series in X.items()}
    needed = list(y.values())
    for underlying in pairs.values():
        needed.append(X[underlying])
    needed_rates = [series.frequency for series in needed]
    target = min(needed_rates)
    if frequency is not None:
        target = FREQUENCIES[frequency.lower()]
    if min(needed_rates) < target:
        raise ReadError(f"An index or underlying is coarser than {frequency}. Pass finer data.")
    for name, rate in rates.items():
        if rate < target:
            del X[name]
            text = f"{name}: left out, because its rows are further apart than the indexes'."
            topic = "Left out, with rows further apart than the indexes'"
            notes.append(Note(text, topic=topic, subject=name))

    if target not in _WORDS:
        return []
    if frequency is None and max([*needed_rates, *rates.values()]) == target:
        if _share_their_dates(needed):
            return []
        word = _WORDS[int(target)]
        text = (
            f"The series date their {word}s differently, so each row is taken to hold the last "
            f"value of the {word} that it falls in."
        )
        notes.append(Note(text))
    notices = _drop_unfinished_period(y, int(target), trust)
    needed = [*y.values(), *[X[underlying] for underlying in pairs.values()]]
    _resample_all(y, X, _last_day(y, needed, int(target)), int(target), notes)
    return notices


def _drop_unfinished_period(
    y: dict[str, Observations], rows_a_year: int, trust: Trust
) -> list[Notice]:
    """The first days of a week would pass for a whole step, from a close that no week ends on."""
    notices = []
    for name, series in y.items():
        if series.frequency <= rows_a_year:
            continue
        calendar = infer_calendar(series.ticks // DAY, exchange_of(name))
        ends = period_ends(series.ticks, rows_a_year)
        n_earlier = int(ends.searchsorted(ends[-1]))
        if any(trust.covers_date(name, tick) for tick in series.ticks[n_earlier:]):
            continue
        if n_earlier > 0 and not has_finished(series.end, series.end, rows_a_year, calendar):
            y[name] = series.until(series.ticks[n_earlier - 1]).trimmed()
            start, end = map(timestamp, series.ticks[[n_earlier, -1]])
            detail = f"the {_WORDS[rows_a_year]} is unfinished"
            notices.append(Notice(name, start, end, PARTIAL, LEFT_OUT, detail))
    return notices


def _share_their_dates(all_series: list[Observations]) -> bool:
    """One vendor dates a week by its Monday, and another by its Friday."""
    first = all_series[0].ticks
    for series in all_series[1:]:
        overlap = series.ticks[(series.ticks >= first[0]) & (series.ticks <= first[-1])]
        if 2 * np.isin(overlap, first).sum() < len(overlap):
            return False
    return True


def _last_day(y: dict[str, Observations], needed: list[Observations], rows_a_year: int) -> int:
    """The indexes' last day. A row that stands for a whole period may be dated at its start."""
    end = max(ends_of(y.values()))
    if {series.frequency for series in needed} != {rows_a_year}:
        return end
    period_end = int(period_ends(np.array([end]), rows_a_year)[0])
    for series in needed:
        end = int(series.until(period_end).ticks.max(initial=end))
    return end


def _resample_all(
    y: dict[str, Observations],
    X: dict[str, Observations],
    end: int,
    rows_a_year: int,
    notes: list[Note],
) -> None:
    word = _WORDS[rows_a_year]
    # Or a later return would carry its whole week past the index's last close.
    later = []
    for name, series in X.items():
        if series.start <= end < series.end:
            later.append(name)
            X[name] = series.until(end)
    if later:
        notes.append(Note(f"{first_few(later)}: cut at {day(end)}, the last day of the indexes."))
    early = []
    for name, series in (y | X).items():
        if 0 < end - series.end < 7 * DAY and series.frequency > rows_a_year:
            early.append(name)
    if early:
        notes.append(Note(f"The last value of {first_few(early)} is from before {day(end)}."))
    for name, series in y.items():
        y[name] = _resample(series, rows_a_year, end, is_index=True)
    for name, series in X.items():
        X[name] = _resample(series, rows_a_year, end, is_index=False)
    notes.append(Note(f"Resampled to the last value of each {word}."))


def _resample(series: Observations, rows_a_year: int, end: int, *, is_index: bool) -> Observations:
    """Each period's last known level, or summed returns, dated at its end or else at `end`."""
    ends = period_ends(series.ticks, rows_a_year)
    ticks, first_rows = np.unique(np.minimum(ends, max(end, series.end)), return_index=True)
    if is_index:
        return Observations(ticks, pd.Series(series.values).groupby(ends).last().to_numpy())
    return Observations(ticks, np.add.reduceat(series.values, first_rows))
