"""The dates of a long table, and how many rows of the data lay between its origins."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._time.calendars import SATURDAY, weekday_of
from skdfm._time.clock import DAY
from skdfm._time.dates import CALENDAR_DAYS, TRADING_DAYS, Dates, is_daily, read_dates
from skdfm._time.written.labels import date_index
from skdfm.utils._typing import Array

#: A market that never closes has a seventh of its dates on Saturdays.
_RARE_SATURDAYS = 0.07


@dataclass(frozen=True)
class TableTimes:
    """For each row of a table: its step, and the places of its two dates among the labels."""

    #: Every date or row number in the table, ascending.
    labels: pd.Index
    origins: Array
    targets: Array
    steps: Array
    #: The labels as dates. None for row numbers.
    dates: Dates | None

    def _clock(self) -> Array:
        if self.dates is None:
            return self.labels.to_numpy()
        return self.dates.clock

    def _row_length(self) -> float:
        """The usual time from one row of the data to the next."""
        clock = self._clock()
        return float(np.median((clock[self.targets] - clock[self.origins]) / self.steps))

    def periods_per_year(self) -> float:
        """As the data's dates would give it. Rows without dates count as daily."""
        if self.dates is None:
            return float(TRADING_DAYS)
        row_length = self._row_length()
        if row_length < DAY:
            return self.dates.periods_per_year
        # The origins may be some days apart, so the table need not hold every weekday.
        has_weekends = np.mean(self.dates.weekdays() == SATURDAY) > _RARE_SATURDAYS
        periods_per_year = Dates.local(np.array([0, round(row_length)])).periods_per_year
        if is_daily(periods_per_year):
            return float(CALENDAR_DAYS if has_weekends else TRADING_DAYS)
        return periods_per_year

    def rows_of(self, origins: Array) -> Array:
        """The rows of some ascending origins, from 0. The tests need them to know the overlap.

        They are exact where the table's steps show the distance, and else counted from the dates.
        """
        earlier = origins[:-1]
        later = origins[1:]
        distances = self._count_rows_between(earlier, later)

        # Where each step counts labels, the table holds every row that its forecasts span.
        if np.array_equal(self.targets - self.origins, self.steps):
            reach = pd.Series(self.targets).groupby(self.origins).max()
            is_spanned = later <= reach[earlier].to_numpy()
            distances[is_spanned] = (later - earlier)[is_spanned]

        # One origin may be a date that the one before it forecast.
        steps = pd.Series(self.steps).groupby([self.origins, self.targets]).first()
        known = steps.reindex(pd.MultiIndex.from_arrays([earlier, later])).to_numpy()
        distances = np.where(np.isnan(known), distances, known)
        return np.concatenate([[0], np.cumsum(distances)]).astype(np.int64)

    def _count_rows_between(self, earlier: Array, later: Array) -> Array:
        clock = self._clock()
        counts = np.round((clock[later] - clock[earlier]) / self._row_length())
        if self.dates is not None and self.periods_per_year() == 252:
            days = clock // DAY
            if (weekday_of(days) < 5).all():
                dates = days.astype("datetime64[D]")
                counts = np.busday_count(dates[earlier], dates[later])
        return np.maximum(counts, 1)


def read_times(origins: pd.Series, targets: pd.Series, steps: Array) -> TableTimes:
    """Read the columns `origin` and `date`, which hold dates in any form, or row numbers."""
    origin_labels = _read_labels(origins)
    target_labels = _read_labels(targets)
    labels = origin_labels.append(target_labels)
    if labels.dtype.kind not in "iufM":
        raise ValueError(
            "The columns 'origin' and 'date' must both hold dates in one time zone, or both row "
            f"numbers; they have {origin_labels.dtype} and {target_labels.dtype}. Convert one."
        )
    places, labels = pd.factorize(labels, sort=True)
    origin_places, target_places = np.split(places, 2)
    is_backward = target_places <= origin_places
    if is_backward.any():
        row = int(is_backward.argmax())
        raise ValueError(
            f"Row {row} of the table forecasts {target_labels[row]} from {origin_labels[row]}, but "
            "each 'date' must come after its 'origin', the last row that the model knew."
        )
    dates = None
    if isinstance(labels, pd.DatetimeIndex):
        dates = read_dates(labels, "table")
    return TableTimes(labels, origin_places, target_places, steps, dates)


def _read_labels(column: pd.Series) -> pd.Index:
    # A backtest repeats each label many times, and text is slow to read.
    places, written = pd.factorize(column)
    labels = date_index(written, str(column.name))
    if labels is None:
        labels = pd.to_numeric(written.astype(object), errors="coerce")
    if labels.hasnans:
        raise ValueError(
            f"The column {column.name!r} must hold dates or row numbers, which give the order of "
            f"time; got {written[labels.isna()][0]!r}. Convert it with `pd.to_datetime`."
        )
    return labels[places]
