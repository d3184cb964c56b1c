"""Files that are read once, and then give the panels that `load_panel` and the commands need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from skdfm._data.panel import Panel
from skdfm._data.screen.findings import as_frame
from skdfm._data.tickers import find_series, is_known_index
from skdfm._time.clock import as_index, ticks_of
from skdfm.io._panel.align import Aligner
from skdfm.io._panel.feeds import is_behind
from skdfm.io._panel.files import read_sources
from skdfm.io._panel.frequency import to_frequency
from skdfm.io._panel.observations import day
from skdfm.io._panel.roles import Roles, assign_roles, split_by_week
from skdfm.io._panel.screen import carry_trust
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note, fold, texts_of


class NotedPanel(NamedTuple):
    """A panel, and the notes whose texts it holds."""

    panel: Panel
    notes: list[Note]


class Closes(NamedTuple):
    """One index's closes as its files have them, whatever other series they hold."""

    #: NaN for one that the screen has left out.
    levels: pd.Series
    periods_per_year: float
    #: The day of the last one, in ticks. A weekly or monthly row may be dated before it.
    last_day: int


@dataclass(frozen=True)
class Inputs:
    """The series of some files, each with its role."""

    #: Of all the series, whether or not they have a role.
    names: list[str]
    _roles: Roles
    _last_days: dict[str, int]

    @property
    def indexes(self) -> list[str]:
        """The names of those to forecast."""
        return list(self._roles.y)

    @property
    def notes(self) -> list[Note]:
        """All that there is to say of the files, before any panel is made of them."""
        return self._roles.notes

    @property
    def doubts(self) -> list[Note]:
        """What was wrong with the files, or may be, whichever panel is made of them."""
        return [note for note in self._roles.notes if note.is_doubt]

    def panel(self, frequency: str | None, *, ragged: bool) -> NotedPanel:
        """All the series on one calendar."""
        return _build_panel(self._roles, frequency, ragged)

    def panels_to_forecast(self, frequency: str | None) -> list[NotedPanel]:
        """One ragged panel, or two where only some of the indexes trade at weekends."""
        return [_build_panel(part, frequency, ragged=True) for part in split_by_week(self._roles)]

    def describe_cut(self, panel: Panel) -> list[str]:
        """A warning, if a panel lacks an index's latest closes. A holiday's print is no close."""
        end = _last_tick(panel.y)
        cut = []
        for name in panel.y:
            closes = self._roles.y[name].trimmed()
            calendar = self._roles.calendars.get(name)
            if calendar is not None and is_behind(closes.until(end), closes.end, calendar):
                cut.append(name)
        if not cut:
            return []
        return [
            f"{first_few(cut)}: closes after {day(end)} are cut off, so that all the series end "
            "together. Leave out ragged=False to keep them."
        ]

    def closes(self, index: str) -> Closes:
        """An index's own closes."""
        closes = self._roles.y[index]
        last_day = max(closes.end, self._last_days.get(index, closes.end))
        levels = pd.Series(closes.values, as_index(closes.ticks))
        return Closes(levels, closes.periods_per_year, last_day)


def load_inputs(
    paths: Sequence[Any],
    read_options: dict[str, Any],
    *,
    indexes: str | Sequence[str] | None,
    underlyings: Mapping[str, str] | None,
    asof: Any,
    trust: Any,
    more_indexes: Sequence[str] = (),
) -> Inputs:
    """Read files, with the arguments of `load_panel`.

    Where no `indexes` are named, those of `more_indexes` that the files have join the well-known.
    """
    sources = read_sources(paths, read_options, asof, trust)
    names = list(sources.series)
    found = set()
    for name in more_indexes:
        found.add(find_series(name, names))
    found.discard(None)
    if indexes is None and not all(map(is_known_index, found)):
        indexes = [name for name in names if is_known_index(name) or name in found]
    return Inputs(names, assign_roles(sources, indexes, underlyings), sources.last_days)


def _build_panel(roles: Roles, frequency: str | None, ragged: bool) -> NotedPanel:
    y = {name: series.trimmed() for name, series in roles.y.items()}
    X = {name: series.trimmed() for name, series in roles.X.items()}
    notes = list(roles.notes)
    notices = to_frequency(y, X, roles.pairs, frequency, roles.trust, notes)

    aligner = Aligner(y, X, roles.pairs, notes, roles.calendars, ragged=ragged)
    returns, levels = aligner.align()
    unpaired = [name for name in levels if name not in aligner.pairs]
    if unpaired:
        text = (
            f"No underlying for {first_few(unpaired)}. Add its prices, or name it with "
            "--index NAME=UNDERLYING (in Python, underlyings=)."
        )
        notes.append(Note(text))
    notices += aligner.notices
    notes += [notice.note() for notice in notices]
    carry_trust([returns, levels], returns, roles.trust)
    of_others = (roles.y.keys() | roles.X.keys()) - y.keys() - X.keys()
    notices = [notice for notice in roles.notices + notices if notice.series not in of_others]
    panel = Panel(
        X=returns,
        y=levels,
        underlyings=aligner.pairs,
        notes=texts_of(notes, doubts=False),
        warnings=fold([note for note in notes if note.is_doubt]),
        findings=as_frame(notices),
    )
    return NotedPanel(panel, notes)


def _last_tick(levels: pd.DataFrame) -> int:
    return int(ticks_of(levels.index[-1:])[0])
