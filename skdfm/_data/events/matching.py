"""Which of the user's events belong to which series."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from skdfm._data.events.parsing import Announcements, read_schedule
from skdfm._data.events.schedule import Schedule
from skdfm._data.events.table import UNNAMED, Written, split_by_name
from skdfm._data.tickers import shares_its_ticker, spelling_of, stocks_of
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._notes import doubt
from skdfm.utils._typing import Data
from skdfm.utils._warn import warn

#: For each series, the names that its events may be under: its own first.
Aliases = Sequence[Sequence[Hashable]]
#: More names than this that match nothing are a whole market's calendar.
_MOST_SLIPS = 5
#: As `difflib` measures it: AMZM is so like AMZN, and SPG is not so like SPY.
_LIKENESS = 0.7


def asset_aliases(assets: Sequence[Hashable]) -> Aliases:
    """An asset's events are under its own name."""
    return [[asset] for asset in assets]


def index_aliases(indexes: Sequence[Hashable], underlyings: Mapping[Any, Any]) -> Aliases:
    """An index's events may be under its underlying, which a stock's index knows by itself."""
    aliases = []
    for index in indexes:
        names = [index, *stocks_of(index)]
        if underlyings.get(index) is not None:
            names.append(underlyings[index])
        aliases.append(names)
    return aliases


class MatchedEvents(dict[Hashable, Schedule]):
    """Events that were matched to a whole panel's series. Any part of that panel may take them."""


def match_once(events: Data, aliases: Aliases) -> MatchedEvents:
    """Match and check some events now, for fits on some of these series each."""
    if not isinstance(events, MatchedEvents):
        return match_by_name(split_by_name(events), aliases)
    names = [its_aliases[0] for its_aliases in aliases]
    return MatchedEvents({name: events[name] for name in names if name in events})


def match_by_name(
    by_name: Mapping[Hashable, Written | Announcements], aliases: Aliases
) -> MatchedEvents:
    """The same, for events that have been taken apart, and may have been parsed."""
    matched = MatchedEvents()
    for position, written in _sort_out(by_name, aliases).items():
        schedule = read_schedule(written, aliases[position])
        if len(schedule.days) > 0:
            matched[aliases[position][0]] = schedule
    return matched


def match_events(events: Data, aliases: Aliases, has_dates: bool) -> dict[int, Schedule]:
    """The schedule of each series that has events, by its position."""
    if events is None:
        return {}
    if not has_dates:
        raise SettingError(
            "`events` are dates, but these rows have none. Pass a DataFrame indexed by date."
        )
    events = match_once(events, aliases)
    names = [its_aliases[0] for its_aliases in aliases]
    return {position: events[name] for position, name in enumerate(names) if name in events}


def _sort_out(
    by_name: Mapping[Hashable, Written | Announcements], aliases: Aliases
) -> dict[int, list[Written | Announcements]]:
    if UNNAMED in by_name and len(aliases) > 1:
        raise SettingError(
            f"Some events have no ticker, and there are {len(aliases)} series. Say whose they are, "
            "with a table of ticker and date, or name each file after its ticker."
        )
    positions: dict[str, set[int]] = {_key(UNNAMED): {0}}
    for position, names in enumerate(aliases):
        for name in names:
            positions.setdefault(_key(name), set()).add(position)
    found: dict[int, list[Written | Announcements]] = {}
    unmatched = []
    for name, written in by_name.items():
        its_positions = positions.get(_key(name), set())
        if not its_positions:
            unmatched.append(name)
        for position in its_positions:
            found.setdefault(position, []).append(written)
    if unmatched:
        _tell_of_unmatched(unmatched, aliases, found)
    return dict(sorted(found.items()))


def _tell_of_unmatched(
    unmatched: list[Hashable], aliases: Aliases, matched: Collection[int]
) -> None:
    """A calendar may have other companies too. But a slip would lose a series its events."""
    known = first_few([repr(names[0]) for names in aliases])
    listed = first_few(list(map(repr, unmatched)))
    problem = f"The events of {listed} match no series that is forecast ({known})"
    cure = "Spell them as the series are, in the table or the file's name, or leave them out."
    if not matched:
        raise SettingError(f"{problem}. {cure}")
    if len(unmatched) <= _MOST_SLIPS:
        lacking = [names for position, names in enumerate(aliases) if position not in matched]
        by_key = {_key(name): name for names in lacking for name in names}
        for name in unmatched:
            alike = get_close_matches(_key(name), by_key, n=1, cutoff=_LIKENESS)
            if alike:
                raise SettingError(f"{problem}, and {by_key[alike[0]]!r} has none. {cure}")
    warn(doubt(f"{problem}, and are not used. Check their spelling, or leave them out."))


def names_a_series(name: Hashable, aliases: Aliases) -> bool:
    """Whether events under this name would match any."""
    return any(_key(name) == _key(alias) for names in aliases for alias in names)


def _key(name: Hashable) -> str:
    """The earnings of CL, which is Colgate, say nothing of CL=F, which is oil."""
    if name is UNNAMED or shares_its_ticker(name):
        return str(name)
    return spelling_of(name) or str(name)
