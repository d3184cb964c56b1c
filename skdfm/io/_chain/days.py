"""The days, and the time on each, that a chain's quotes are from."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from skdfm._time.clock import as_index
from skdfm._time.dates import read_timestamp, show_date
from skdfm._time.exchanges import NEW_YORK, US_STOCKS, Exchange
from skdfm._time.expiries import expiries_on_clock
from skdfm._time.zones import Zone, in_zone
from skdfm.io._chain.file import ChainFile
from skdfm.io._errors import ReadError
from skdfm.utils._notes import Note


def on_one_day(
    files: list[ChainFile], asof: Any, exchange: Exchange | None, zone: Zone, notes: list[Note]
) -> list[ChainFile]:
    """The files with the quotes of one day: their only one, or else that of `asof`."""
    extremes = [_last_close(time, exchange) for time in _extremes(files, zone)]
    if len({time.normalize() for time in extremes}) <= 1:
        return files
    days_by_file = [_days_of(file, exchange, zone) for file in files]
    if any(map(_are_last_trades, files, days_by_file)):
        if asof is None:
            raise ReadError(
                "its times are of several days, and seem to be each option's last trade. Pass the "
                "time of the quotes with --asof (in Python, asof=)."
            )
        notes.append(Note("its times seem to be each option's last trade, and were not read"))
        return [replace(file, quote_times=file.quote_times[:0]) for file in files]

    days = pd.DatetimeIndex(pd.concat(days_by_file).dropna().unique()).sort_values()
    span = f"{len(days)}, from {show_date(days[0])} to {show_date(days[-1])}"
    if asof is None:
        raise ReadError(
            f"it holds the quotes of several days ({span}). Pick one with --asof (in Python, "
            "asof=). If those are not the times of the quotes, switch them off with --columns "
            "quote_time=none (columns={'quote_time': None})."
        )
    wanted = read_timestamp("asof", asof, zone).tz_localize(None).normalize()
    if wanted not in days:
        raise ReadError(
            f"it has no quotes of {show_date(wanted)}. Pass --asof with one of its days ({span})."
        )
    notes.append(Note(f"read the quotes of {show_date(wanted)}, of its days ({span})"))
    chosen = []
    for file, own_days in zip(files, days_by_file, strict=True):
        if len(file.quote_times) == 0:
            chosen.append(file)
        elif (own_days == wanted).any():
            chosen.append(file.only((own_days == wanted).to_numpy()))
    return chosen


def each_day(
    file: ChainFile, exchange: Exchange | None, zone: Zone
) -> Iterator[tuple[pd.Timestamp, ChainFile]]:
    """Each trading day of a file, and its quotes."""
    days = _days_of(file, exchange, zone)
    if days.isna().all() or _are_last_trades(file, days):
        raise ReadError(
            "it does not give the time of its quotes. Name its column with columns={'quote_time': "
            "...}, or read each day with `read_chain`, and pair it with its time."
        )
    for day, rows in days.groupby(days.to_numpy()).indices.items():
        yield pd.Timestamp(day), file.only(rows)


def _extremes(files: list[ChainFile], zone: Zone) -> list[pd.Timestamp]:
    """Each file's first and last time, on the exchange's clock."""
    times = []
    for file in files:
        if len(file.quote_times) > 0:
            clock = as_index(expiries_on_clock(file.quote_times, zone))  # a midnight stays a date
            times += [clock.min(), clock.max()]
    return times


def _days_of(file: ChainFile, exchange: Exchange | None, zone: Zone) -> pd.Series:
    """The trading day of each quote. NaT where it has no time."""
    minutes = pd.Series(as_index(expiries_on_clock(file.quote_times, zone)).floor("min"))
    days = {time: _last_close(time, exchange).normalize() for time in minutes.unique()}
    return minutes.map(days).astype("datetime64[us]").reindex(file.time_places)


def _are_last_trades(file: ChainFile, days: pd.Series) -> bool:
    """Whether one expiry's calls or puts have several days, though hardly an option repeats."""
    terms = file.quotes.drop(columns=["bid", "ask"]).assign(expiration=file.expirations.clock)
    if terms.duplicated().mean() > 0.1:
        return False
    by_strip = terms.assign(day=days.to_numpy()).groupby(["expiration", "option_type"])
    return bool(by_strip["day"].nunique().max() > 1)


def time_of_quotes(
    files: list[ChainFile],
    exchange: Exchange | None,
    zone: Zone,
    is_zone_known: bool,
    notes: list[Note],
) -> pd.Timestamp | None:
    """The latest quote's time on the exchange's clock, or a date where the files give no time."""
    for file in files:
        clock = expiries_on_clock(file.quote_times, zone)
        is_elsewhere = not file.quote_times.is_utc and (clock != file.quote_times.clock).any()
        if is_elsewhere and not is_zone_known:
            text = (
                "nothing names its exchange, so its times are put on New York's clock. For "
                "another, pass --tz (tz=)"
            )
            notes.append(Note(text, loud=True))
    saved = _extremes(files, zone)
    if not saved:
        return None

    asof = _last_close(max(saved), exchange)
    if asof != max(saved):
        text = (
            f"it was saved outside regular hours, at {show_date(max(saved))}, so its quotes are "
            f"taken as those of the last close, {asof:%A %Y-%m-%d %H:%M}. --asof overrides that"
        )
        if asof.normalize() == max(saved):
            text = f"its quotes have a date but no time, so the close, {asof:%H:%M}, is assumed"
        notes.append(Note(text, loud=True))
    if zone == NEW_YORK or asof == asof.normalize():
        return asof
    return in_zone(pd.DatetimeIndex([asof]), zone)[0]


def _last_close(time: pd.Timestamp, exchange: Exchange | None) -> pd.Timestamp:
    """When quotes that were saved at some time were last made. A bare date may stay one."""
    if exchange is None:
        return time
    if time != time.normalize():
        return exchange.last_close(time)
    usual_close = time + US_STOCKS.closes
    close = exchange.last_close(usual_close)
    if close == usual_close:
        return time
    return close
