"""A portfolio's positions, as they were understood."""

from dataclasses import dataclass, field

import pandas as pd

# The kinds of position.
ASSET = "asset"
PROXY = "proxy"
FUTURE = "future"
CASH = "cash"

#: Weights whose sizes add up to more than this are likely percentages, or money.
MOST_LEVERAGE = 10

HOLDINGS_COLUMNS = ["series", "kind", "quantity", "currency", "value", "exposure", "weight", "name"]


@dataclass(frozen=True, eq=False)
class Holdings:
    """A portfolio that is ready for `portfolio_risk`. `load_holdings` makes it.

    Attributes
    ----------
    table : DataFrame
        One row for each position, with its lots and trades added up.

        - `series`: the prices that give its returns; for cash, such as "USD cash".
        - `kind`: "asset", "future", "cash", or "proxy" where the prices are another asset's.
        - `quantity`: shares, contracts or units of cash. NaN where the file gives none.
        - `currency`: that of its prices. Blank where nothing shows it.
        - `value`, `exposure`: in the portfolio's currency. They differ for a future, whose value
          is 0 and whose exposure is its notional. NaN for weights of an unknown value.
        - `weight`: the exposure over the portfolio's value.
        - `name`, as the file has it, and then the file's other columns of text.
    value : float or None
        What the portfolio is worth, where that is known.
    currency : str or None
        The portfolio's, where it is known.
    hedged : bool
        Whether its currency risk is hedged.
    left_out : list of str
        The holdings that `without` has left out.
    coverage : float
        The share of the file's gross amount that the rest make up. NaN where it is not known.
    notes : list of str
        How the file was read, and which rows are no positions.

    See Also
    --------
    skdfm.io.load_holdings : Reads it from a file.
    skdfm.risk.portfolio_risk : Its risk.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdfm.io import load_holdings
    >>> closes = pd.DataFrame({"SPY": [495.0, 500.0]}, pd.date_range("2024-06-03", periods=2))
    >>> book = pd.DataFrame({"Symbol": ["SPY", "Cash"], "Quantity": [8, 1000]})
    >>> load_holdings(book, closes).table["weight"].tolist()
    [0.8, 0.2]
    """

    table: pd.DataFrame
    value: float | None
    currency: str | None
    hedged: bool = False
    left_out: list[str] = field(default_factory=list)
    coverage: float = 1.0
    notes: list[str] = field(default_factory=list)
    #: By row and column of `table`, where a position's lots differ: the share that has each text.
    _lots: dict[tuple[int, str], dict[str, float]] = field(default_factory=dict, repr=False)

    def split(self, column: str) -> pd.DataFrame:
        """Split each position whose lots differ in one column, such as that of their accounts.

        Parameters
        ----------
        column : str
            One of `table`'s.

        Returns
        -------
        DataFrame
            `series`, `kind`, `currency`, `weight`, and that column's text as `group`.
        """
        lots = []
        for position, row in self.table.to_dict("index").items():
            whole = {"" if pd.isna(row[column]) else row[column]: 1.0}
            for text, share in self._lots.get((position, column), whole).items():
                weight = share * row["weight"]
                lots.append([row["series"], row["kind"], row["currency"], weight, text])
        return pd.DataFrame(lots, columns=["series", "kind", "currency", "weight", "group"])


def cash_series(currency: str) -> str:
    """What cash is called among the series."""
    return f"{currency} cash".strip()
