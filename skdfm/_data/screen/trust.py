"""The series and rows that the screen must take as real."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.screen.findings import Finding, Notice, require_usable, tell
from skdfm._data.table import Table
from skdfm._data.tickers import find_series, is_factor_name
from skdfm._time.clock import DAY, ticks_of
from skdfm._time.dates import Dates, parse_timestamp
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array

#: The key of `DataFrame.attrs` under which a loader's tables carry their trust to a model.
ATTRIBUTE = "trust"

#: As a name. It is also how ``trust=True`` is written in `attrs`.
EVERY_SERIES = "*"

#: A series, with a date or a row's number, or with None for all its rows.
_Statement = tuple[Hashable, pd.Timestamp | int | None]


@dataclass(frozen=True)
class Trust:
    """What the user says is real, or what an earlier screen has settled."""

    statements: tuple[_Statement, ...] = ()

    @classmethod
    def read(cls, setting: Any, *tables: Any) -> Trust:
        """The setting `trust`, with what some tables carry."""
        statements = list(_read_statements(setting))
        for table in tables:
            if isinstance(table, pd.DataFrame | pd.Series):
                statements += _read_statements(table.attrs.get(ATTRIBUTE))
        return cls(tuple(statements))

    @classmethod
    def of_series(cls, names: Iterable[Hashable]) -> Trust:
        """Some series, on all their rows."""
        return cls(tuple(product(names, [None])))

    @classmethod
    def of_rows(cls, table: Table, rows: Iterable[int]) -> Trust:
        """Every series of a table, on some of its rows."""
        return cls(tuple(product(table.columns, rows)))

    def __or__(self, other: Trust) -> Trust:
        return Trust(tuple(dict.fromkeys([*self.statements, *other.statements])))

    def covers_all(self, names: Iterable[Hashable]) -> bool:
        """Whether some series are all trusted as a whole, so that there is nothing to look for."""
        trusted = {name for name, row in self._in_force if row is None}
        return EVERY_SERIES in trusted or trusted.issuperset(names)

    @property
    def _in_force(self) -> tuple[_Statement, ...]:
        """What a caller has settled counts now, but is not kept for a model's later updates."""
        return self.statements + (_settled.get() or Trust()).statements

    def as_texts(self) -> list[str]:
        """The statements of a loader, in a form that `attrs` can take into a Parquet file."""
        texts = []
        for name, row in self.statements:
            texts.append(f"{name}={row.date()}" if isinstance(row, pd.Timestamp) else str(name))
        return texts

    def covers(self, table: Table, column: int, rows: Array | None = None) -> bool:
        """Whether a series is trusted as a whole, or on any of some rows."""
        if is_factor_name(table.columns[column]):  # it is no price, and may be another's lag
            return True
        for name, row in self._in_force:
            has_row = row is None or (rows is not None and _is_among(row, rows, table))
            if has_row and _is_named(name, table, column):
                return True
        return False

    def covers_date(self, name: Hashable, tick: int) -> bool:
        """The same for one series on one date."""
        one_row = Table(np.empty((1, 1)), [name], Dates.local(np.array([tick])))
        return self.covers(one_row, 0, np.array([0]))

    def doubted(self, findings: Iterable[Finding], table: Table) -> list[Finding]:
        """The findings that it does not overrule."""
        return [each for each in findings if not self.covers(table, each.column, each.rows)]


def _is_named(name: Hashable, table: Table, column: int) -> bool:
    own_name = table.columns[column]
    if name in (own_name, EVERY_SERIES):
        return True
    return name not in table.columns and find_series(name, [own_name]) is not None


def _is_among(row: pd.Timestamp | int, rows: Array, table: Table) -> bool:
    if isinstance(row, int):
        return row in rows
    if table.dates is None:
        return False
    (tick,) = ticks_of(pd.DatetimeIndex([row]))
    return tick // DAY in table.dates.clock[rows] // DAY


def _read_statements(setting: Any) -> Iterator[_Statement]:
    if setting is None or setting is False:
        return
    if setting is True:
        yield EVERY_SERIES, None
    elif isinstance(setting, Trust):
        yield from setting.statements
    elif isinstance(setting, Mapping):
        for name, rows in setting.items():
            for row in np.atleast_1d(np.array(rows, dtype=object)):
                yield name, _read_row(row)
    elif isinstance(setting, str):
        yield _read_text(setting)
    elif isinstance(setting, Integral):
        yield int(setting), None
    elif isinstance(setting, Iterable):
        for each in setting:
            yield from _read_statements(each)
    else:
        raise SettingError(
            f"`trust` must name series, as in 'PCG' or 'PCG=2019-01-14', or be a list of such, or "
            f"a dict of dates by series; got {setting!r}."
        )


def _read_text(text: str) -> _Statement:
    """A ticker may have an equals sign of its own, as CL=F has."""
    name, _, date = text.rpartition("=")
    if name and date[:1].isdecimal():
        return name, _read_row(date)
    return text, None


def _read_row(row: Any) -> pd.Timestamp | int | None:
    if row is None:
        return None
    if isinstance(row, Integral):
        return int(row)
    date = parse_timestamp(row)
    if date is pd.NaT:
        raise SettingError(f"`trust` has {row!r}, which is no date. Write it as 2019-01-14.")
    return date.tz_localize(None).normalize()


_settled: ContextVar[Trust | None] = ContextVar("settled", default=None)


@contextmanager
def inner_fits(settled: Any = None) -> Iterator[None]:
    """For a caller that fits models through their public methods, at origins of its own choosing.

    Their screens then trust what is `settled`, and leave out what they would refuse.
    """
    token = _settled.set(Trust.read([_settled.get(), settled]))
    try:
        yield
    finally:
        _settled.reset(token)


def may_refuse() -> bool:
    """Whether it is the user who asks for this fit."""
    return _settled.get() is None


def admit(notices: list[Notice]) -> None:
    """At an estimator's door: refuse what could be real, and warn of the rest."""
    if may_refuse():
        require_usable(notices)
    tell(notices)
