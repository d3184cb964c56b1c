"""PretrainedVolatility and its rivals on the asset panels, for docs/volatility.md.

    python examples/benchmarks/volatility.py [PART ...]

The parts are variance, realized, tails, young, spacings, earlier, far and speed. Together they take
about half an hour on two cores, nearly all of it for the rivals.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import tracemalloc
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import panels
from arch import arch_model
from arch.data import nasdaq, wti
from panels import Assets
from parts import run_parts
from stopwatch import seconds

from skdfm import AdaptiveCovariance, PretrainedVolatility, RollingOriginSplit
from skdfm.risk import backtest_risk
from skdfm.volatility import EWMAVolatility, GARCHVolatility, HistoricalSimulation

OURS = "pretrained"
#: As ours, these add no mean return, which would cost them breaches.
GJR = GARCHVolatility(asymmetric=True, dist="t", mean="zero")
FILTERED = GARCHVolatility(asymmetric=True, dist="t", mean="zero", tail="empirical")
START = "2016-01-01"


def panel_origins(
    returns: pd.DataFrame, stride: int = 5, n_ahead: int = 22, start: str = START
) -> np.ndarray:
    """Every fifth row from the first of 2016, with 252 rows known and 22 ahead."""
    origins = np.arange(returns.index.searchsorted(start), len(returns) - n_ahead, stride)
    return origins[origins >= 251]


def folds(origins: np.ndarray, horizon: int, window: int | None = None) -> Iterator[tuple]:
    for origin in origins:
        start = 0 if window is None else origin + 1 - window
        yield np.arange(start, origin + 1), origin + np.arange(1, horizon + 1)


def qlike(model: Any, returns: pd.DataFrame, cv: Any, **options: Any) -> pd.Series:
    """Each asset's mean QLIKE."""
    result = backtest_risk({"model": model}, returns, cv, levels=(), n_jobs=-1, **options)
    return result.summary(by_series=True).loc["model", "qlike"]


def yearly_qlike(
    model: Any, returns: pd.DataFrame, horizon: int, stride: int = 5, start: str = START
) -> pd.Series:
    """The same for a model that is estimated each January, and filtered between."""
    origins = panel_origins(returns, stride, start=start)
    years = returns.index.year[origins]
    total = 0
    for year in years.unique():
        its_origins = origins[years == year]
        mean = qlike(model, returns, folds(its_origins, horizon), refit=len(its_origins))
        total += len(its_origins) * mean
    return total / len(origins)


def relative_qlikes(assets: Assets, horizon: int) -> pd.DataFrame:
    returns = assets.returns

    def score(model: Any, rows: pd.DataFrame = returns, **inputs: Any) -> pd.Series:
        return qlike(model, rows, folds(panel_origins(returns), horizon), **inputs)

    scores = {
        "from closes": score(PretrainedVolatility()),
        "with the VIX": score(PretrainedVolatility(), implied=assets.vix()),
    }
    if assets.ranges is not None:
        scores["with ranges"] = score(PretrainedVolatility(), ranges=assets.ranges)
        scores["with both"] = score(
            PretrainedVolatility(), ranges=assets.ranges, implied=assets.vix()
        )
    scores["EWMA"] = score(EWMAVolatility())
    scores["EWMA at 0.97"] = score(EWMAVolatility(0.97))  # RiskMetrics' decay for a month
    scores["GJR-GARCH, t"] = yearly_qlike(GJR, returns, horizon)
    alone = [score(AdaptiveCovariance(), returns[[name]]) for name in returns]
    scores["AdaptiveCovariance"] = pd.concat(alone)
    ratios = pd.DataFrame(scores).div(yearly_qlike(GARCHVolatility(), returns, horizon), axis=0)
    every_row = folds(panel_origins(returns, stride=1), horizon)
    garch = yearly_qlike(GARCHVolatility(), returns, horizon, stride=1)
    ratios["from closes, every row"] = qlike(PretrainedVolatility(), returns, every_row) / garch
    ratios["share of assets won"] = ratios["from closes"] < 1
    return ratios


def variance() -> None:
    print("QLIKE over GARCH's, for 5 and 22 rows")
    named = panels.asset_panels()
    since_2007 = np.log(panels.read_dated("data/daily/prices.csv")).diff()[1:]
    named["funds from 2007"] = [Assets(since_2007)]
    table = {}
    for name, panel in named.items():
        for horizon in (5, 22):
            ratios = pd.concat([relative_qlikes(assets, horizon) for assets in panel])
            table[name, horizon] = ratios.mean()
    print(pd.concat(table, axis=1).round(3).to_string())


def log_har_qlike(returns: pd.Series, variances: pd.Series, horizon: int) -> float:
    """Corsi's regression in logs, on the last day's, week's and month's realized variance.

    It is estimated at every origin on 1,000 rows, and scaled to have the least QLIKE on those. Its
    target is the mean squared return, which scores better than the sessions' own variance.
    """
    means = [np.log(variances.rolling(n_days).mean()) for n_days in (1, 5, 22)]
    features = np.column_stack([np.ones(len(variances)), *means])
    outcomes = (returns**2).rolling(horizon).mean().shift(-horizon).to_numpy()
    ratios = []
    for origin in panel_origins(returns):
        known = slice(origin - 1000, origin + 1 - horizon)
        coefs = np.linalg.lstsq(features[known], np.log(outcomes[known]))[0]
        forecasts = np.exp(features @ coefs)
        scale = np.mean(outcomes[known] / forecasts[known])
        ratios.append(outcomes[origin] / (scale * forecasts[origin]))
    return float(np.mean(ratios - np.log(ratios) - 1))


def realized_scores() -> pd.DataFrame:
    """The S&P 500's QLIKE over GARCH's, and how often its 99% value at risk is breached."""
    returns, variances = panels.realized_spx()
    vix = Assets(returns).vix()
    inputs = {
        "from closes": {},
        "with realized variances": {"realized": variances},
        "with the VIX": {"implied": vix},
        "with both": {"realized": variances, "implied": vix},
    }
    table = pd.DataFrame()
    for horizon in (5, 22):
        garch = yearly_qlike(GARCHVolatility(), returns, horizon).item()
        for name, options in inputs.items():
            cv = folds(panel_origins(returns), horizon)
            ours = qlike(PretrainedVolatility(), returns, cv, **options).item()
            table.loc[name, horizon] = ours / garch
        har = log_har_qlike(returns["SPX"], variances["SPX"], horizon)
        table.loc["log HAR", horizon] = har / garch
    every_day = RollingOriginSplit(horizon=1, start=START)
    for name, options in inputs.items():
        result = backtest_risk(PretrainedVolatility(), returns, every_day, **options)
        table.loc[name, "99% broken, %"] = 100 * result.summary(0.99)["breach_rate"].item()
    return table


def realized() -> None:
    print(f"\nThe S&P 500 from 2016 to 2019\n{realized_scores().round(3).to_string()}")


def tail_summary(returns: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """Each model's and asset's record, from every day."""
    models = {
        OURS: PretrainedVolatility(),
        "GJR-GARCH, filtered": FILTERED,
        "GJR-GARCH, t": GJR,
        "GARCH": GARCHVolatility(mean="zero"),
        "historical": HistoricalSimulation(),
        "EWMA": EWMAVolatility(),
    }
    cv = folds(panel_origins(returns, stride=1, n_ahead=horizon), horizon)
    result = backtest_risk(models, returns, cv, refit=252, n_jobs=-1)
    at_99 = result.summary(0.99, by_series=True)
    at_975 = result.summary(0.975, by_series=True)
    pinball = at_99["pinball_loss"]
    table = {
        "99% broken, %": 100 * at_99["breach_rate"],
        "pinball over ours": pinball.div(pinball.loc[OURS], level=1),
        "Kupiec rejects, %": 100 * (at_99["kupiec_pvalue"] < 0.05),
        "Christoffersen, %": 100 * (at_99["christoffersen_pvalue"] < 0.05),
        "97.5%: loss / shortfall": at_975["shortfall_ratio"],
        "its test rejects, %": 100 * (at_975["shortfall_pvalue"] < 0.05),
        "joint loss less ours": at_975["joint_loss"].sub(at_975.loc[OURS, "joint_loss"], level=1),
    }
    return pd.DataFrame(table)


def tails() -> None:
    for horizon in (1, 10):
        by_panel = {}
        for name, panel in panels.asset_panels().items():
            by_panel[name] = pd.concat([tail_summary(assets.returns, horizon) for assets in panel])
        table = pd.concat(by_panel, names=["panel"])
        print(f"\nValue at risk over {horizon} rows: all the assets, then ours on each panel")
        print(table.groupby("model", sort=False).mean().round(3).to_string())
        print(table.xs(OURS, level="model").groupby("panel").mean().round(3).to_string())


def young() -> None:
    print("\nThe bars with 63 rows known: QLIKE over that of GARCH with all rows")
    models = {OURS: PretrainedVolatility(), "GARCH": GARCHVolatility(), "EWMA": EWMAVolatility()}
    tables = []
    for assets in panels.asset_panels()["bars"]:
        returns = assets.returns
        origins = panel_origins(returns)
        table = pd.DataFrame(index=pd.Index(models))
        for horizon in (5, 22):
            result = backtest_risk(models, returns, folds(origins, horizon, 63), n_jobs=-1)
            summary = result.summary()
            benchmark = yearly_qlike(GARCHVolatility(), returns, horizon).item()
            table[f"{horizon} rows"] = summary["qlike"] / benchmark
            table[f"{horizon} rows: 99% broken, %"] = 100 * summary["breach_rate"]
        tables.append(table)
    print((sum(tables) / len(tables)).round(3).to_string())


def spacings() -> None:
    print(
        "\nWeekly and monthly rows of the funds from 2007 and the stocks, from every row of 2016 on"
    )
    models = {OURS: PretrainedVolatility(), "GARCH": GARCHVolatility(), "EWMA": EWMAVolatility()}
    prices = panels.read_dated("data/daily/prices.csv")
    stocks = panels.read_dated("data/daily/stocks.csv")
    for rule, horizon, refit in [("W-FRI", 4, 52), ("ME", 3, 12)]:
        for name, closes in [("funds", prices), ("stocks", stocks)]:
            returns = np.log(closes.resample(rule).last()).diff()[1:]
            cv = RollingOriginSplit(horizon=horizon, start=START)
            result = backtest_risk(models, returns, cv, levels=(), refit=refit, n_jobs=-1)
            scores = result.summary(by_series=True)["qlike"].unstack(0)
            table = scores.div(scores["GARCH"], axis=0).mean().to_frame(f"QLIKE, {horizon} rows")
            cv = RollingOriginSplit(horizon=1, start=START)
            summary = backtest_risk(models, returns, cv, refit=refit, n_jobs=-1).summary()
            table["99% broken, %"] = 100 * summary["breach_rate"]
            print(rule, name, table.T.round(3).to_string())


def earlier() -> None:
    print("\nYears before the training rows, from every row: QLIKE over GARCH's, and 99% broken")
    closes = {
        "S&P 500": panels.read_dated("data/daily/vix_spx.csv")["SPX"],
        "Nasdaq": nasdaq.load()["Adj Close"],
        "WTI": wti.load()["DCOILWTICO"],
    }
    models = {OURS: PretrainedVolatility(), "GARCH": GARCHVolatility()}
    for name, prices in closes.items():
        returns = np.log(prices[:"2002-10"].dropna()).diff()[1:]
        figures = []
        for horizon in (5, 22, 1):
            cv = RollingOriginSplit(horizon=horizon, start=returns.index[251])
            summary = backtest_risk(models, returns, cv, refit=21).summary()
            figures.append(summary.loc[OURS, "qlike"] / summary.loc["GARCH", "qlike"])
        breaches = 100 * summary["breach_rate"]
        print(name, returns.index[251].year, np.round(figures[:2], 3), breaches.round(2).to_dict())


def far() -> None:
    print("\nThe S&P 500's volatility at single steps, and over the year against what followed")
    returns = panels.vix_since_1990().X
    for origin in ("2017-01-03", "2017-11-01", "2020-03-16"):
        table = PretrainedVolatility().fit(returns[:origin]).forecast_table(252)
        steps = table.set_index("step")["volatility"][[1, 22, 63, 126, 252]].round(1).to_dict()
        followed = returns[origin:][1:253].pow(2).sum().item()
        year = 100 * np.sqrt([table["variance"].sum(), followed])
        print(origin, steps, year.round(1))


def speed() -> None:
    (stocks,) = panels.asset_panels()["stocks"]
    returns = stocks.returns
    every_day = RollingOriginSplit(horizon=1, start=START)

    def forecast(rows: pd.DataFrame = returns) -> None:
        PretrainedVolatility().fit(rows).forecast_variance(22)

    def garch() -> None:
        for name in returns:
            arch_model(100 * returns[name], rescale=False).fit(disp="off", show_warning=False)

    ours, theirs, walked = seconds(
        forecast, garch, lambda: backtest_risk(PretrainedVolatility(), returns, every_day)
    )
    print(f"\n100 stocks: {ours:.3f} s, against {theirs:.2f} s: {theirs / ours:.0f} times")
    print(f"Their backtest from every day, with two levels: {walked:.2f} s")
    for n_rows, n_series in [(2520, 500), (2520, 5000), (25200, 500)]:
        values = 0.01 * np.random.default_rng(0).standard_normal((n_rows, n_series))
        rows = pd.DataFrame(values, pd.bdate_range("1925-01-01", periods=n_rows))
        (taken,) = seconds(lambda rows=rows: forecast(rows), repeat=2)
        tracemalloc.start()
        PretrainedVolatility().fit(rows).value_at_risk(horizon=10)
        peak = tracemalloc.get_traced_memory()[1] + values.nbytes
        tracemalloc.stop()
        print(f"{n_series} assets, {n_rows} rows: {taken:.2f} s, {peak / 1e9:.2f} GB with X")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # of real crashes, and of GARCH's optimiser
    run_parts(
        {
            part.__name__: part
            for part in (variance, realized, tails, young, spacings, earlier, far, speed)
        }
    )
