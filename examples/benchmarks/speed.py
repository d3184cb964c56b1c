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
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model
from panels import (
    DAILY_CV,
    WEEKLY_CV,
    daily_panel,
    data_file,
    earnings_panel,
    election_data,
    term_structure,
    weekly_panel,
)
from sklearn.model_selection import cross_val_score
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ
from stopwatch import seconds

from skdfm import (
    LMDFMFactors,
    PooledHARForecaster,
    PretrainedHARForecaster,
    QuantileForecaster,
    RollingOriginSplit,
    VolIndexForecaster,
    backtest,
)
from skdfm.datasets import Panel, make_panel
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.intraday import IntradayForecaster
from skdfm.io import load_panel, read_series
from skdfm.post_shock import Episode, PostShockForecaster
from skdfm.term_structure import TwoFactorTermStructure, volatility_index

METHODS = ("uvf", "qar")


def milliseconds(time_taken: float) -> str:
    if time_taken < 0.01:
        return f"{1000 * time_taken:.1f} ms"
    return f"{1000 * time_taken:,.0f} ms"


def show(work: str, time_taken: float, *remarks: str) -> None:
    print(f"{work:<58}{milliseconds(time_taken):>10}  {'; '.join(remarks)}", flush=True)


def in_units(time_taken: float, unit: float) -> str:
    return f"{time_taken / unit:,.1f} units of {milliseconds(unit)}"


def against(time_taken: float, other: float, name: str) -> str:
    """How a time compares with that of the other work."""
    if time_taken < other:
        return f"{other / time_taken:.2f} times faster than {name}, {milliseconds(other)}"
    return f"{time_taken / other:.2f} times as long as {name}, {milliseconds(other)}"


def peak_memory(call: Callable[[], object]) -> str:
    tracemalloc.start()
    call()
    _current, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return f"{peak / 1e6:.0f} MB"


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
        model = VolIndexForecaster(method, **PAPER_SETTINGS)
        scoring = WEEKLY_CV.scorer()
        units, walk, folds = seconds(
            partial(take_units, 300),
            partial(backtest, model, data.X, data.y, WEEKLY_CV),
            partial(cross_val_score, model, data.X, data.y, cv=WEEKLY_CV, scoring=scoring),
        )
        unit = units / 300
        origin = walk / WEEKLY_CV.n_splits
        fold = folds / WEEKLY_CV.n_splits
        (fit,) = seconds(partial(model.fit, data.X, data.y), repeat=100)
        name = f"The paper's {method.upper()}"
        rival = against(origin, garch, "14 GARCH fits")
        show(f"{name}: one origin in backtest", origin, in_units(origin, unit), rival)
        show(f"{name}: one fold of cross_val_score", fold, in_units(fold, unit))
        show(f"{name}: a fit", fit, against(fit, factors, "DynamicFactorMQ"))


def daily_factor_rows(daily: Panel) -> None:
    cv = RollingOriginSplit(horizon=22, stride=50, start=DAILY_CV.start)  # every tenth origin
    n_origins = cv.get_n_splits(daily.X)
    models = {method.upper(): VolIndexForecaster(method) for method in METHODS}
    models["The paper's UVF"] = VolIndexForecaster(**PAPER_SETTINGS)
    for name, model in models.items():
        units, total = seconds(
            partial(take_units, 300), partial(backtest, model, daily.X, daily.y, cv)
        )
        origin = total / n_origins
        show(f"{name}: one daily origin, 22 steps", origin, in_units(origin, units / 300))
    (fit,) = seconds(partial(LMDFMFactors().fit, daily.X))
    show("LMDFMFactors: a daily fit", fit)


def pooled_rows(weekly: Panel, daily: Panel) -> None:
    models = (PooledHARForecaster(), VolIndexForecaster())
    pooled, uvf = seconds(*(partial(backtest, m, weekly.X, weekly.y, WEEKLY_CV) for m in models))
    show("PooledHAR: the whole weekly backtest", pooled, against(pooled, uvf, "UVF's"))
    cv = RollingOriginSplit(horizon=22, stride=50, start=DAILY_CV.start)  # every tenth origin
    units, total = seconds(
        partial(take_units, 300), partial(backtest, models[0], daily.X, daily.y, cv)
    )
    origin = total / cv.get_n_splits(daily.X)
    show("PooledHAR: one daily origin, 22 steps", origin, in_units(origin, units / 300))


def fit_with_band(model: object, data: Panel) -> None:
    model.fit(data.X, data.y).forecast(22)
    model.forecast_quantiles(22)


def pretrained_rows(daily: Panel) -> None:
    warnings.filterwarnings("ignore", "Left out|Where its close")  # the real bad prints
    warnings.filterwarnings("ignore", ".* once a quarter")  # as the stocks' indexes drop
    model = PretrainedHARForecaster()
    n_origins = DAILY_CV.get_n_splits(daily.X)
    with_events = PretrainedHARForecaster(events=earnings_panel()[1])
    units, fit, eventful_fit, walk = seconds(
        partial(take_units, 100),
        partial(fit_with_band, model, daily),
        partial(fit_with_band, with_events, daily),
        partial(backtest, model, daily.X, daily.y, DAILY_CV, refit=n_origins),
        repeat=10,
    )
    unit = units / 100
    origin = walk / n_origins
    show("PretrainedHAR: a daily fit, forecast and band", fit, in_units(fit, unit))
    show("PretrainedHAR: the same with events", eventful_fit, in_units(eventful_fit, unit))
    show("PretrainedHAR: a daily origin without a refit", origin, in_units(origin, unit))
    wrapped = QuantileForecaster(PooledHARForecaster())
    (fit,) = seconds(partial(fit_with_band, wrapped, daily), repeat=1)
    show("QuantileForecaster(PooledHAR): the same fit", fit, in_units(fit, unit))


def scaling_rows() -> None:
    narrow, wide = (make_panel(340, n, 14, random_state=0) for n in (500, 5000))
    short, long = (make_panel(n, 55, 14, random_state=0) for n in (340, 10_000))
    warnings.filterwarnings("ignore", "Origins before")  # these rows are simulated
    for name, settings in {"UVF": {}, "The paper's UVF": PAPER_SETTINGS}.items():
        model = VolIndexForecaster(**settings)
        small, large = seconds(
            *(partial(fit_and_forecast, model, d) for d in (narrow, wide)), repeat=20
        )
        peak = peak_memory(partial(fit_and_forecast, VolIndexForecaster(**settings), wide))
        show(f"{name}: 5,000 series", large, against(large, small, "500"), peak)
        few, many = seconds(*(partial(backtest, model, d.X, d.y, WEEKLY_CV) for d in (short, long)))
        show(f"{name}: a backtest with 10,000 rows of history", many, against(many, few, "340"))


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
    show("read_series, 5,000 × 500", series, against(series, base, "read_csv"))
    show("load_panel, 5,000 × 500", panel, against(panel, base, "read_csv"))
    rival = against(long, long_base, "read_csv with dates")
    show("read_series, 50,000 × 4", long, rival, against(long, usual, "5,000 rows"))


def option_rows() -> None:
    chain = pd.read_csv(data_file("data/options/spx_chain_2018-10-15.csv"))
    (index,) = seconds(partial(volatility_index, chain, "2018-10-15 16:15", 0.0223))
    show(f"volatility_index, {len(chain):,} quotes", index)
    curves = term_structure()[0]
    with warnings.catch_warnings(action="ignore"):
        lz, elw = seconds(*(partial(TwoFactorTermStructure(m).fit, curves) for m in ("lz", "elw")))
    show(f"A two-factor fit of {len(curves):,} days, LZ", lz)
    show(f"A two-factor fit of {len(curves):,} days, ELW", elw)


def post_shock_row() -> None:
    data, dates = election_data(), ("2016-11-08", "2004-11-02", "2008-11-04", "2012-11-06")
    target, *donors = (Episode.from_history(*data, date, window=882) for date in dates)
    (fit,) = seconds(
        partial(PostShockForecaster(squared_returns=30).fit, target, dict(enumerate(donors)))
    )
    show("PostShockForecaster, three donors", fit)


def fit_and_update(days: np.ndarray) -> None:
    IntradayForecaster().fit(days[:-1]).forecast(days[-1, :100])


def intraday_rows() -> None:
    for n_ticks in (1621, 16_210):
        moves = np.random.default_rng(0).normal(0, 0.05 / np.sqrt(n_ticks), (126, n_ticks))
        days, model = 15 * np.exp(moves.cumsum(axis=1)), IntradayForecaster()
        (fit,) = seconds(partial(model.fit, days[:-1]), repeat=3)
        update = max(
            seconds(*(partial(model.forecast, days[-1, : n_ticks // k]) for k in (2, 100)))
        )
        show(f"Intraday fit, 125 × {n_ticks:,}", fit, peak_memory(partial(fit_and_update, days)))
        show(f"Intraday update, 125 × {n_ticks:,}", update)


def parallel_row() -> None:
    data = make_panel(6200, 55, 14, random_state=0)
    models = {method: VolIndexForecaster(method, **PAPER_SETTINGS) for method in METHODS}
    run = partial(backtest, models, data.X, data.y, RollingOriginSplit(6000), progress=False)
    one, cold, warm = seconds(run, partial(run, n_jobs=2), partial(run, n_jobs=2), repeat=1)
    show("A long backtest with n_jobs=2", cold, against(cold, one, "one core"))
    show("The same, once the workers have started", warm, against(warm, one, "one core"))


if __name__ == "__main__":
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}"
    )
    weekly_rows(weekly_panel())
    daily_factor_rows(daily_panel())
    pooled_rows(weekly_panel(), daily_panel())
    pretrained_rows(daily_panel())
    scaling_rows()
    reader_rows()
    option_rows()
    post_shock_row()
    intraday_rows()
    parallel_row()
