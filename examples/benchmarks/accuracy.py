"""Every model on the three panels: the tables of docs/accuracy.md.

    python examples/benchmarks/accuracy.py [one-index] [bands] [weekly] [daily] [other] [foundation]

By default it runs all six parts, which takes about 20 minutes on two cores. statsforecast's
models and LightGBM take part where they are installed. So do TimesFM and Chronos, which add 25
minutes of one core.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import warnings

import band_scores
import numpy as np
import pandas as pd
import panels
import rivals
from parts import run_parts, show
from sklearn.linear_model import Ridge

import skdfm
from skdfm import (
    PooledHARForecaster,
    PretrainedHARForecaster,
    RollingOriginSplit,
    VolIndexForecaster,
    backtest,
)
from skdfm.datasets import Panel
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.model_selection import BacktestResult

FAST = {
    "PretrainedHAR": PretrainedHARForecaster(),
    "PooledHAR": PooledHARForecaster(),
    "PooledHAR, seasonal=False": PooledHARForecaster(seasonal=False),
    "Combined: PooledHAR and HAR": skdfm.CombinedForecaster(
        [PooledHARForecaster(), skdfm.HARForecaster()]
    ),
    "HAR": skdfm.HARForecaster(),
    "HAR, log": skdfm.HARForecaster(log=True),
    "Flat": skdfm.FlatForecaster(),
    "UVF": VolIndexForecaster("uvf"),
    "UVF, no factors": VolIndexForecaster("uvf", n_factors=0),
    "Combined: UVF and PretrainedHAR": skdfm.CombinedForecaster(
        [VolIndexForecaster("uvf"), PretrainedHARForecaster()]
    ),
    "QAR": VolIndexForecaster("qar"),
    "UVF and QAR averaged": VolIndexForecaster("average"),
    "Forward": VolIndexForecaster("forward"),
    "Mean": skdfm.MeanForecaster(),
    "Regression: ridge": skdfm.RegressionForecaster(Ridge(), max_horizon=22),
}
SLOW = {
    "PretrainedHAR, estimated as seldom": PretrainedHARForecaster(),
    "ARIMA, log, 500 rows": skdfm.ARIMAForecaster(log=True, window=500),
    "GARCH": skdfm.GARCHForecaster(),
}
WITHOUT_RETURNS = {
    "PretrainedHAR, X=None": PretrainedHARForecaster(),
    "PooledHAR, X=None": PooledHARForecaster(),
}
#: One underlying is too few for their factors.
THE_PAPERS = {
    "The paper's UVF": VolIndexForecaster("uvf", **PAPER_SETTINGS),
    "The paper's QAR": VolIndexForecaster("qar", **PAPER_SETTINGS),
}
WITH_BANDS = {
    "PretrainedHAR": PretrainedHARForecaster(),
    "QuantileForecaster(PooledHAR)": skdfm.QuantileForecaster(PooledHARForecaster()),
}
#: Prices confirm these. A backtest without them would lose those origins, and not be comparable.
REAL_SPIKES = {
    "VIX": "2018-02-05",
    "OVX": ["2020-03-31", "2020-04-20", "2021-11-26"],
    "VKOSPI": "2024-08-05",
}
WINDOWS = (22, 63, 126, 252, None)


def all_models(data: Panel, cv: RollingOriginSplit, refit: int) -> list[BacktestResult]:
    """The slow models are estimated once in `refit` origins: yearly, but monthly on weekly rows."""
    fast = FAST if data.X.shape[1] == 1 else FAST | THE_PAPERS
    return [
        backtest(fast, data.X, data.y, cv, n_jobs=-1),
        backtest(WITHOUT_RETURNS, None, data.y, cv, n_jobs=-1, trust=REAL_SPIKES),
        backtest(SLOW | rivals.other_libraries(), data.X, data.y, cv, refit=refit, n_jobs=-1),
    ]


def mean_loss(result: BacktestResult, steps: list[int] = panels.DAILY_STEPS) -> pd.Series:
    return result.relative_loss(by="step").loc[steps].mean()


def one_index() -> None:
    by_market = {}
    for name, market in panels.one_index_panel().items():
        results = all_models(market, panels.one_index_cv(market), refit=84)
        if name == "VIX":
            table = results[0].forecasts.query("model == 'Flat'")
            futures = panels.read_dated("data/daily/vix_futures.csv")
            results.append(BacktestResult.from_frame(rivals.futures_forecasts(table, futures)))
        by_market[name] = pd.concat([mean_loss(result) for result in results])
    table = pd.DataFrame(by_market)
    table.insert(0, "all", table.mean(axis=1, skipna=False))
    show("One index: mean squared error over flat's", table.sort_values("all"))


def one_index_bands() -> None:
    runs = {f"{window or 'all'} rows": ("PretrainedHAR", window) for window in WINDOWS}
    runs["QuantileForecaster"] = ("QuantileForecaster(PooledHAR)", None)
    by_step = {}
    at_last_step = {}
    pooled = {}
    for name, market in panels.one_index_panel().items():
        cv = panels.one_index_cv(market)
        naive = backtest(rivals.NaiveForecaster(), market.X, market.y, cv, moves=0.2, n_jobs=-1)
        for run, (model, window) in runs.items():
            cv = panels.one_index_cv(market, window)
            result = backtest(WITH_BANDS[model], market.X, market.y, cv, moves=0.2, n_jobs=-1)
            by_step[run, name] = band_scores.by_step(result, naive, panels.DAILY_STEPS)
            at_last_step[run, name] = band_scores.at_last_step(result, naive)
        for window in (126, 252):  # PooledHAR refuses fewer rows
            cv = panels.one_index_cv(market, window)
            result = backtest(FAST["PooledHAR"], market.X, market.y, cv, n_jobs=-1)
            pooled[f"{window} rows", name] = mean_loss(result).item()

    by_step = pd.concat(by_step, names=["run", "market"])
    at_last_step = pd.DataFrame(at_last_step).T.rename_axis(["run", "market"])
    summary = by_step.groupby("run", sort=False)[["mse", "pinball"]].mean()
    covered = by_step.groupby(["run", "step"], sort=False)["covered"].mean().unstack(sort=False)
    summary = summary.join(covered.add_prefix("covered "))
    summary = summary.join(at_last_step.groupby("run").mean())
    summary["highest top"] = at_last_step["highest top"].groupby("run").max()
    summary["PooledHAR's mse"] = pd.Series(pooled).groupby(level=0).mean()
    show("One index, by the rows known. The top and the chance are of step 22", summary.T)
    markets = by_step.loc["all rows"].groupby("market", sort=False).mean()
    show("Each market, with all rows", markets.join(at_last_step.loc["all rows"]))


def many_indexes(
    name: str, data: Panel, cv: RollingOriginSplit, steps: list[int], refit: int
) -> None:
    tables = []
    for result in all_models(data, cv, refit):
        losses = result.relative_loss(by="step").loc[steps]
        table = {"all": losses.mean()}
        for step in (steps[0], steps[-1]):
            table[f"step {step}"] = losses.loc[step]
            table[f"p {step}"] = result.compare(step).table["pvalue"][losses.columns]
        tables.append(pd.DataFrame(table))
    title = f"{name}: mean squared error over flat's, and p-values against flat"
    show(title, pd.concat(tables).sort_values("all"))

    alone = []
    for index in data.y:
        result = backtest(FAST["PretrainedHAR"], data.X, data.y[index], cv, n_jobs=-1)
        alone.append(mean_loss(result, steps).item())
    print(f"PretrainedHAR, one index at a time: {np.mean(alone):.3f}")

    naive = backtest(rivals.NaiveForecaster(), data.X, data.y, cv, n_jobs=-1)
    for model_name, model in WITH_BANDS.items():
        result = backtest(model, data.X, data.y, cv, n_jobs=-1)
        show(f"{name}: the band of {model_name}", band_scores.by_step(result, naive, steps).T)


def weekly() -> None:
    many_indexes("Weekly", panels.weekly_panel(), panels.WEEKLY_CV, list(range(1, 14)), refit=4)


def daily() -> None:
    many_indexes("Daily", panels.daily_panel(), panels.DAILY_CV, panels.DAILY_STEPS, refit=50)


def other() -> None:
    by_step = []
    for market in panels.one_index_panel().values():
        month_ends = market.y.groupby(market.y.index.to_period("M")).tail(1)
        start = max(pd.Timestamp("2016-01-01"), month_ends.index[11])
        cv = RollingOriginSplit(horizon=3, start=start)
        result = backtest(FAST["PretrainedHAR"], None, month_ends, cv, trust=REAL_SPIKES)
        naive = backtest(rivals.NaiveForecaster(), None, month_ends, cv, trust=REAL_SPIKES)
        by_step.append(band_scores.by_step(result, naive, [1, 2, 3]))
    show("PretrainedHAR on one index's month ends, 3 steps", pd.concat(by_step).mean())

    vix = panels.vix_since_1990()
    models = {name: FAST[name] for name in ("PretrainedHAR", "PooledHAR", "HAR", "Flat")}
    cv = RollingOriginSplit(horizon=22, stride=5, start="1994-01-01")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Origins before")  # the title says so
        early = backtest(models, vix.X[:"2015"], vix.y[:"2015"], cv, n_jobs=-1)
    show("The VIX, 1994 to 2015. This is NOT out of sample for PretrainedHAR", mean_loss(early))
    last_year = backtest(models, vix.X, vix.y, RollingOriginSplit(252, horizon=1), n_jobs=-1)
    tests = last_year.compare().table.assign(rmse=last_year.summary()["rmse"])
    show("The VIX one day ahead in 2024", tests)


def foundation() -> None:
    models = rivals.foundation_models()
    ours = PretrainedHARForecaster(window=rivals.CONTEXT, quantiles=rivals.DECILES)
    scores = {}
    for market_name, market in panels.one_index_panel().items():
        levels = market.y.squeeze(axis=1)
        cv = panels.one_index_cv(market)
        table = backtest({"PretrainedHAR": ours}, None, levels, cv, trust=REAL_SPIKES).forecasts
        tables = [table]
        for name, model in models.items():
            tables.append(rivals.foundation_forecasts(table, levels, model).assign(model=name))

        result = BacktestResult.from_frame(pd.concat(tables))
        coverage = result.coverage().unstack("model").loc[panels.DAILY_STEPS]
        pinball = coverage["pinball"].div(coverage["pinball", "PretrainedHAR"], axis=0)
        measures = {
            "mse": mean_loss(result),
            "pinball over ours": pinball.mean(),
            "80% band covers": (coverage["q0.9"] - coverage["q0.1"]).mean(),
        }
        scores[market_name] = pd.DataFrame(measures)

    scores = pd.concat(scores, names=["market", "model"])
    show("One index, from its last 512 levels alone", scores.groupby("model").mean())
    show("Each market's mean squared error over flat's", scores["mse"].unstack("market"))


PARTS = {
    "one-index": one_index,
    "bands": one_index_bands,
    "weekly": weekly,
    "daily": daily,
    "other": other,
    "foundation": foundation,
}

if __name__ == "__main__":
    run_parts(PARTS)
