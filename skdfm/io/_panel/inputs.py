"""Files that are read once, and then give the panels that `load_panel` and the commands need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.filled import count_equal_closes, filled_levels
from skdfm._data.panel import FROZEN, Panel
from skdfm._data.tickers import find_series, is_known_index
from skdfm._time.clock import as_index, ticks_of
from skdfm.io._panel.align import Aligner
from skdfm.io._panel.feeds import is_behind
from skdfm.io._panel.files import read_sources
from skdfm.io._panel.frequency import to_frequency
from skdfm.io._panel.last_print import FROZEN_CLOSES
from skdfm.io._panel.observations import day
from skdfm.io._panel.roles import Roles, assign_roles, split_by_week
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note, texts_of
from skdfm.utils._typing import Array


class NotedPanel(NamedTuple):
    """A panel, and the notes whose texts it holds."""

    panel: Panel
    notes: list[Note]


class Closes(NamedTuple):
    """One index's closes as its files have them, whatever other series they hold."""

    levels: pd.Series
    #: Which of them are filled, frozen, partial or doubtful.
    is_in_doubt: Array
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
    def doubts(self) -> list[str]:
        """What may be wrong with the files, whichever panel is made of them."""
        return texts_of(self._roles.notes, doubts=True)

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
            closes = self._roles.y[name]
            calendar = self._roles.findings.calendars.get(name)
            if calendar is not None and is_behind(closes.until(end), closes.end, calendar):
                cut.append(name)
        if not cut:
            return []
        return [
            f"{first_few(cut)}: closes after {day(end)} are cut off, so that all the series end "
            "together. Pass ragged=True to keep them, and forecast with `forecast_panel`."
        ]

    def closes(self, index: str) -> Closes:
        """An index's own closes."""
        closes = self._roles.y[index]
        periods_per_year = closes.periods_per_year
        is_in_doubt = np.zeros(len(closes.values), dtype=bool)
        # The close at which a feed stuck is real.
        for stretch in filled_levels(closes.values[:, None], periods_per_year, FROZEN_CLOSES):
            is_in_doubt[stretch.start + 1 : stretch.stop] = True
        reason = self._roles.findings.doubtful.get(index)
        if reason == FROZEN:
            n_repeats = count_equal_closes(closes.log_changes().values) - 1
            is_in_doubt[-n_repeats:] = True
        elif reason is not None:
            is_in_doubt[-1] = True
        last_day = max(closes.end, self._last_days.get(index, closes.end))
        levels = pd.Series(closes.values, as_index(closes.ticks))
        return Closes(levels, is_in_doubt, periods_per_year, last_day)


def load_inputs(
    paths: Sequence[Any],
    read_options: dict[str, Any],
    *,
    indexes: str | Sequence[str] | None,
    underlyings: Mapping[str, str] | None,
    asof: Any,
    more_indexes: Sequence[str] = (),
) -> Inputs:
    """Read files, with the arguments of `load_panel`.

    Where no `indexes` are named, those of `more_indexes` that the files have join the well-known.
    """
    sources = read_sources(paths, read_options, asof)
    names = list(sources.series)
    found = set()
    for name in more_indexes:
        found.add(find_series(name, names))
    found.discard(None)
    if indexes is None and not all(map(is_known_index, found)):
        indexes = [name for name in names if is_known_index(name) or name in found]
    return Inputs(names, assign_roles(sources, indexes, underlyings), sources.last_days)


def _build_panel(roles: Roles, frequency: str | None, ragged: bool) -> NotedPanel:
    y = dict(roles.y)
    X = dict(roles.X)
    notes = list(roles.notes)
    to_frequency(y, X, roles.pairs, frequency, notes)

    aligner = Aligner(y, X, roles.pairs, notes, ragged=ragged, late=roles.findings.late)
    returns, levels = aligner.align()
    unpaired = [name for name in levels if name not in aligner.pairs]
    if unpaired:
        text = (
            f"No underlying for {first_few(unpaired)}. Add its prices, or name it with "
            "--index NAME=UNDERLYING (in Python, underlyings=)."
        )
        notes.append(Note(text))
    doubtful = {}
    for name, reason in roles.findings.doubtful.items():
        is_in_panel = name in levels or name in aligner.pairs.values()
        if is_in_panel and (roles.X | roles.y)[name].end <= _last_tick(levels):
            doubtful[name] = reason
    panel = Panel(
        X=returns,
        y=levels,
        underlyings=aligner.pairs,
        notes=texts_of(notes, doubts=False),
        warnings=texts_of(notes, doubts=True),
        doubtful=doubtful,
    )
    return NotedPanel(panel, notes)


def _last_tick(levels: pd.DataFrame) -> int:
    return int(ticks_of(levels.index[-1:])[0])
