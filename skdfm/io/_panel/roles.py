"""Which series are indexes, and what underlies each."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from skdfm._data.quality import (
    has_subtracted_dividends,
    kind_of,
    looks_like_a_price,
    suspect_returns,
    suspects,
)
from skdfm._data.tickers import (
    find_underlyings,
    is_known_index,
    is_known_underlying,
    is_namesake_stock,
    require_series,
)
from skdfm._time.dates import CALENDAR_DAYS
from skdfm.io._errors import ReadError
from skdfm.io._panel.feeds import Findings, check_feeds, check_filled
from skdfm.io._panel.files import Sources
from skdfm.io._panel.observations import Observations, day
from skdfm.utils._listing import counted, first_few
from skdfm.utils._notes import Note, doubt

_LIKE_AN_INDEX = re.compile(r"vix(?![a-z])|volatil", re.IGNORECASE)


@dataclass(frozen=True)
class Roles:
    """The files' series as levels to forecast and as returns, each still on its own dates."""

    y: dict[str, Observations]
    X: dict[str, Observations]
    pairs: dict[str, str]
    findings: Findings
    notes: list[Note]


def assign_roles(
    sources: Sources, indexes: str | Sequence[str] | None, underlyings: Mapping[str, str] | None
) -> Roles:
    """Find the indexes and their underlyings among some series, and check how they end."""
    series = sources.series
    notes = list(sources.notes)
    names = list(series)
    given = {}
    for index, underlying in (underlyings or {}).items():
        found = require_series(underlying, names, ReadError)
        given[require_series(index, names, ReadError)] = found
    wanted = _choose_indexes(names, indexes, given, notes)

    kinds = {name: kind_of(series[name].values) for name in names}
    for name in wanted:
        if kinds[name] != "prices":
            raise ReadError(f"{name} is taken as an index, but is often not positive. Pass levels.")
    usable = [name for name in names if kinds[name] != "neither"]
    for name in given.values():
        if name not in usable:
            reason = _why_unusable(series[name])
            raise ReadError(f"{name} {reason}. Pass other prices, or name another underlying.")
    others = [name for name in usable if name not in wanted and not is_known_index(name)]
    ready = [name for name in others if kinds[name] == "returns"]
    if ready:
        notes.append(Note(f"Taken as ready-made log returns, not prices: {first_few(ready)}."))
    pairs = _pair(wanted, others, usable, given, notes)

    y = {}
    for name in wanted:
        y[name] = positive_levels(name, series[name], notes, is_index=True)
    X = {}
    sources_of_returns = {*others, *pairs.values()}
    for name in names:
        gives_returns = name in sources_of_returns
        if kinds[name] == "neither":
            notes.append(note_unusable(name, series[name]))
        elif gives_returns and kinds[name] == "returns":
            X[name] = series[name]
            dates = series[name].ticks.view("datetime64[us]")
            notes += suspect_returns(name, series[name].values, dates)
        elif gives_returns and name in y:
            X[name] = y[name].log_changes()
        elif gives_returns:
            X[name] = positive_levels(name, series[name], notes, is_index=False).log_changes()
        elif name not in wanted:
            text = f"{name}: left out, because it is an index that was not asked for."
            topic = "Left out, as indexes that were not asked for"
            notes.append(Note(text, topic=topic, subject=name))
    for name in y:
        y[name] = check_filled(name, y[name], notes, is_index=True)
        _doubt_a_price(name, y[name], notes)
    for name in dict.fromkeys(pairs.values()):
        X[name] = check_filled(name, X[name], notes, is_index=False)
    findings = check_feeds(y, X, pairs, sources, asked_by_name=indexes is not None)
    return Roles(y, X, pairs, findings, notes + findings.notes)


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
        parts.append(Roles(y, X, pairs, roles.findings, roles.notes))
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


def note_unusable(name: str, series: Observations) -> Note:
    """The note on a series that is left out, as neither prices nor returns."""
    text = f"{name}: left out, because it {_why_unusable(series)}."
    return Note(text, topic="Left out, as neither prices nor returns", subject=name)


def _why_unusable(series: Observations) -> str:
    """What is wrong with a series that is neither prices nor returns, to follow its name."""
    if has_subtracted_dividends(series.values):
        return "has negative prices, as subtracted dividends make them"
    return "looks like neither prices nor returns"


def _doubt_a_price(name: str, levels: Observations, notes: list[Note]) -> None:
    if is_known_index(name) or _LIKE_AN_INDEX.search(name):
        return
    if is_known_underlying(name) or looks_like_a_price(levels.values, levels.periods_per_year):
        text = (
            f"{name}: looks like a price, and not like a volatility index, so its forecast means "
            "little. For a price's volatility, run `skdfm risk`, or pass the file of its index "
            "too. If it is an index, put 'volatility' in its name."
        )
        notes.append(doubt(text))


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


def positive_levels(
    name: str, series: Observations, notes: list[Note], *, is_index: bool
) -> Observations:
    """A series of levels without those that cannot be right, with notes on those in doubt."""
    is_bad = series.values <= 0
    if is_bad.any():
        first = day(series.ticks[is_bad.argmax()])
        values = counted(is_bad.sum(), "value")
        text = f"{name}: took {values} not above zero as missing, from {first}."
        notes.append(Note(text, topic="Values not above zero count as missing", subject=name))
        series = Observations(series.ticks[~is_bad], series.values[~is_bad])
    dates = series.ticks[1:].view("datetime64[us]")
    notes += suspects(name, np.diff(np.log(series.values)), dates, is_index)
    return series
