"""The figures of docs/covariance.md. Name parts to run only those. It needs skfolio."""

import multiprocessing
import resource
import sys
import time
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
import pandas as pd
from covariance_rivals import GARCH, Exponential, LastRows, StandardisedLedoitWolf
from panels import covariance_panels
from parts import run_parts
from stopwatch import seconds
from threadpoolctl import threadpool_limits

from skdfm import AdaptiveCovariance, DFVCMVolatility, RollingOriginSplit
from skdfm.covariance import CovarianceBacktestResult, backtest_covariance
from skdfm.datasets import make_panel
from skdfm.exceptions import DataWarning
from skdfm.factor_model import PAPER_SETTINGS

HEADLINE = ["log_likelihood", "min_variance_volatility", "min_variance_bias"]


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(4).to_string()}", flush=True)


def regime_adjusted(year: int) -> LastRows:
    from skfolio.moments import RegimeAdjustedEWCovariance

    return LastRows(RegimeAdjustedEWCovariance(40 * year / 252, year), 4 * year)


def models(is_weekly: bool) -> dict:
    year = 52 if is_weekly else 252
    return {
        "Adaptive": AdaptiveCovariance(),
        "Exponential": Exponential(year),
        "Ledoit-Wolf": LastRows(StandardisedLedoitWolf(), 4 * year),
        "skfolio": regime_adjusted(year),
        "GARCH": GARCH(6 * year),
        "DFVCM": DFVCMVolatility(),
        "DFVCM, 20 factors": DFVCMVolatility(20),
        "DFVCM, the paper's": DFVCMVolatility(**PAPER_SETTINGS),
    }


def bias_without_worst_origin(result: CovarianceBacktestResult) -> str:
    rows = result.forecasts.query("model == 'Adaptive'")
    squares = (rows["min_variance_return"] / rows["min_variance_volatility"]) ** 2
    by_origin = squares.groupby(rows["origin"]).mean()
    worst = by_origin.idxmax()
    return (
        f"Adaptive's minimum-variance bias is {by_origin[worst] ** 0.5:.1f} at {worst.date()}, "
        f"and {by_origin.drop(worst).mean() ** 0.5:.2f} without that origin."
    )


def accuracy() -> None:
    for name, (X, cv) in covariance_panels().items():
        result = backtest_covariance(models(name == "weekly"), X, cv, n_jobs=-1)
        show(f"{name}: {result}", result.summary())
        metrics = ("log_likelihood", "qlike", "min_variance")
        verdicts = {metric: result.compare(metric).table["verdict"] for metric in metrics}
        show("Against Adaptive, at 5%", pd.DataFrame(verdicts))
        print(bias_without_worst_origin(result))


def untidy() -> None:
    """The stocks with less history, and with holes. The outcomes are always whole."""
    X, cv = covariance_panels()["stocks"]
    rows = {}
    for n_rows in (63, 100, 252):
        short = RollingOriginSplit(horizon=21, stride=21, start=cv.start, window=n_rows)
        rivals = {"Adaptive": AdaptiveCovariance(), "Ledoit-Wolf": StandardisedLedoitWolf()}
        for name, row in backtest_covariance(rivals, X, short, n_jobs=-1).summary().iterrows():
            rows[f"{n_rows} rows, {name}"] = row
    damaged = {"holes": Damaged(0.05, None), "63": Damaged(0, 63), "21": Damaged(0, 21)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "These series have far fewer", DataWarning)
        summary = backtest_covariance(damaged, X, cv, n_jobs=-1).summary()
    rows["5% of the returns missing"] = summary.loc["holes"]
    rows["every tenth stock has 63 rows"] = summary.loc["63"]
    rows["every tenth stock has 21 rows"] = summary.loc["21"]
    show("Short and untidy histories of the stocks", pd.DataFrame(rows).T[HEADLINE])


class Damaged:
    """AdaptiveCovariance, with some of its training returns hidden."""

    def __init__(self, missing_share: float, n_young_rows: int | None) -> None:
        self.missing_share = missing_share
        self.n_young_rows = n_young_rows

    def fit(self, X: pd.DataFrame) -> None:
        X = X.mask(np.random.default_rng(0).random(X.shape) < self.missing_share)
        if self.n_young_rows is not None:
            X.iloc[: -self.n_young_rows, ::10] = np.nan
        self.forecast_covariance = AdaptiveCovariance().fit(X).forecast_covariance


def fit_large(n_series: int, missing_share: float) -> tuple[float, float]:
    """Seconds, and the peak memory of the whole process in MB."""
    X = make_panel(1512, n_series, random_state=0).X
    X = X.mask(np.random.default_rng(0).random(X.shape) < missing_share)
    began = time.perf_counter()
    with threadpool_limits(1):
        AdaptiveCovariance().fit(X).forecast_covariance(1)
    elapsed = time.perf_counter() - began
    return elapsed, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def speed() -> None:
    X, _ = covariance_panels()["stocks"]
    rival = regime_adjusted(252)
    with threadpool_limits(1):
        whole, four_years, theirs = seconds(
            lambda: AdaptiveCovariance().fit(X).forecast_covariance(21),
            lambda: AdaptiveCovariance().fit(X.iloc[-1008:]).forecast_covariance(21),
            lambda: rival.fit(X),
            repeat=9,
        )
    print(f"\nskfolio on four years of the stocks: {1000 * theirs:.0f} ms")
    for name, ours in (("all the rows", whole), ("four years", four_years)):
        print(f"Adaptive on {name}: {1000 * ours:.0f} ms, {theirs / ours:.0f} times faster")

    for n_series, missing_share in ((500, 0.0), (2000, 0.0), (2000, 0.05)):
        with multiprocessing.get_context("spawn").Pool(1) as new_process:
            elapsed, megabytes = new_process.apply(fit_large, (n_series, missing_share))
        what = f"{n_series} series, {missing_share:.0%} missing"
        print(f"{what}: {elapsed:.1f} s, {megabytes:.0f} MB")


PARTS = {"speed": speed, "accuracy": accuracy, "untidy": untidy}

if __name__ == "__main__":
    run_parts(PARTS)
