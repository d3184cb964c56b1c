"""One row of holdings, once its cells are understood."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.grid import Cell, cell_at
from skdfm.io._holdings.layout.columns import HoldingColumns
from skdfm.io._holdings.layout.tables import StatementTable
from skdfm.io._holdings.layout.words import (
    Action,
)

Group = TypeVar("Group")


class Identity(NamedTuple):
    """All that tells one holding's rows from another's."""

    #: Its ticker, and then its description and codes. None is blank.
    names: tuple[str, ...]
    asset_class: str = ""
    #: The unit of its prices, such as USD or GBX.
    unit: str = ""
    #: Those that its amount may be in. Empty where nothing says.
    amount_units: tuple[str, ...] = ()
    has_option_terms: bool = False
    expires: bool = False

    @property
    def name(self) -> str:
        """What to call it."""
        return self.names[0] if self.names else ""


@dataclass(slots=True, eq=False)
class StatementRow:
    """One row. A number that it lacks is NaN, and a short's quantity and amounts are negative."""

    table: StatementTable
    columns: HoldingColumns
    position: int
    identity: Identity
    quantity: float
    #: A value or a weight.
    amount: float
    notional: float
    price: float
    #: What was paid for a share.
    cost: float
    multiplier: float
    action: Action | None
    is_lot: bool
    #: As they are written.
    date: str
    trade_date: str
    #: False for contracts whose multiplier is not given.
    has_units: bool = True

    @property
    def place(self) -> str:
        """Where it is, for a message."""
        return self.table.place_of(self.position)

    @property
    def size(self) -> float:
        """Its amount, or else its quantity."""
        return self.quantity if math.isnan(self.amount) else self.amount

    @property
    def stated_value(self) -> float:
        """Its amount, or else its quantity at its own price."""
        return self.units * self.price if math.isnan(self.amount) else self.amount

    @property
    def units(self) -> float:
        """Its quantity times any multiplier."""
        if self.multiplier > 0:
            return self.quantity * self.multiplier
        return self.quantity if self.has_units else math.nan

    @property
    def texts(self) -> list[str]:
        """Its cells that are not blank."""
        return list(filter(None, self.table.labels(self.position)))

    def cell(self, column: int | None) -> Cell:
        """One of its cells, as it is stored."""
        return "" if column is None else cell_at(self.table.rows[self.position], column)

    def fault(self, text: str) -> ReadError:
        """An error that names it."""
        return ReadError(f"{self.place}: {quote(self.identity.name)} {text}")


def grouped(
    rows: list[StatementRow], key: Callable[[StatementRow], Group]
) -> dict[Group, list[StatementRow]]:
    """Some rows by their name, say, or by their table, in the order in which each first comes."""
    groups: dict[Group, list[StatementRow]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def not_netted(row: StatementRow) -> ReadError:
    """The error for a row of a list of trades that is neither a purchase nor a sale."""
    return ReadError(
        f"it is a list of trades, and what {quote(row.cell(row.columns.action))} on {row.place} "
        "does to the holdings or the cash is not sure. Export the positions instead."
    )
