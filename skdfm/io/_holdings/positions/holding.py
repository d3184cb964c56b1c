"""The rows of one holding."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

from skdfm._data.portfolio.currencies import pair_of
from skdfm._data.portfolio.symbols import symbol_of
from skdfm.io._errors import ReadError
from skdfm.io._holdings.layout.rows import Identity, StatementRow
from skdfm.io._holdings.layout.words import AssetClass, names_an_option, read_class
from skdfm.io._holdings.positions.trades import net_of

#: The kind of a holding that no prices fit.
UNPRICED = "unpriced"
#: What skdfm does not model, with the word that leaves them all out.
UNMODELLED = {AssetClass.OPTION: "options", AssetClass.DERIVATIVE: "derivatives"}
#: Such as ESH5 and CLZ24. So are a few shares in Frankfurt and São Paulo.
_CONTRACT = re.compile(r"[A-Z0-9]{1,4}[FGHJKMNQUVXZ]\d\d?")


@dataclass
class Holding:
    """The rows of one name and kind."""

    identity: Identity
    rows: list[StatementRow]
    kind: str = UNPRICED
    #: The name of its prices, or the currency that cash names. Else blank.
    series: str = ""
    is_renamed: bool = False
    #: Whether its series adds an exchange to its name, so that its price must show that it fits.
    needs_proof: bool = False

    @property
    def name(self) -> str:
        """What the file calls it."""
        return self.identity.name

    @cached_property
    def asset_class(self) -> AssetClass | None:
        """That which its terms or its name show, or else that which its row gives."""
        if self.identity.has_option_terms or any(map(names_an_option, self.identity.names)):
            return AssetClass.OPTION
        found = read_class(self.identity.asset_class)
        if found is AssetClass.CASH and pair_of(self.name) is not None:
            return AssetClass.DERIVATIVE  # as brokers list a trade of two currencies
        has_multiplier = any(row.multiplier > 1 for row in self.rows)
        is_future = symbol_of(self.name).is_future or (self.may_be_a_contract and has_multiplier)
        if is_future and found not in UNMODELLED:
            return AssetClass.FUTURE
        if found is None and self.identity.expires:
            return AssetClass.DERIVATIVE
        return found

    @property
    def may_be_a_contract(self) -> bool:
        """Whether its name has the form of a future's root, month and year."""
        return _CONTRACT.fullmatch(symbol_of(self.name).root) is not None

    @property
    def quantity(self) -> float:
        """NaN if any row lacks it."""
        return math.fsum(row.quantity for row in self.rows)

    @property
    def amount(self) -> float:
        """Its value or weight as the file has it. NaN if any row lacks it."""
        return math.fsum(row.amount for row in self.rows)

    @property
    def is_closed(self) -> bool:
        """Whether nothing of it is held. A future's value may be 0 while it is."""
        return not (
            net_of([row.quantity for row in self.rows])
            or net_of([row.amount for row in self.rows])
            or net_of([row.notional for row in self.rows])
        )

    def fault(self, text: str) -> ReadError:
        """An error that names it, and its first line."""
        return self.rows[0].fault(text)
