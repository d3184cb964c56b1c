"""Measure the speeds in docs/performance.md, on one thread. Takes about six minutes."""

import os
import sys
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import platform
import tempfile
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model
from panels import (
    DAILY_CV,
    WEEKLY_CV,
    daily_panel,
    data_file,
    election_data,
    term_structure,
    weekly_panel,
)
from sklearn.model_selection import cross_val_score
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ
from stopwatch import seconds

from skdfm import (
    PooledHARForecaster,
    PretrainedHARForecaster,
    QuantileForecaster,
    RollingOriginSplit,
    VolIndexForecaster,
    backtest,
)
from skdfm.datasets import Panel, make_panel
from skdfm.intraday import IntradayForecaster
from skdfm.io import load_panel, read_series
from skdfm.post_shock import Episode, PostShockForecaster
from skdfm.term_structure import TwoFactorTermStructure, volatility_index

METHODS = ("uvf", "qar")


def show(work: str, result: str, must: str) -> None:
    print(f"{work:<58}{result:<34}must: {must}", flush=True)


def take_units(n: int) -> None:
    """Timed in turns with the work, and about as long: a shared machine's speed drifts."""
    matrix = np.random.default_rng(0).standard_normal((52, 770))
    for _ in range(n):
        np.linalg.svd(matrix, full_matrices=False)


def fit_and_forecast(model: object, data: Panel) -> None:
    model.fit(data.X, data.y).forecast(13)


def garch_fits(data: Panel) -> None:
    for column in data.underlyings.values():
        fit = arch_model(100 * data.X[column], rescale=False).fit(disp="off", show_warning=False)
        fit.forecast(horizon=13)


def statsmodels_fit(data: Panel) -> None:
    rows = data.X.to_numpy()[-91:]
    with warnings.catch_warnings(action="ignore"):
        model = DynamicFactorMQ(rows, factors=5, factor_orders=2, idiosyncratic_ar1=False)
        model.fit(maxiter=50, disp=False)


def weekly_rows(data: Panel) -> None:
    garch, factors = seconds(partial(garch_fits, data), partial(statsmodels_fit, data), repeat=3)
    for method in METHODS:
        model, scoring = VolIndexForecaster(method), WEEKLY_CV.scorer()
        units, walk, folds = seconds(
            partial(take_units, 300),
            partial(backtest, model, data.X, data.y, WEEKLY_CV),
            partial(cross_val_score, model, data.X, data.y, cv=WEEKLY_CV, scoring=scoring),
        )
        unit, origin, fold = units / 300, walk / 167, folds / 167
        (fit,) = seconds(partial(model.fit, data.X, data.y), repeat=100)
        name = method.upper()
        show(
            f"{name}: one origin in backtest",
            f"{origin / unit:.2f} units of {1000 * unit:.1f} ms",
            "2",
        )
        show(f"{name}: one fold of cross_val_score", f"{fold / unit:.2f} units", "5")
        show(f"{name}: an origin against 14 GARCH fits", f"{garch / origin:.0f} times faster", "40")
        show(f"{name}: a fit against DynamicFactorMQ", f"{factors / fit:.0f} times faster", "150")


def pooled_rows(weekly: Panel, daily: Panel) -> None:
    models = (PooledHARForecaster(), VolIndexForecaster())
    pooled, uvf = seconds(*(partial(backtest, m, weekly.X, weekly.y, WEEKLY_CV) for m in models))
    show("PooledHAR: the weekly backtest against UVF's", f"{pooled / uvf:.1f} times", "5")
    cv = RollingOriginSplit(horizon=22, stride=50, start=DAILY_CV.start)  # every tenth origin
    units, total = seconds(
        partial(take_units, 300), partial(backtest, models[0], daily.X, daily.y, cv)
    )
    origin, unit = total / cv.get_n_splits(daily.X), units / 300
    show("PooledHAR: one daily origin, 22 steps", f"{origin / unit:.0f} units", "40")


def fit_with_band(model: object, data: Panel) -> None:
    model.fit(data.X, data.y).forecast(22)
    model.forecast_quantiles(22)


def pretrained_rows(daily: Panel) -> None:
    model = PretrainedHARForecaster()
    n_origins = DAILY_CV.get_n_splits(daily.X)
    units, fit, walk = seconds(
        partial(take_units, 100),
        partial(fit_with_band, model, daily),
        partial(backtest, model, daily.X, daily.y, DAILY_CV, refit=n_origins),
        repeat=10,
    )
    unit = units / 100
    for work, time_taken, must in (
        ("a daily fit, forecast and band", fit, "40"),
        ("a daily origin without a refit", walk / n_origins, "1.5"),
    ):
        result = f"{time_taken / unit:.2f} units, {1000 * time_taken:.1f} ms"
        show(f"PretrainedHAR: {work}", result, must)
    wrapped = QuantileForecaster(PooledHARForecaster())
    (fit,) = seconds(partial(fit_with_band, wrapped, daily), repeat=1)
    show("QuantileForecaster(PooledHAR): the same fit", f"{fit / unit:.0f} units", "none")


def scaling_rows() -> None:
    narrow, wide = (make_panel(340, n, 14, random_state=0) for n in (500, 5000))
    short, long = (make_panel(n, 55, 14, random_state=0) for n in (340, 10_000))
    for method in METHODS:
        model, name = VolIndexForecaster(method), method.upper()
        small, large = seconds(
            *(partial(fit_and_forecast, model, d) for d in (narrow, wide)), repeat=20
        )
        tracemalloc.start()
        fit_and_forecast(VolIndexForecaster(method), wide)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        result = f"{large / small:.1f} times, {peak:.0f} MB"
        show(f"{name}: 5,000 series against 500", result, "12, 200 MB")
        few, many = seconds(*(partial(backtest, model, d.X, d.y, WEEKLY_CV) for d in (short, long)))
        show(f"{name}: 10,000 rows of history against 340", f"{many / few:.2f} times", "1.5")


def reader_rows() -> None:
    data = make_panel(50_000, 1, random_state=0)
    wide = make_panel(5000, 499, 1, random_state=0)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.csv") for name in ("wide", "usual", "long")]
        prices = 100 * np.exp(wide.X.cumsum())
        prices.assign(VIX=wide.y).rename(columns={"asset0": "SPY"}).round(4).to_csv(paths[0])
        quotes = data.y.assign(**dict.fromkeys(["Open", "High", "Low", "Close"], data.y["index0"]))
        quotes.iloc[:5000, 1:].round(2).to_csv(paths[1])
        quotes.iloc[:, 1:].round(2).to_csv(paths[2])
        base, series, panel, usual, long, long_base = seconds(
            partial(pd.read_csv, paths[0]),
            partial(read_series, paths[0]),
            partial(load_panel, paths[0]),
            *(partial(read_series, path) for path in paths[1:]),
            partial(pd.read_csv, paths[2], index_col=0, parse_dates=True),
        )
    result = f"{series / base:.1f} times (load_panel: {panel / base:.1f})"
    show("Reading 5,000 × 500 against pandas.read_csv", result, "3")
    show("Reading 50,000 rows against 5,000", f"{long / usual:.1f} times", "about 10")
    show("Reading 50,000 × 4 against read_csv with dates", f"{long / long_base:.1f} times", "3")


def option_rows() -> None:
    chain = pd.read_csv(data_file("data/options/spx_chain_2018-10-15.csv"))
    (index,) = seconds(partial(volatility_index, chain, "2018-10-15 16:15", 0.0223))
    show(f"volatility_index, {len(chain):,} quotes", f"{1000 * index:.0f} ms", "50 ms")
    curves = term_structure()[0]
    with warnings.catch_warnings(action="ignore"):
        lz, elw = seconds(*(partial(TwoFactorTermStructure(m).fit, curves) for m in ("lz", "elw")))
    show(f"Two-factor fits, {len(curves):,} days", f"LZ {lz:.2f} s, ELW {elw:.2f} s", "3 s")


def post_shock_row() -> None:
    data, dates = election_data(), ("2016-11-08", "2004-11-02", "2008-11-04", "2012-11-06")
    target, *donors = (Episode.from_history(*data, date, window=882) for date in dates)
    (fit,) = seconds(
        partial(PostShockForecaster(squared_returns=30).fit, target, dict(enumerate(donors)))
    )
    show("PostShockForecaster, three donors", f"{fit:.2f} s", "2 s")


def intraday_rows() -> None:
    for n_ticks, must in ((1621, "5 s, 5 ms"), (16_210, "about 10 times")):
        moves = np.random.default_rng(0).normal(0, 0.05 / np.sqrt(n_ticks), (126, n_ticks))
        days, model = 15 * np.exp(moves.cumsum(axis=1)), IntradayForecaster()
        (fit,) = seconds(partial(model.fit, days[:-1]), repeat=3)
        update = max(
            seconds(*(partial(model.forecast, days[-1, : n_ticks // k]) for k in (2, 100)))
        )
        tracemalloc.start()
        IntradayForecaster().fit(days[:-1]).forecast(days[-1, :100])
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        result = f"{fit:.2f} s, {1000 * update:.1f} ms, {peak:.0f} MB"
        show(f"Intraday fit and update, 125 × {n_ticks:,}", result, must)


def parallel_row() -> None:
    data = make_panel(6200, 55, 14, random_state=0)
    models = {method: VolIndexForecaster(method) for method in METHODS}
    run = partial(backtest, models, data.X, data.y, RollingOriginSplit(6000), progress=False)
    one, cold, warm = seconds(run, partial(run, n_jobs=2), partial(run, n_jobs=2), repeat=1)
    result = f"{one / cold:.2f} times ({one / warm:.2f} once started)"
    show(f"n_jobs=2 on a backtest of {one:.0f} s", result, "1.6")


if __name__ == "__main__":
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}"
    )
    weekly_rows(weekly_panel())
    pooled_rows(weekly_panel(), daily_panel())
    pretrained_rows(daily_panel())
    scaling_rows()
    reader_rows()
    option_rows()
    post_shock_row()
    intraday_rows()
    parallel_row()
