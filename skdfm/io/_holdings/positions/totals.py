"""Rows that are the sums of others. Each must add up, or it may be a holding."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skdfm._data.portfolio.currencies import currency_of
from skdfm.io._errors import ReadError, quote
from skdfm.io._holdings.layout.columns import ROUNDING
from skdfm.io._holdings.layout.rows import StatementRow
from skdfm.io._holdings.layout.tables import IsKnown
from skdfm.io._holdings.layout.words import cash_named, names_a_total, subject_of_total
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
from skdfm.utils._words import simplify


def without_totals(
    rows: list[StatementRow], is_known: IsKnown, notes: list[Note]
) -> list[StatementRow]:
    """Leave out the rows that say Total, and those without a name or a price."""
    names = {row.identity.name for row in rows}
    groups = _TextGroups(rows)
    of_totals = {name for name in names if not is_known(name) and _may_be_a_total(name, groups)}
    is_total = np.array([row.identity.name in of_totals and not _is_priced(row) for row in rows])
    if not is_total.any():
        return rows
    sums = _Sums(rows, is_total, groups)
    totals = np.flatnonzero(is_total).tolist()
    for position in totals:
        row = rows[position]
        if not sums.has(position):
            raise ReadError(
                f"{row.place}: {quote(row.identity.name)} has no prices, and its {row.size:,.10g} "
                f"is not the total of the holdings, {sums.sizes.sum():,.10g}. Correct or remove "
                "that row."
            )
    places = [rows[position].place for position in totals]
    notes.append(Note(f"passed over {first_few(places)}, as a total"))
    return [rows[position] for position in np.flatnonzero(~is_total)]


def _is_priced(row: StatementRow) -> bool:
    """A spreadsheet's row Total may add up the prices too."""
    return row.price > 0 and not any(map(names_a_total, row.texts))


@dataclass
class _TextGroups:
    """The rows that share a text, such as a sector's name. Few files need them."""

    rows: list[StatementRow]

    @cached_property
    def by_text(self) -> dict[str, list[int]]:
        by_text: dict[str, list[int]] = {}
        for position, row in enumerate(self.rows):
            for text in _texts_of(row):
                by_text.setdefault(text, []).append(position)
        return by_text


def _may_be_a_total(name: str, groups: _TextGroups) -> bool:
    """Whether a name is blank, says Total alone, or says it of a group."""
    subject = subject_of_total(name)
    if not name or subject == "":
        return True
    return subject is not None and subject in groups.by_text


class _Sums:
    """The sums that a total among some rows may be. No total counts in one."""

    def __init__(self, rows: list[StatementRow], is_total: Array, groups: _TextGroups) -> None:
        self._rows = rows
        self._totals = np.flatnonzero(is_total)
        self._groups = groups
        self.sizes = np.where(is_total, 0.0, [row.size for row in rows])

    def has(self, position: int) -> bool:
        """Whether a row is the sum of a stretch of rows beside it, or of a group."""
        total = abs(self._rows[position].size)  # the shorts' may have no sign
        for parts in self._parts(position):
            if abs(total - abs(parts.sum())) <= ROUNDING * np.abs(parts).sum():
                return True
        # No sum can check a total of amounts in several currencies.
        return any(map(names_a_total, _texts_of(self._rows[position]))) and self._are_mixed

    def _parts(self, position: int) -> Iterator[Array]:
        sizes = self.sizes
        n_before = self._totals.searchsorted(position)
        yield sizes
        for start in [*self._totals[:n_before][::-1], 0]:
            yield sizes[start:position]
        for stop in [*self._totals[n_before + 1 :], len(sizes)]:
            yield sizes[position:stop]
        yield sizes[sizes > 0]
        yield sizes[sizes < 0]
        yield sizes[[cash_named(row.identity.name) is None for row in self._rows]]
        for text in _texts_of(self._rows[position]):
            yield sizes[self._groups.by_text.get(subject_of_total(text) or text, [])]

    @cached_property
    def _are_mixed(self) -> bool:
        units: set[str] = set()
        for identity in {row.identity for row in self._rows}:
            units.update(identity.amount_units[:1] or [identity.unit])
        return len(set(map(currency_of, units)) - {""}) > 1


def _texts_of(row: StatementRow) -> set[str]:
    return set(map(simplify, row.texts))
