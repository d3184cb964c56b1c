"""The setting `events`, in any of its forms, as what was written under each name."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd

from skdfm._data.frames import columns_to_pandas, is_other_frame
from skdfm._time.written.labels import find_written_date
from skdfm._time.written.words import TIME, is_date_title
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import counted, first_few
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn
from skdfm.utils._words import phrases, simplify

#: The name of dates that came without one.
UNNAMED = None

_NAME_TITLES = phrases(
    "ticker, tickers, symbol, act symbol, tic, ric, underlying, series, asset, stock, code, name, "
    "company"
)
_EVENT_WORDS = ("earnings", "announce", "report", "event", "release")
_FILING_WORDS = ("filing", "filling", "filed")
_REPORT_DATE = phrases("reportdate, report date")
_PERIOD_WORDS = ("fiscal", "period", "quarter end", "quarterend", "ending", "datadate")
_HOUR_WORDS = {*TIME, "hour", "when", "timing", "session", "reporttime", "timeoftheday", "market"}
#: The headers of columns that say what each row is, with what marks earnings there. The first
#: that has any decides. On EDGAR, results are item 2.02 of an 8-K, and again a 10-Q or 10-K.
_KINDS = {
    **dict.fromkeys(phrases("event type, eventtype, event, type, kind, category"), "earn|result"),
    "items": r"2\.02",
    **dict.fromkeys(phrases("form, form type, formtype"), "^(?:10-[QK]|20-F|40-F)$"),
}
#: What calendars write for a date that is not set yet.
_NOT_SET = phrases("tbd, tba, tbc, n a, na, nan, nat, none, null, unknown, unconfirmed")
#: As in "2024-10-31 AMC".
LAST_WORD = re.compile(r"(?i)[ ,(]+(bmo|amc|dmh)\)?$")
_EXAMPLE = "{'AMZN': ['2024-10-31', '2025-02-06']}"


@dataclass(frozen=True)
class Written:
    """Some events as the user wrote them. They are parsed only if they match a series."""

    dates: Array
    #: The cells of any columns of hours, such as "16:05" or "after market close", (n_events, k).
    hours: Array

    @classmethod
    def of(cls, dates: Array, hours: Array | None = None) -> "Written":
        """Those that have a date."""
        if hours is None:
            hours = np.empty((len(dates), 0), dtype=object)
        is_set = ~pd.isna(dates)
        if dates.dtype.kind != "M":
            is_set &= np.array(list(map(_is_set, dates)), dtype=bool)
        return cls(dates[is_set], hours[is_set])


def _is_set(cell: object) -> bool:
    return not isinstance(cell, str) or simplify(cell) not in ("", *_NOT_SET)


@dataclass(frozen=True)
class _Columns:
    """The positions of a table's columns. None where it has no such column."""

    date: int
    name: int | None
    hours: list[int]


def split_by_name(events: Data) -> dict[Hashable, Written]:
    """Take a mapping, a table, or one series' dates apart."""
    if isinstance(events, str | PathLike):
        raise SettingError(
            f"`events` must be a dict such as {_EXAMPLE}, or a table of ticker and date; got "
            f"{events!r}. Read a file first, with `pd.read_csv`."
        )
    if is_other_frame(events):
        events = columns_to_pandas(events)
    if isinstance(events, pd.Series):
        # A `groupby` leaves a list of dates under each ticker.
        has_lists = any(map(pd.api.types.is_list_like, events.iloc[:1]))
        events = events.to_dict() if has_lists else events.to_frame()
    if isinstance(events, Mapping) and "date" in events:  # a table's columns
        events = pd.DataFrame(events)
    if isinstance(events, list | tuple) and all(isinstance(row, tuple | dict) for row in events):
        events = pd.DataFrame(list(events))
    if isinstance(events, pd.DataFrame):
        return _split_table(events)
    if isinstance(events, Mapping):
        return {name: Written.of(_as_cells(dates)) for name, dates in events.items()}
    return {UNNAMED: Written.of(_as_cells(events))}


def _as_cells(dates: Data) -> Array:
    if not pd.api.types.is_list_like(dates):
        dates = [] if dates is None else [dates]
    if not hasattr(dates, "to_numpy"):
        dates = pd.Series(list(dates))
    return np.asarray(dates.to_numpy())


def _split_table(table: pd.DataFrame) -> dict[Hashable, Written]:
    if len(table) == 0:
        return {}
    if table.index.dtype.kind not in "iu":  # it holds the names, or the dates
        table = table.reset_index(allow_duplicates=True)
    if _is_wide(table):
        return {name: Written.of(cells.to_numpy()) for name, cells in table.items()}
    columns = _find_columns(table)
    table = _only_earnings(table)
    dates = table.iloc[:, columns.date].to_numpy()
    hours = table.iloc[:, columns.hours].to_numpy(object)
    if columns.name is None:
        return {UNNAMED: Written.of(dates, hours)}

    names = table.iloc[:, columns.name]
    is_blank = names.isna() | (names == "")
    if is_blank.any():
        raise SettingError(
            f"The event of {dates[is_blank.argmax()]} has no ticker. Fill it in, or drop that row."
        )
    by_name = {}
    for name, rows in names.groupby(names.to_numpy(), sort=False).indices.items():
        by_name[name] = Written.of(dates[rows], hours[rows])
    return by_name


def _is_wide(table: pd.DataFrame) -> bool:
    """Whether every column holds dates, under a header that is no word for them."""
    for position, title in enumerate(table.columns):
        if not isinstance(title, str) or names_dates(title) or not _holds_dates(table, position):
            return False
    return True


def names_dates(title: str) -> bool:
    """Whether a header is one such as "Datum", "reportDate" or "Earnings"."""
    return is_date_title(title) or _has_any(simplify(title), ("date", *_EVENT_WORDS))


def _has_any(title: str, words: tuple[str, ...]) -> bool:
    return any(word in title for word in words)


def _only_earnings(table: pd.DataFrame) -> pd.DataFrame:
    """Without meetings, calls and other filings. A table that names no earnings stays whole."""
    titles = [simplify(str(title)) for title in table.columns]
    for title, pattern in _KINDS.items():
        if title not in titles:
            continue
        kinds = table.iloc[:, titles.index(title)].astype(object).fillna("").astype(str)
        is_kept = kinds.str.contains(pattern, case=False).to_numpy()
        if not is_kept.any():
            continue
        if title != "items":  # a filing without items is no 8-K, while a blank kind says nothing
            is_kept = is_kept | (kinds == "").to_numpy()
        if not is_kept.all():
            others = first_few([kind for kind in kinds[~is_kept].unique() if kind])
            n_rows = counted(int(np.sum(~is_kept)), "row")
            warn(f"Passed over {n_rows} of the events, as no earnings: {others}.")
        return table[is_kept]
    return table


def _find_columns(table: pd.DataFrame) -> _Columns:
    """Tell the dates by their cells, and the names and hours by their headers."""
    titles = [simplify(str(title)) for title in table.columns]
    date = _find_date_column(table, titles)
    others = [position for position in range(len(titles)) if position != date]
    hours = []
    for position in others:
        if _HOUR_WORDS & set(titles[position].split()) and not _holds_dates(table, position):
            hours.append(position)
    for title in _NAME_TITLES:
        if title in titles and titles.index(title) != date:
            return _Columns(date, titles.index(title), hours)

    if _has_any(titles[date], _FILING_WORDS):  # its other columns name documents
        return _Columns(date, None, hours)

    texts = []
    for position in others:
        is_text = pd.to_numeric(table.iloc[:20, position], errors="coerce").isna().all()
        has_other_use = position in hours or titles[position] in (*_KINDS, "currency")
        if is_text and not has_other_use and not _holds_dates(table, position):
            texts.append(position)
    if len(texts) > 1:
        raise SettingError(
            "No header says which column of the events has the tickers "
            f"({first_few([repr(table.columns[position]) for position in texts])}). Head it ticker."
        )
    return _Columns(date, next(iter(texts), None), hours)


def _holds_dates(table: pd.DataFrame, position: int) -> bool:
    cells = table.iloc[:20, position]
    if cells.dtype.kind in "iuf":  # such as 20241031
        return is_date_title(table.columns[position])
    dates = Written.of(cells.to_numpy()).dates
    if dates.dtype.kind != "M":
        dates = np.array(
            [LAST_WORD.sub("", cell) if isinstance(cell, str) else cell for cell in dates]
        )
    return find_written_date(pd.Index(dates)) is not None


def _find_date_column(table: pd.DataFrame, titles: list[str]) -> int:
    """Beside the day of an announcement, a calendar may have the end of the quarter reported."""
    dated = [position for position in range(len(titles)) if _holds_dates(table, position)]
    if not dated:  # a spreadsheet's day numbers, or slips, which the parser will name
        dated = [position for position, title in enumerate(titles) if names_dates(title)]
    if not dated:
        raise SettingError(
            f"No column of the events has dates ({first_few(list(map(repr, table.columns)))}). "
            "Give a table of ticker and date, such as AMZN and 2024-10-31."
        )
    of_periods = [position for position in dated if _has_any(titles[position], _PERIOD_WORDS)]
    if of_periods == dated:
        raise SettingError(
            f"The events' dates, under {table.columns[dated[0]]!r}, end the fiscal periods, which "
            "are announced weeks later. Give the dates of the announcements, headed date."
        )
    dated = [position for position in dated if position not in of_periods]
    of_filings = [position for position in dated if _has_any(titles[position], _FILING_WORDS)]
    if of_filings:  # beside which EDGAR's reportDate is the period's end
        dated = [position for position in dated if titles[position] not in _REPORT_DATE]
    of_events = []
    plain = []
    for position in dated:
        if _has_any(titles[position], _EVENT_WORDS):
            of_events.append(position)
        if is_date_title(titles[position]) and titles[position] not in TIME:
            plain.append(position)
    for found in (dated, of_events, of_filings, plain):
        if len(found) == 1:
            return found[0]
    names = first_few([repr(table.columns[position]) for position in dated])
    raise SettingError(
        f"The events have several columns of dates ({names}). Give one row an event, with its "
        "ticker and its date."
    )
