"""All that a run of `skdfm risk` has found."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from skdfm._data.events.schedule import Schedule
from skdfm._data.portfolio.holdings import Holdings
from skdfm._data.returns import PORTFOLIO
from skdfm._time.dates import show_date
from skdfm.cli._risk.amounts import show_money, show_percent
from skdfm.cli._risk.stresses import Stresses, has_portfolio
from skdfm.risk import PortfolioRisk
from skdfm.utils._listing import first_few

OURS = "skdfm"
RIVAL = "historical simulation"
#: Every amount in the tables of a portfolio that is worth less has its cents.
_SMALLEST_WITHOUT_CENTS = 10_000


@dataclass(frozen=True)
class RiskSummary:
    """All that a run has found."""

    risk: PortfolioRisk
    #: That of the `subject`, in money, where it is known.
    value: float | None
    stresses: Stresses
    events: Mapping[Hashable, Schedule] = field(default_factory=dict)
    holdings: Holdings | None = None
    benchmark: Holdings | None = None
    #: What `PortfolioRisk.by` gave for each --by.
    groups: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @cached_property
    def nearest(self) -> pd.DataFrame:
        """Each asset's row for the first horizon, the largest contribution or loss first."""
        table = self.risk.table
        rows = table[table["horizon"] == table["horizon"].min()].set_index("series")
        if has_portfolio(self.risk):
            holdings = rows.loc[self.risk.weights.index]
            return holdings.sort_values("contribution", ascending=False, kind="stable")
        return rows.sort_values("value_at_risk", ascending=False, kind="stable")

    @property
    def subject(self) -> Hashable:
        """The series that the words are about: the portfolio, or else the riskiest asset."""
        if has_portfolio(self.risk):
            return PORTFOLIO
        return self.nearest.index[0]

    @property
    def name(self) -> str:
        """The subject, in a sentence."""
        return "the portfolio" if has_portfolio(self.risk) else str(self.subject)

    @property
    def rows(self) -> pd.DataFrame:
        """The subject's rows of the table."""
        return self.rows_of(self.subject)

    @property
    def span(self) -> str:
        """The first horizon, which the parts of the risk are shown for."""
        horizon = self.nearest["horizon"].iloc[0]
        return "to the next close" if horizon == 1 else f"over the next {horizon} closes"

    @cached_property
    def by_holding(self) -> pd.DataFrame:
        """Each holding's parts, with the cash and any asset of the benchmark's."""
        return self.risk.by("series")

    def first_row(self, series: str) -> pd.Series:
        """That of the portfolio, the benchmark or their difference, for the first horizon."""
        return self.rows_of(series).iloc[0]

    def rows_of(self, series: Hashable) -> pd.DataFrame:
        """One series' rows of the table."""
        return self.risk.table[self.risk.table["series"] == series]

    @property
    def level(self) -> float:
        """That of the value at risk."""
        return float(self.risk.table["level"].iloc[0])

    @property
    def title(self) -> str:
        """A report's heading."""
        what = "Portfolio risk"
        if not has_portfolio(self.risk):
            what = f"Risk of {first_few(self.nearest.index.tolist(), 3)}"
        return f"{what} on {show_date(self.rows['origin'].iloc[0])}"

    @property
    def event_days(self) -> pd.Series:
        """The day of each event of the subject, or of its holdings, by asset. Earliest first."""
        assets = self.nearest.index if has_portfolio(self.risk) else [self.subject]
        days = {}
        for asset in assets:
            if asset in self.events:
                days[asset] = pd.Series(self.events[asset].to_index())
        if not days:
            return pd.Series(pd.DatetimeIndex([]))
        return pd.concat(days).droplevel(-1).sort_values(kind="stable")

    def loss(self, fraction: float) -> str:
        """A share of the subject's value, and first its amount where that is known."""
        if self.value is None:
            return show_percent(fraction)
        return f"{show_money(fraction * self.value)} ({show_percent(fraction)})"

    def amount(self, fraction: float) -> str:
        """The same, as one number."""
        if self.value is None or math.isnan(fraction):
            return show_percent(fraction)
        if self.value < _SMALLEST_WITHOUT_CENTS:
            return f"{fraction * self.value:z,.2f}"
        return f"{fraction * self.value:z,.0f}"


def held(parts: pd.DataFrame) -> pd.DataFrame:
    """Some groups' rows, without those that only the benchmark has."""
    return parts[(parts["weight"] != 0) | (parts["contribution"].abs() > 0)]


def largest(parts: pd.DataFrame, column: str, most: int | None = None) -> pd.DataFrame:
    """Some groups' rows for the first horizon, from the highest of one column to the lowest.

    Past the `most` that are furthest from 0, the others are added up in a last row.
    """
    rows = parts[parts["horizon"] == parts["horizon"].min()].set_index("group")
    rows = rows.select_dtypes("float")
    if rows["weight"].isna().any():  # the factors, whose order says something
        return rows
    rows = rows.sort_values(column, ascending=False, kind="stable")
    ranks = rows[column].abs().rank(ascending=False, method="first", na_option="bottom")
    return with_others(rows, ranks, most)


def with_others(rows: pd.DataFrame, ranks: pd.Series, most: int | None) -> pd.DataFrame:
    """The rows with the `most` first ranks, and then the sum of the others, if they are several."""
    if most is None or len(rows) <= most + 1:
        return rows
    is_shown = ranks.to_numpy() <= most
    others = rows[~is_shown].sum(min_count=1).rename(f"{len(rows) - most} others")
    return pd.concat([rows[is_shown], others.to_frame().T])
