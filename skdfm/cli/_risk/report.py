"""A portfolio's risk as the sections of a report, with their figures."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skdfm._time.dates import read_dates, rows_per_year
from skdfm.cli._display.report import Figure, Section
from skdfm.cli._risk.stresses import has_portfolio
from skdfm.cli._risk.summary import (
    OURS,
    TESTS,
    RiskSummary,
    holdings_key,
    holdings_table,
    horizons_table,
    measures_key,
    record_sentence,
    record_table,
)
from skdfm.utils._axes import (
    BLUE,
    GREY,
    ORANGE,
    Axes,
    breach_marks,
    event_marks,
    legend,
    matplotlib,
    name_ticks,
    prepare,
    tidy_x,
)

_MOST_BARS = 12
_LONGEST_LABEL = 20
#: The plot of volatility shows a year of daily rows, and realized volatility over a month of them.
_PAST_ROWS = 252
_REALIZED_ROWS = 22

_STRESSES = (
    "In a shock, the other holdings follow as in the scenarios. A replay holds today's weights "
    "from one past close to another, and the past worst are those of the record below."
)


def report_sections(summary: RiskSummary) -> list[Section]:
    """The figures for each horizon, the stresses, the record, and last the long tables."""
    history = summary.risk.history(summary.subject)
    ahead: list[Any] = [horizons_table(summary), measures_key(summary)]
    record: list[Any] = [record_sentence(summary)]
    if len(history) > 0:
        ahead.append(
            Figure("Volatility, past and ahead", partial(volatility_path, summary, history))
        )
        record.append(Figure("Returns and their breaches", partial(breaches, summary, history)))
        record += [record_table(summary, [summary.subject]).drop(columns="series"), TESTS]
    sections = [Section(f"The risk of {summary.name}", ahead)]

    has_several = len(summary.nearest) > 1
    if has_several and has_portfolio(summary.risk):
        bars = Figure("Contributions and weights", partial(contribution_bars, summary.nearest))
        sections.append(Section("Contributions", [bars]))
    if not summary.stresses.empty:
        sections.append(Section("Stresses", [*summary.stress_parts(), _STRESSES]))
    sections.append(Section("Record", record))
    if has_several or has_portfolio(summary.risk):
        table = holdings_table(summary)
        tests = record_table(summary, table.index.tolist())
        ours = tests[tests["model"] == OURS].set_index("series")
        table["breaches"] = table["series"].map(ours["breaches"] + " / " + ours["expected"])
        table["zone"] = table["series"].map(ours["zone"])
        key = f"{holdings_key(summary)} Breaches are given over the number expected."
        title = "Holdings" if has_portfolio(summary.risk) else "Assets"
        sections.append(Section(title, [key, table.astype(object).fillna("")]))
    return sections


def contribution_bars(holdings: pd.DataFrame, *, ax: Axes = None) -> Axes:
    """Plot the largest contributions beside those holdings' weights, and the others' as one."""
    shares = holdings[["contribution", "weight"]]
    bars = 100 * shares.rename(index=_shorten)
    if len(bars) > _MOST_BARS + 1:
        size_ranks = bars["contribution"].abs().rank(ascending=False, method="first")
        is_shown = size_ranks.to_numpy() <= _MOST_BARS
        others = bars[~is_shown].sum().rename(f"{len(bars) - _MOST_BARS} others")
        bars = pd.concat([bars[is_shown], others.to_frame().T])
    ax = prepare(ax, "Where the risk comes from", "percent")
    places = np.arange(len(bars))
    handles = [
        ax.barh(places - 0.2, bars["contribution"], 0.4, color=BLUE),
        ax.barh(places + 0.2, bars["weight"], 0.4, color=GREY),
    ]
    name_ticks(ax.yaxis, bars.index)
    ax.invert_yaxis()
    legend(ax, handles, ["share of the variance", "weight"])
    return ax


def _shorten(name: object) -> str:
    text = str(name)
    if len(text) > _LONGEST_LABEL:
        return text[: _LONGEST_LABEL - 1] + "…"
    return text


def volatility_path(summary: RiskSummary, history: pd.DataFrame, *, ax: Axes = None) -> Axes:
    """Plot the past forecasts for the next close, what was realized, and each horizon's."""
    periods_per_year = rows_per_year(read_dates(history.index, "history"), None)
    mean_squares = (history["return"] ** 2).rolling(_REALIZED_ROWS).mean()
    realized = 100 * np.sqrt(periods_per_year * mean_squares)[-_PAST_ROWS:]
    past = history["volatility"][-_PAST_ROWS:]
    ahead = summary.rows.set_index("date")["volatility"]

    ax = prepare(ax, f"Volatility of {_shorten(summary.name)}", ylabel="percent a year")
    handles = [
        *ax.plot(realized.index, realized.to_numpy(), color=GREY, lw=1),
        *ax.plot(past.index, past.to_numpy(), color=BLUE, lw=1.2),
        *ax.plot(ahead.index, ahead.to_numpy(), "o-", color=ORANGE, lw=1.5, ms=4),
    ]
    labels = [f"realized, last {_REALIZED_ROWS} closes", "as forecast", "ahead, to each horizon"]
    days = summary.event_days
    if days.index.nunique() > 1:  # many holdings' past dates would hide the lines
        days = days[days >= past.index[-1]]
    marks = event_marks(ax, pd.DatetimeIndex(days), past.index.append(ahead.index))
    legend(ax, [*handles, *marks.values()], [*labels, *marks], loc="lower left", ncols=3)
    ax.set_ylim(bottom=0)
    tidy_x(ax, past.index)
    return ax


def breaches(summary: RiskSummary, history: pd.DataFrame, *, ax: Axes = None) -> Axes:
    """Plot the record's returns against their value at risk."""
    title = f"The {100 * summary.level:g}% value at risk of {_shorten(summary.name)}"
    ax = prepare(ax, title, ylabel="return")
    ax.yaxis.set_major_formatter(matplotlib("ticker").PercentFormatter(1))
    return breach_marks(ax, history["return"], history["value_at_risk"], summary.level)
