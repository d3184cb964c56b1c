"""A portfolio's risk as tables of text, for a terminal and for a report."""

import math
from collections.abc import Iterable

import pandas as pd

from skdfm._data.portfolio.holdings import CASH, FUTURE
from skdfm._data.returns import ACTIVE, BENCHMARK, PORTFOLIO
from skdfm._time.dates import show_date
from skdfm.cli._risk.amounts import show_change, show_percent
from skdfm.cli._risk.stresses import has_portfolio
from skdfm.cli._risk.summary import OURS, RIVAL, RiskSummary, largest, with_others
from skdfm.cli._values import one_line

#: Basel judges so many of the latest closes.
LATEST_ROWS = 250


def horizons_table(summary: RiskSummary) -> pd.DataFrame:
    """The subject's risk over each horizon."""
    rows = summary.rows
    columns = {
        "horizon": rows["horizon"].map(str),
        "to": rows["date"].map(show_date),
        "volatility": _percentages(rows["volatility"] / 100),
        "value at risk": rows["value_at_risk"].map(summary.loss),
        "shortfall": rows["expected_shortfall"].map(summary.loss),
    }
    return pd.DataFrame(columns)


def exposures_table(summary: RiskSummary) -> pd.DataFrame:
    """What the portfolio is worth, and how that is invested."""
    assert summary.holdings is not None
    table = summary.holdings.table
    invested = table[table["kind"] != CASH].groupby("series")["weight"].sum()
    by_kind = largest(summary.risk.by("kind"), "weight")["weight"]
    weights = {
        "value": 1.0,
        "long": invested.clip(lower=0).sum(),
        "short": invested.clip(upper=0).sum(),
        "gross exposure": invested.abs().sum(),
        "net exposure": invested.sum(),
    }
    if FUTURE in by_kind:
        weights["of that, in futures"] = by_kind[FUTURE]
    weights["cash"] = by_kind.get(CASH, 0.0)
    columns = {"portfolio": list(weights)}
    if summary.value is not None:
        columns[summary.holdings.currency or "amount"] = list(map(summary.amount, weights.values()))
    columns["of its value"] = _percentages(weights.values())
    return pd.DataFrame(columns)


def benchmark_table(summary: RiskSummary) -> pd.DataFrame:
    """The portfolio against its benchmark over each horizon."""
    portfolio, benchmark, active = [
        summary.rows_of(series).set_index("horizon") for series in (PORTFOLIO, BENCHMARK, ACTIVE)
    ]
    columns = {
        "horizon": active.index.map(str),
        "tracking error": _percentages(active["volatility"] / 100),
        "beta": _ratios(portfolio["beta"]),
        "active VaR": active["value_at_risk"].map(summary.loss),
        "benchmark's VaR": benchmark["value_at_risk"].map(summary.loss),
        "portfolio's over that": _ratios(portfolio["relative_value_at_risk"]),
    }
    return pd.DataFrame(columns)


def _percentages(fractions: Iterable[float]) -> list[str]:
    return [show_percent(fraction, 1) for fraction in fractions]


def _ratios(ratios: pd.Series) -> list[str]:
    return ["" if math.isnan(ratio) else f"{ratio:z.2f}" for ratio in ratios]


def parts_table(summary: RiskSummary, title: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The exposure of some of the `largest` groups, and their parts of the portfolio's risk."""
    table = pd.DataFrame({"group": rows.index.map(one_line)}, rows.index)
    if summary.value is not None:
        table["amount"] = rows["weight"].map(summary.amount)
    table["weight"] = _percentages(rows["weight"])
    table["share of variance"] = _percentages(rows["contribution"])
    table["part of VaR"] = rows["component_value_at_risk"].map(summary.amount)
    table["part of shortfall"] = rows["component_shortfall"].map(summary.amount)
    return table.rename(columns={"group": one_line(title)})


def active_table(summary: RiskSummary, title: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The over- and underweights of some of the `largest` groups, and the risk that they bring."""
    columns = {
        "group": rows.index.map(one_line),
        "weight": _percentages(rows["weight"]),
        "benchmark": _percentages(rows["benchmark_weight"]),
        "active": _percentages(rows["weight"] - rows["benchmark_weight"]),
        "share of variance": _percentages(rows["active_contribution"]),
        "part of active VaR": list(map(summary.amount, rows["active_value_at_risk"])),
    }
    return pd.DataFrame(columns).rename(columns={"group": one_line(title)})


def assets_table(summary: RiskSummary) -> pd.DataFrame:
    """Each asset's own risk over the first horizon, and its record."""
    rows = summary.nearest
    table = pd.DataFrame({"series": rows.index.map(one_line)}, rows.index)
    if rows["origin"].nunique() > 1:
        table["as of"] = rows["origin"].map(show_date)
    table["volatility"] = _percentages(rows["volatility"] / 100)
    table["value at risk"] = rows["value_at_risk"].map(show_percent)
    table["shortfall"] = rows["expected_shortfall"].map(show_percent)
    if summary.benchmark is not None:
        table["beta"] = _ratios(rows["beta"])
    record = summary.risk.record.reset_index()
    ours = record[record["model"] == OURS].set_index("series")
    expected = ours["expected"].map("{:.1f}".format)
    table["breaches"] = ours["breaches"].astype(str) + " / " + expected.astype(str)
    table["zone"] = ours["zone"]
    return table.astype(object).fillna("")


def stresses_table(summary: RiskSummary) -> pd.DataFrame:
    """What each stress does to the portfolio; or else to each asset."""
    returns = summary.stresses.returns
    if not has_portfolio(summary.risk):
        changes = returns.map(show_change).rename(index=one_line, columns=one_line)
        return changes.rename_axis("price change").reset_index()
    names = [f"{number}. {one_line(name)}" for number, name in enumerate(returns, start=1)]
    table = pd.DataFrame({"stress": names}, returns.columns)
    table["portfolio"] = returns.loc[PORTFOLIO].map(show_change)
    if summary.value is not None:
        table["amount"] = returns.loc[PORTFOLIO].map(summary.amount)
    if summary.benchmark is not None:
        table["benchmark"] = returns.loc[BENCHMARK].map(show_change)
    return table


def stresses_by_holding(
    summary: RiskSummary, n_stresses: int, most: int | None = None
) -> pd.DataFrame:
    """Each holding's gain in the first stresses. The one that can lose most comes first."""
    weights = summary.risk.weights
    returns = summary.stresses.returns.iloc[: len(weights), :n_stresses]
    gains = returns.mul(weights, axis=0)
    gains = gains.iloc[gains.min(axis=1).argsort(kind="stable")]
    gains = with_others(gains, gains.min(axis=1).rank(method="first"), most)
    table = gains.map(summary.amount).rename(index=one_line)
    table.columns = [f"stress {number}" for number in range(1, n_stresses + 1)]
    return table.rename_axis("holding").reset_index()


def record_table(summary: RiskSummary) -> pd.DataFrame:
    """The tests of the subject's value at risk, and of historical simulation's."""
    rows = summary.risk.record.loc[summary.subject]
    columns = {
        "model": rows.index.str.replace(RIVAL, "historical"),
        "breaches": rows["breaches"].map(str),
        "expected": rows["expected"].map("{:.1f}".format),
        "pinball": [show_percent(loss, 4) for loss in rows["pinball_loss"]],
        "Kupiec": rows["kupiec_pvalue"].map("{:.3f}".format),
        "Christoffersen": rows["christoffersen_pvalue"].map("{:.3f}".format),
        "zone": rows["zone"],
    }
    return pd.DataFrame(columns)


def breaches_table(summary: RiskSummary, history: pd.DataFrame) -> pd.DataFrame:
    """The losses above the value at risk on the latest closes."""
    latest = history[-LATEST_ROWS:]
    breaches = latest[latest["return"] < -latest["value_at_risk"]]
    columns = {
        "date": list(map(show_date, breaches.index)),
        "loss": list(map(summary.loss, -breaches["return"])),
        "value at risk": list(map(summary.loss, breaches["value_at_risk"])),
    }
    return pd.DataFrame(columns)
