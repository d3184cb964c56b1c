"""Which series are indexes, and what underlies each."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from skdfm._data.quality import (
    kind_in_a_file,
    looks_like_a_price,
)
from skdfm._data.screen.findings import Notice, left_out_if_refused, require_usable
from skdfm._data.screen.trust import Trust, may_refuse
from skdfm._data.tickers import (
    find_underlyings,
    is_known_index,
    is_known_underlying,
    is_namesake_stock,
    require_series,
)
from skdfm._time.calendars import TradingCalendar
from skdfm._time.dates import CALENDAR_DAYS
from skdfm.io._errors import ReadError
from skdfm.io._panel.feeds import LONGEST_DELAY, calendars_of, note_late_feeds
from skdfm.io._panel.files import Sources
from skdfm.io._panel.observations import Observations, ends_of
from skdfm.io._panel.screen import refusals_as_read_errors, screen_series
from skdfm.io._panel.unfinished import drop_unfinished
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note

_LIKE_AN_INDEX = re.compile(r"vix(?![a-z])|volatil", re.IGNORECASE)


@dataclass(frozen=True)
class Roles:
    """The files' series as levels to forecast and as returns, each still on its own dates."""

    y: dict[str, Observations]
    X: dict[str, Observations]
    pairs: dict[str, str]
    #: Those of the indexes that have not ended, and of their underlyings.
    calendars: dict[str, TradingCalendar]
    #: What the screen repaired or left out.
    notices: list[Notice]
    trust: Trust
    notes: list[Note]


@refusals_as_read_errors()
def assign_roles(
    sources: Sources, indexes: str | Sequence[str] | None, underlyings: Mapping[str, str] | None
) -> Roles:
    """Find the indexes and their underlyings among some series, and screen them."""
    series = sources.series
    notes = list(sources.notes)
    names = list(series)
    given = {}
    for index, underlying in (underlyings or {}).items():
        found = require_series(underlying, names, ReadError)
        given[require_series(index, names, ReadError)] = found
    wanted = _choose_indexes(names, indexes, given, notes)

    kinds = {name: kind_in_a_file(series[name].values) for name in names}
    for name in wanted:
        if kinds[name] != "prices":
            raise ReadError(f"{name} is taken as an index, but is often not positive. Pass levels.")
    usable = [name for name in names if kinds[name] != "neither"]
    for name in given.values():
        if name not in usable:
            raise ReadError(
                f"{name} looks like neither prices nor returns. Pass other prices, or name another "
                "underlying."
            )
    others = [name for name in usable if name not in wanted and not is_known_index(name)]
    ready = [name for name in others if kinds[name] == "returns"]
    if ready:
        notes.append(Note(f"Taken as ready-made log returns, not prices: {first_few(ready)}."))
    pairs = _pair(wanted, others, usable, given, notes)

    with_returns = {*others, *pairs.values()}
    assets = [name for name in names if name in with_returns]
    used = {*wanted, *assets}
    unused = [name for name in names if name not in used]
    notes += [_note_unused(name, kinds[name]) for name in unused]
    # An index that was not asked for can still confirm a move.
    witnesses = [name for name in unused if kinds[name] == "prices"]
    sources, notices = drop_unfinished(sources, dict.fromkeys(wanted + assets), pairs, notes)
    screened = screen_series(sources, assets, wanted + witnesses, pairs)
    notices += [notice for notice in screened.notices if notice.series not in witnesses]
    y = {name: screened.levels[name] for name in wanted}
    X = {name: screened.returns[name] for name in assets}

    watched = _watched(y, X, pairs, sources, is_asked_by_name=indexes is not None)
    if may_refuse():
        require_usable(notice for notice in notices if notice.series in watched)
    for name, levels in y.items():
        _refuse_a_price(name, levels, sources.trust)
    calendars = calendars_of(watched, pairs)
    notes += [left_out_if_refused(notice).note() for notice in notices]
    notes += note_late_feeds(watched, calendars, sources)
    return Roles(y, X, pairs, calendars, notices, sources.trust, notes)


def _note_unused(name: str, kind: str) -> Note:
    if kind == "neither":
        return note_unusable(name)
    text = f"{name}: left out, because it is an index that was not asked for."
    return Note(text, topic="Left out, as indexes that were not asked for", subject=name)


def _watched(
    y: dict[str, Observations],
    X: dict[str, Observations],
    pairs: dict[str, str],
    sources: Sources,
    is_asked_by_name: bool,
) -> dict[str, Observations]:
    """The indexes that are to be forecast, and their underlyings, in the files' order."""
    newest = max(ends_of(y.values()))
    watched = {}
    for name, series in y.items():
        has_ended = newest - series.end > LONGEST_DELAY
        # A wide file keeps the columns of indexes that were discontinued. That is no fault.
        if not has_ended or is_asked_by_name or sources.file_ends[name] <= series.end:
            watched[name] = series
    underlyings = {pairs[name]: X[pairs[name]] for name in watched if name in pairs}
    watched = underlyings | watched
    return {name: watched[name] for name in sources.series if name in watched}


def split_by_week(roles: Roles) -> list[Roles]:
    """Indexes that trade at weekends apart from the others, since no calendar suits both."""
    groups: dict[bool, dict[str, Observations]] = {}
    for name, series in roles.y.items():
        trades_every_day = series.periods_per_year == CALENDAR_DAYS
        groups.setdefault(trades_every_day, {})[name] = series
    if len(groups) == 1:
        return [roles]
    parts = []
    for y in groups.values():
        pairs = _pairs_of(y, roles.pairs)
        of_others = set(roles.pairs.values()) - set(pairs.values())
        X = {name: series for name, series in roles.X.items() if name not in of_others}
        parts.append(replace(roles, y=y, X=X, pairs=pairs))
    return parts


def _choose_indexes(
    names: list[str], indexes: str | Sequence[str] | None, given: dict[str, str], notes: list[Note]
) -> list[str]:
    if isinstance(indexes, str):
        indexes = [indexes]
    if indexes is None:
        chosen = [name for name in names if is_known_index(name) or name in given]
        chosen = chosen or _guess_indexes(names, notes)
    else:
        asked = [require_series(name, names, ReadError) for name in indexes]
        chosen = list(dict.fromkeys([*asked, *given]))
    if not chosen:
        raise ReadError(
            f"None of {first_few(names, 8)} is a well-known volatility index. For the "
            "volatility and risk of prices, run `skdfm risk` on the same files (in Python, "
            "load_prices). Prices are not forecast here: add the file of an index, such as the "
            "VIX. If one of these is an index, name it with --index NAME or --index "
            "NAME=UNDERLYING (in Python, indexes= or underlyings=)."
        )
    return chosen


def _guess_indexes(names: list[str], notes: list[Note]) -> list[str]:
    guessed = list(filter(_LIKE_AN_INDEX.search, names))
    if guessed:
        text = f"Guessed from its name to be a volatility index: {first_few(guessed)}."
        notes.append(Note(text))
    return guessed


def note_unusable(name: str) -> Note:
    """The note on a series that is left out, as neither prices nor returns."""
    text = f"{name}: left out, because it looks like neither prices nor returns."
    return Note(text, topic="Left out, as neither prices nor returns", subject=name)


def _refuse_a_price(name: str, levels: Observations, trust: Trust) -> None:
    """The forecasters would pull it back toward its past, as they do an index."""
    if is_known_index(name) or _LIKE_AN_INDEX.search(name) or trust.covers_all([name]):
        return
    known = levels.values[~np.isnan(levels.values)]
    if is_known_underlying(name) or looks_like_a_price(known, levels.periods_per_year):
        raise ReadError(
            f"{name} looks like a price, and not like a volatility index, and prices are not "
            "forecast here. For a price's volatility, run `skdfm risk`, or pass the file of its "
            f"index too. If it is an index, pass --trust {name} (trust=)."
        )


def _pair(
    indexes: list[str],
    others: list[str],
    usable: list[str],
    given: dict[str, str],
    notes: list[Note],
) -> dict[str, str]:
    known = {}
    for index, underlying in find_underlyings(indexes, usable).items():
        known[str(index)] = str(underlying)
    known |= given
    if not known and len(indexes) == len(others) == 1 and not is_namesake_stock(others[0]):
        text = f"Guessed that {others[0]}, the only other series, underlies {indexes[0]}."
        notes.append(Note(text))
        return {indexes[0]: others[0]}
    return _pairs_of(indexes, known)


def _pairs_of(indexes: Iterable[str], pairs: dict[str, str]) -> dict[str, str]:
    """The pairs of some indexes, in their order."""
    return {index: pairs[index] for index in indexes if index in pairs}
