"""A portfolio's risk as the sections of a report."""

from functools import partial
from typing import Any

import pandas as pd

from skdfm._data.portfolio.holdings import CASH, HOLDINGS_COLUMNS
from skdfm._data.returns import ACTIVE
from skdfm.cli._display.formats import as_text
from skdfm.cli._display.report import Figure, Section
from skdfm.cli._risk.amounts import say_coverage
from skdfm.cli._risk.figures import breaches, share_bars, volatility_path
from skdfm.cli._risk.sentences import NO_FACTOR, chance, record_sentence
from skdfm.cli._risk.stresses import has_portfolio
from skdfm.cli._risk.summary import RiskSummary, held, largest
from skdfm.cli._risk.tables import (
    LATEST_ROWS,
    active_table,
    assets_table,
    benchmark_table,
    breaches_table,
    exposures_table,
    horizons_table,
    parts_table,
    record_table,
    stresses_by_holding,
    stresses_table,
)
from skdfm.utils._listing import counted

_MOST_BARS = 12
#: Fewer groups are as quickly read as seen.
_FEWEST_BARS = 4
#: A benchmark may have hundreds of assets that are not held.
_MOST_ACTIVE_ROWS = 12
#: Unasked, the report groups by so many of the holdings' columns, of those with so few groups.
_MOST_COLUMNS = 3
_MOST_GROUPS = 15

_MEASURES = (
    "The value at risk (VaR) is the loss that should be exceeded {chance} of the time, and the "
    "shortfall the mean of those worse losses. A horizon is a number of closes. Volatility is per "
    "year."
)
_PARTS = "The parts are those {span}, and add up to the portfolio's figures. A hedge's is negative."
_FACTORS = (
    "A factor is a move that many holdings share, named by those that follow it most. Its weight "
    "is the exposure to it, as if held in the first of those. The holdings' own risk is the rest, "
    "which in the worst losses may be a small gain."
)
_CURRENCIES = (
    "Each holding counts under the currency of its prices, with its own moves and any of that "
    "currency's."
)
_ACTIVE = (
    "An active weight is the portfolio's less the benchmark's, and the active VaR is that of the "
    "difference in their returns. These over- and underweights bring it, {span}."
)
_STRESSES = (
    "In a shock, the other holdings follow as in the scenarios. A replay holds today's weights "
    "from one past close to another, and the past worst are those of the record below."
)
_TODAYS_WEIGHTS = (
    "This is not the fund's own track record. It tests the model: today's weights are put on past "
    "prices, as if they had been held on each of those days, and amounts are at today's value."
)
_TESTS = (
    "A breach is a loss above the value at risk of the close before. Kupiec's test asks whether "
    "their number is right, and Christoffersen's also whether they come at random: under 0.05 says "
    "no. Basel's zone judges the last 250 closes. The pinball loss weighs each miss by its size, "
    "and lower is better. Historical simulation takes the quantile of the 250 returns before each."
)


def report_sections(summary: RiskSummary, findings: pd.DataFrame | None) -> list[Section]:
    """What a manager reads comes first, and the tables of every holding last."""
    history = summary.risk.history(summary.subject)
    sections = [_ahead(summary, history)]
    if has_portfolio(summary.risk):
        sections = [_exposures(summary), *sections, *_benchmark(summary), *_sources(summary)]
    if not summary.stresses.returns.empty:
        sections.append(Section("Stresses", [stresses_table(summary), _STRESSES]))
    sections += [_record(summary, history), _left_out(summary, findings)]
    if has_portfolio(summary.risk):
        return [*sections, *_holdings(summary)]
    if len(summary.nearest) > 1:
        sections.append(Section("Assets", _each_alone(summary)))
    return sections


def _exposures(summary: RiskSummary) -> Section:
    assert summary.holdings is not None
    currency = summary.holdings.currency
    text = "Nothing names the portfolio's currency, so all prices are taken to be in one."
    if currency is not None:
        text = f"Amounts and returns are in {currency}."
    if summary.holdings.hedged:
        text += " The currency risk is taken as hedged."
    if summary.value is None:
        text += " The portfolio's value was not given, so amounts are shares of it."
    return Section("Value and exposure", [text, exposures_table(summary)])


def _ahead(summary: RiskSummary, history: pd.DataFrame) -> Section:
    parts: list[Any] = [horizons_table(summary), _MEASURES.format(chance=chance(summary))]
    if len(history) > 0:
        draw = partial(volatility_path, summary, history)
        parts.append(Figure("Volatility, past and ahead", draw))
    return Section(f"The risk of {summary.name}", parts)


def _sources(summary: RiskSummary) -> list[Section]:
    """Where the risk comes from: the holdings, their groups and the factors."""
    if len(summary.nearest) == 1 and not summary.groups:
        return []
    key = _PARTS.format(span=summary.span)
    bars = bars_by("holding", held(summary.by_holding))
    sections = [Section("Where the risk comes from", [key, bars])]
    groups = {title: summary.risk.by(title) for title in _usual_titles(summary)}
    for title, parts in {**summary.groups, **groups}.items():
        if title != "factor":
            sections.append(Section(f"By {title}", _group_parts(summary, title, parts)))
    factors = summary.risk.by("factor")
    shown: list[Any] = [NO_FACTOR]
    if factors["group"].nunique() > 1:
        shown = [_FACTORS, *_group_parts(summary, "factor", factors)]
    return [*sections, Section("By factor", shown)]


def _usual_titles(summary: RiskSummary) -> list[str]:
    """The currency, if there are several; and without --by, columns that sort the holdings."""
    assert summary.holdings is not None
    table = summary.holdings.table
    asked = {title.casefold() for title in summary.groups}
    titles = []
    if not asked - {"factor", "currency"}:
        invested = table[table["kind"] != CASH]
        for title in table.columns[len(HOLDINGS_COLUMNS) :]:
            if 1 < invested[title].nunique() <= min(_MOST_GROUPS, len(invested) - 1):
                titles.append(title)
    titles = titles[:_MOST_COLUMNS]
    if table["currency"].nunique() > 1 and "currency" not in asked:
        titles.append("currency")
    return titles


def _group_parts(summary: RiskSummary, title: str, parts: pd.DataFrame) -> list[Any]:
    rows = largest(held(parts), "component_value_at_risk")
    shown: list[Any] = [parts_table(summary, title, rows)]
    if len(rows) >= _FEWEST_BARS:
        shown.insert(0, bars_by(title, held(parts)))
    if title.casefold() == "currency":
        shown.append(_CURRENCIES)
    # Of a benchmark that is one series, nothing says what sectors it has.
    if summary.benchmark is not None and held(parts)["benchmark_weight"].any():
        rows = largest(parts, "active_value_at_risk", _MOST_ACTIVE_ROWS)
        shown += ["Against the benchmark:", active_table(summary, title, rows)]
    return shown


def bars_by(title: str, parts: pd.DataFrame) -> Figure:
    """Some groups' shares of the variance, beside their weights."""
    rows = largest(parts, "contribution", _MOST_BARS)
    heading = f"Risk and weight by {title}"
    shares = rows["contribution"].rename("share of the variance")
    return Figure(heading, partial(share_bars, heading, shares, rows["weight"]))


def _benchmark(summary: RiskSummary) -> list[Section]:
    if summary.benchmark is None:
        return []
    parts: list[Any] = [benchmark_table(summary)]
    if summary.first_row(ACTIVE)["volatility"] > 0:
        rows = largest(summary.by_holding, "active_contribution", _MOST_BARS)
        shares = rows["active_contribution"].rename("share of the active variance")
        weights = (rows["weight"] - rows["benchmark_weight"]).rename("active weight")
        heading = "Where the active risk comes from"
        rows = largest(summary.by_holding, "active_value_at_risk", _MOST_ACTIVE_ROWS)
        parts += [
            _ACTIVE.format(span=summary.span),
            Figure(heading, partial(share_bars, heading, shares, weights)),
            active_table(summary, "holding", rows),
        ]
    return [Section("Against the benchmark", parts)]


def _record(summary: RiskSummary, history: pd.DataFrame) -> Section:
    parts: list[Any] = [record_sentence(summary)]
    if len(history) == 0:
        return Section("Record", parts)
    if has_portfolio(summary.risk):
        parts.insert(0, _TODAYS_WEIGHTS)
    parts.append(Figure("Returns and their breaches", partial(breaches, summary, history)))
    latest = breaches_table(summary, history)
    n_closes = min(len(history), LATEST_ROWS)
    count = counted(len(latest), "breach", "breaches")
    expected = n_closes * (1 - summary.level)
    parts.append(f"The last {n_closes} closes had {count}, against {expected:.1f} expected.")
    if len(latest) > 0:
        parts.append(latest)
    return Section("Record", [*parts, _TESTS, record_table(summary)])


def _left_out(summary: RiskSummary, findings: pd.DataFrame | None) -> Section:
    parts: list[Any] = ["No price was repaired or left out by the screen."]
    if findings is not None and len(findings) > 0:
        parts = ["The screen found these faults in the prices.", as_text(findings)]
    if summary.holdings is not None and summary.holdings.left_out:
        coverage = say_coverage(summary.holdings, most=len(summary.holdings.left_out))
        parts.insert(0, coverage)
    elif summary.holdings is not None:
        parts.insert(0, "No holding was left out.")
    return Section("Left out or repaired", parts)


def _holdings(summary: RiskSummary) -> list[Section]:
    rows = largest(held(summary.by_holding), "component_value_at_risk")
    total = rows.sum(min_count=1).rename("total").to_frame().T
    table = parts_table(summary, "holding", pd.concat([rows, total]))
    sections = [Section("Holdings", [_PARTS.format(span=summary.span), table])]
    n_stresses = len(summary.stresses.returns.columns)
    if n_stresses > 0 and len(summary.nearest) > 1:
        names = stresses_table(summary)["stress"].tolist()
        key = "Each holding's gain or loss in these stresses:"
        gains = stresses_by_holding(summary, n_stresses)
        sections.append(Section("Stresses by holding", [key, names, gains]))
    return [*sections, Section("Each holding alone", _each_alone(summary))]


def _each_alone(summary: RiskSummary) -> list[Any]:
    key = (
        f"The losses are those {summary.span}, as shares of each one's own value. Breaches are "
        "over the number expected."
    )
    return [key, assets_table(summary)]
