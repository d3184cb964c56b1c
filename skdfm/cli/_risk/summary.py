"""A portfolio's risk as sentences and tables, for a terminal and for a report."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from skdfm._data.events.schedule import Schedule
from skdfm._data.portfolio.holdings import Holdings
from skdfm._data.returns import PORTFOLIO
from skdfm._time.dates import show_date
from skdfm.cli._display.formats import Part
from skdfm.cli._risk.stresses import has_portfolio
from skdfm.cli._values import one_line
from skdfm.risk import PortfolioRisk
from skdfm.utils._listing import counted, first_few

#: A terminal gets this many series. The report and the data have them all.
_MOST_ROWS = 20
_TEST_SIZE = 0.05
OURS = "skdfm"
_RIVAL = "historical simulation"

MEASURES = (
    "The value at risk is the loss that should be exceeded {chance} of the time, and the shortfall "
    "the mean of those worse losses. Volatility is per year."
)
TESTS = (
    "A breach is a loss above the value at risk of the close before. Kupiec's test asks whether "
    "their number is right, and Christoffersen's also whether they come at random: under 0.05 says "
    "no. Basel's zone judges the last 250 closes. The pinball loss weighs each miss by its size, "
    "and lower is better. Historical simulation takes the quantile of the 250 returns before each."
)


@dataclass(frozen=True)
class RiskSummary:
    """All that a run has found."""

    risk: PortfolioRisk
    #: That of the `subject`, in money, where it is known.
    value: float | None
    stresses: pd.DataFrame
    events: Mapping[Hashable, Schedule] = field(default_factory=dict)
    holdings: Holdings | None = None

    @cached_property
    def nearest(self) -> pd.DataFrame:
        """Each asset's row for the first horizon, the largest contribution or loss first."""
        table = self.risk.table
        rows = table[table["horizon"] == table["horizon"].min()].set_index("series")
        if has_portfolio(self.risk):
            return rows.drop(PORTFOLIO).sort_values("contribution", ascending=False, kind="stable")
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
        return self.risk.table[self.risk.table["series"] == self.subject]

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

    def stress_parts(self) -> list[Part]:
        """The table of stresses, if there are any."""
        if self.stresses.empty:
            return []
        if not has_portfolio(self.risk):
            return [self.stresses.map(_change).rename_axis("price change").reset_index()]
        returns = self.stresses.loc[PORTFOLIO]
        weights = self.nearest["weight"]
        gains = self.stresses.loc[weights.index].mul(weights, axis=0)
        columns = {"stress": returns.index.map(one_line), "portfolio": returns.map(_change)}
        if self.value is not None:
            columns["in money"] = (returns * self.value).map(show_money)
        if len(weights) > 1:
            columns["loses most"] = gains.idxmin().where(gains.min() < 0, "").map(one_line)
        return [pd.DataFrame(columns)]


def show_percent(fraction: float, decimals: int = 2) -> str:
    """A fraction in percent. Blank for NaN."""
    if math.isnan(fraction):
        return ""
    return f"{fraction:z.{decimals}%}"


def show_money(amount: float) -> str:
    """In whole units, or with cents where it is small."""
    if abs(amount) < 100:
        return f"{amount:z,.2f}"
    return f"{amount:z,.0f}"


def show_worth(amount: float, holdings: Holdings | None) -> str:
    """An amount, with the portfolio's currency where that is known."""
    if holdings is None or holdings.currency is None:
        return show_money(amount)
    return f"{show_money(amount)} {holdings.currency}"


def say_coverage(holdings: Holdings) -> str:
    """What share of the book a result covers, where some holdings are left out."""
    names = first_few(holdings.left_out)
    if math.isnan(holdings.coverage):
        return f"This covers an unknown share of the book, since nothing values all of {names}."
    share = math.floor(1000 * holdings.coverage) / 1000  # so that it never rounds to 100%
    return f"This covers {share:.1%} of the book's gross amount, without {names}."


def _change(fraction: float) -> str:
    return f"{fraction:+z.2%}"


def verdict(summary: RiskSummary) -> str:
    """What a manager should know, in a few sentences."""
    rows = summary.rows
    first = rows.iloc[0]
    last = rows.iloc[-1]
    who = summary.name
    if summary.value is not None:
        who += f", worth {show_worth(summary.value, summary.holdings)},"
    elif not has_portfolio(summary.risk) and len(summary.nearest) > 1:
        who += f", the riskiest of these {len(summary.nearest)} assets,"
    text = (
        f"There is a {_chance(summary)} chance that {who} loses more than "
        f"{summary.loss(first['value_at_risk'])} from {show_date(first['origin'])} to "
        f"{show_date(first['date'])}. Such a loss would average "
        f"{summary.loss(first['expected_shortfall'])}."
    )
    if summary.holdings is not None and summary.holdings.left_out:
        text = f"{say_coverage(summary.holdings)} {text}"
    if len(rows) > 1:
        text += (
            f" By {show_date(last['date'])}, it has that chance of losing more than "
            f"{summary.loss(last['value_at_risk'])}."
        )
    largest = summary.nearest.iloc[0]
    if len(summary.nearest) > 1 and largest["contribution"] > 0:  # it is NaN where none has any
        text += f" {largest.name} brings the most risk: {largest['contribution']:.0%} of it."
    days = summary.event_days
    coming = days[days.between(first["origin"], last["date"])]
    if len(coming) > 0:
        events = [f"{asset} on {show_date(day)}" for asset, day in coming.items()]
        text += f" These figures allow for the events of {first_few(events, 3)}."
    return text


def _chance(summary: RiskSummary) -> str:
    return f"{100 * (1 - summary.level):.3g}%"


def measures_key(summary: RiskSummary) -> str:
    """What the tables' columns mean."""
    return MEASURES.format(chance=_chance(summary))


def horizons_table(summary: RiskSummary) -> pd.DataFrame:
    """The subject's risk over each horizon."""
    rows = summary.rows
    columns = {
        "horizon": rows["horizon"].map(str),
        "to": rows["date"].map(show_date),
        "volatility": (rows["volatility"] / 100).map(lambda fraction: show_percent(fraction, 1)),
        "value at risk": rows["value_at_risk"].map(summary.loss),
        "shortfall": rows["expected_shortfall"].map(summary.loss),
    }
    return pd.DataFrame(columns)


def holdings_key(summary: RiskSummary) -> str:
    """What the table of holdings shows."""
    horizon = summary.nearest["horizon"].iloc[0]
    span = "to its next close" if horizon == 1 else f"over its next {horizon} closes"
    if not has_portfolio(summary.risk):
        return f"Each asset {span}, the riskiest first."
    return (
        f"Each holding {span}, with losses as shares of its own value. Its contribution is its "
        "share of the portfolio's variance. Its component is its part of the portfolio's value at "
        "risk, and a hedge's is negative."
    )


def holdings_table(summary: RiskSummary) -> pd.DataFrame:
    """Each asset's risk over the first horizon."""
    rows = summary.nearest
    table = pd.DataFrame({"series": rows.index.map(one_line)}, rows.index)
    if rows["origin"].nunique() > 1:
        table["as of"] = rows["origin"].map(show_date)
    if has_portfolio(summary.risk):
        table["weight"] = [show_percent(weight, 1) for weight in rows["weight"]]
        table["contribution"] = [show_percent(share, 1) for share in rows["contribution"]]
        table["component"] = rows["component_value_at_risk"].map(show_percent)
    table["volatility"] = [show_percent(volatility / 100, 1) for volatility in rows["volatility"]]
    table["value at risk"] = rows["value_at_risk"].map(show_percent)
    table["shortfall"] = rows["expected_shortfall"].map(show_percent)
    return table


def record_sentence(summary: RiskSummary) -> str:
    """How the value at risk has done: the subject's, and then the others'."""
    record = summary.risk.record
    series = record.index.get_level_values("series")
    text = f"There are too few rows to test the value at risk of {summary.name}."
    if summary.subject in series:
        ours = record.loc[summary.subject, OURS]
        rival = record.loc[summary.subject, _RIVAL]
        start = show_date(summary.risk.history(summary.subject).index[0])
        text = (
            f"Since {start}, the value at risk of {summary.name} was breached on "
            f"{ours['breaches']} of {counted(ours['observations'], 'close')}, against "
            f"{ours['expected']:.1f} expected and {rival['breaches']} for historical simulation. "
            f"Its pinball loss is {_against(ours['pinball_loss'], rival['pinball_loss'])} "
            f"historical simulation's, and its Basel zone is {ours['zone']}."
        )
        if min(ours["kupiec_pvalue"], ours["christoffersen_pvalue"]) < _TEST_SIZE:
            text += " The tests doubt it, so take it with care."
    others = record[series != summary.subject]
    if len(summary.nearest) > 1 and len(others) > 0:
        totals = others.groupby("model")[["breaches", "expected"]].sum()
        who = "the holdings" if has_portfolio(summary.risk) else "the other assets"
        breaches = counted(totals.loc[OURS, "breaches"], "breach", "breaches")
        text += (
            f" That of {who} had {breaches} in all, against "
            f"{totals.loc[OURS, 'expected']:,.0f} expected and "
            f"{totals.loc[_RIVAL, 'breaches']:,} for historical simulation."
        )
    return text


def _against(loss: float, rival_loss: float) -> str:
    if rival_loss == 0:
        return "above"
    side = "below" if loss < rival_loss else "above"
    return f"{abs(loss / rival_loss - 1):.0%} {side}"


def record_table(summary: RiskSummary, series: list[Hashable]) -> pd.DataFrame:
    """The tests of those of some series that have any."""
    record = summary.risk.record
    tested = set(record.index.get_level_values("series"))
    rows = record.loc[[name for name in series if name in tested]].reset_index()
    columns = {
        "series": rows["series"].map(one_line),
        "model": rows["model"].replace(_RIVAL, "historical"),
        "breaches": rows["breaches"].map(str),
        "expected": rows["expected"].map("{:.1f}".format),
        "pinball": [show_percent(loss, 4) for loss in rows["pinball_loss"]],
        "Kupiec": rows["kupiec_pvalue"].map("{:.3f}".format),
        "Christoffersen": rows["christoffersen_pvalue"].map("{:.3f}".format),
        "zone": rows["zone"],
    }
    return pd.DataFrame(columns)


def terminal_parts(summary: RiskSummary) -> list[Part]:
    """The whole result, for a terminal."""
    parts: list[Part] = [verdict(summary), horizons_table(summary), measures_key(summary)]
    n_assets = len(summary.nearest)
    if n_assets > 1:
        parts += [holdings_key(summary), holdings_table(summary)[:_MOST_ROWS]]
    if n_assets > _MOST_ROWS:
        parts.append(f"--format csv and --report give {n_assets - _MOST_ROWS} more.")
    parts += [*summary.stress_parts(), record_sentence(summary)]
    shown = [summary.subject]
    if not has_portfolio(summary.risk):
        shown = summary.nearest.index[:_MOST_ROWS].tolist()
    tests = record_table(summary, shown)
    if not tests.empty:
        parts += [tests, TESTS]
    return parts
