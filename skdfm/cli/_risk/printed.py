"""What `skdfm risk` prints: about a screen for people, or one long table for programs."""

import pandas as pd

from skdfm.cli._display.formats import Part
from skdfm.cli._risk.sentences import (
    NO_FACTOR,
    benchmark_sentence,
    opening,
    record_sentence,
    verdict,
)
from skdfm.cli._risk.stresses import has_portfolio
from skdfm.cli._risk.summary import RiskSummary, held, largest
from skdfm.cli._risk.tables import (
    active_table,
    assets_table,
    horizons_table,
    parts_table,
    stresses_by_holding,
    stresses_table,
)

#: The rows that a screen has for assets on their own, for groups, and for any other list.
_MOST_ASSETS = 20
_MOST_GROUPS = 12
_MOST_HOLDINGS = 5


def terminal_parts(summary: RiskSummary) -> list[Part]:
    """The whole result. The report and the data have the rows that are added up here."""
    parts: list[Part] = [verdict(summary), horizons_table(summary)]
    if has_portfolio(summary.risk):
        parts += [*_sources(summary), *_against_the_benchmark(summary)]
    elif len(summary.nearest) > 1:
        parts += _assets(summary)
    return [*parts, *_stresses(summary), record_sentence(summary)]


def beside_the_data(summary: RiskSummary) -> list[Part]:
    """What the long table does not hold."""
    return [opening(summary), *_stresses(summary), record_sentence(summary)]


def _assets(summary: RiskSummary) -> list[Part]:
    key = f"Each asset {summary.span}, the riskiest first. Breaches are over the number expected."
    parts: list[Part] = [key, assets_table(summary)[:_MOST_ASSETS]]
    if len(summary.nearest) > _MOST_ASSETS:
        parts.append(f"--format csv and --report give {len(summary.nearest) - _MOST_ASSETS} more.")
    return parts


def _sources(summary: RiskSummary) -> list[Part]:
    """The groups that were asked for, or else the holdings."""
    tables: list[Part] = []
    for title, parts in summary.groups.items():
        if title == "factor" and parts["group"].nunique() == 1:
            tables.append(NO_FACTOR)
            continue
        rows = largest(parts, "component_value_at_risk", _MOST_GROUPS)
        table = parts_table(summary, title, rows)
        if summary.benchmark is not None:
            table["of active VaR"] = list(map(summary.amount, rows["active_value_at_risk"]))
        tables.append(table)
    if not tables and len(summary.nearest) > 1:
        has_other_lists = summary.benchmark is not None or summary.stresses.n_asked > 0
        most = _MOST_HOLDINGS if has_other_lists else _MOST_GROUPS
        rows = largest(held(summary.by_holding), "component_value_at_risk", most)
        tables.append(parts_table(summary, "holding", rows))
    if not tables:
        return []
    return [f"The parts of the value at risk (VaR) and the shortfall {summary.span}:", *tables]


def _against_the_benchmark(summary: RiskSummary) -> list[Part]:
    if summary.benchmark is None:
        return []
    if summary.groups:  # which have had their parts of the active risk
        return [benchmark_sentence(summary)]
    rows = largest(summary.by_holding, "active_value_at_risk", _MOST_HOLDINGS)
    return [benchmark_sentence(summary), active_table(summary, "holding", rows)]


def _stresses(summary: RiskSummary) -> list[Part]:
    returns, n_asked = summary.stresses
    if returns.empty:
        return []
    if has_portfolio(summary.risk) and n_asked > 0 and len(summary.nearest) > 1:
        return [stresses_table(summary), stresses_by_holding(summary, n_asked, _MOST_HOLDINGS)]
    return [stresses_table(summary)]


def long_table(summary: RiskSummary) -> pd.DataFrame:
    """`PortfolioRisk.table`, and then the rows of each --by, which have no `series`."""
    table = summary.risk.table
    if not has_portfolio(summary.risk) and summary.value is not None:
        return table.assign(value=summary.value)
    keys = summary.rows[["origin", "horizon", "date", "level"]]
    tables = [table]
    for title, parts in summary.groups.items():
        rows = parts.merge(keys, on="horizon", how="left")
        rows.insert(0, "by", title)
        tables.append(rows)
    return pd.concat(tables, ignore_index=True)
