"""Which of the user's events belong to which series."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from skdfm._data.events.parsing import read_schedule
from skdfm._data.events.schedule import Schedule
from skdfm._data.events.table import UNNAMED, Written, split_by_name
from skdfm._data.tickers import shares_its_ticker, spelling_of, stocks_of
from skdfm._time.dates import Dates
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._notes import doubt
from skdfm.utils._typing import Data
from skdfm.utils._warn import warn

#: For each series, the names that its events may be under: its own first.
Aliases = Sequence[Sequence[Hashable]]


def index_aliases(indexes: Sequence[Hashable], underlyings: Mapping[Any, Any]) -> Aliases:
    """An index's events may be under its underlying, which a stock's index knows by itself."""
    aliases = []
    for index in indexes:
        names = [index, *stocks_of(index)]
        if underlyings.get(index) is not None:
            names.append(underlyings[index])
        aliases.append(names)
    return aliases


def match_events(events: Data, aliases: Aliases, dates: Dates | None) -> dict[int, Schedule]:
    """The schedule of each series that has events, by its position."""
    if events is None:
        return {}
    if dates is None:
        raise SettingError(
            "`events` are dates, but these rows have none. Pass a DataFrame indexed by date."
        )
    schedules = {}
    for position, written in _sort_out(split_by_name(events), aliases).items():
        names = aliases[position]
        schedule = read_schedule(written, names[0], names)
        if len(schedule.days) > 0:
            schedules[position] = schedule
    return schedules


def _sort_out(by_name: dict[Hashable, Written], aliases: Aliases) -> dict[int, list[Written]]:
    if UNNAMED in by_name:
        if len(aliases) > 1:
            raise SettingError(
                f"The events have no ticker, and there are {len(aliases)} series. Say whose they "
                "are, with a table of ticker and date."
            )
        return {0: [by_name[UNNAMED]]}

    positions: dict[str, dict[int, None]] = {}
    for position, names in enumerate(aliases):
        for name in names:
            positions.setdefault(_key(name), {})[position] = None
    found: dict[int, list[Written]] = {}
    unmatched = []
    for name, written in by_name.items():
        if _key(name) not in positions:
            unmatched.append(repr(name))
        for position in positions.get(_key(name), ()):
            found.setdefault(position, []).append(written)
    if unmatched:
        known = first_few([repr(names[0]) for names in aliases])
        text = (
            f"The events of {first_few(unmatched)} match no series that is forecast ({known}), and "
            "are not used. Check their spelling, or leave them out."
        )
        warn(doubt(text))
    return dict(sorted(found.items()))


def _key(name: Hashable) -> str:
    """The earnings of CL, which is Colgate, say nothing of CL=F, which is oil."""
    if shares_its_ticker(name):
        return str(name)
    return spelling_of(name) or str(name)
