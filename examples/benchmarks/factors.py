"""The figures of docs/factors-in-scikit-learn.md and docs/factor-model.md.

    python examples/benchmarks/factors.py [orders] [short] [features] [nested] [scorers] [stability]

By default it runs all six parts, which takes about 15 minutes on two cores.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import warnings

import numpy as np
import pandas as pd
import panels
from parts import run_parts, show
from sklearn.compose import make_column_selector
from sklearn.model_selection import GridSearchCV, ParameterGrid, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline

from skdfm import (
    LMDFMFactors,
    PretrainedHARForecaster,
    RollingOriginSplit,
    VolIndexForecaster,
    backtest,
)
from skdfm.datasets import Panel
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.model_selection import BacktestResult

FOLDS = {"weekly": panels.WEEKLY_CV, "daily": panels.DAILY_CV}
STEPS = {"weekly": list(range(1, 14)), "daily": panels.DAILY_STEPS}
#: How many origins one search serves.
SEARCH_REFIT = {"weekly": 1, "daily": 10}
GRID = {"n_factors": [1, 3, 6], "factor_lags": [0, 1]}


def read_panels() -> dict[str, Panel]:
    return {"weekly": panels.weekly_panel(), "daily": panels.daily_panel()}


def mean_loss(result: BacktestResult, name: str) -> pd.Series:
    return result.relative_loss(by="step").loc[STEPS[name]].mean()


def show_losses(title: str, models: dict, data: dict[str, Panel]) -> None:
    losses = {}
    for name, panel in data.items():
        losses[name] = mean_loss(backtest(models, panel.X, panel.y, FOLDS[name], n_jobs=-1), name)
    show(f"{title}: mean squared error over flat's", pd.DataFrame(losses))


def orders() -> None:
    models = {"default": VolIndexForecaster(), "no factor": VolIndexForecaster(n_factors=0)}
    for settings in [*ParameterGrid(GRID), {"idio_lags": 4}]:
        models[str(settings)] = VolIndexForecaster(**settings)
    show_losses("UVF", models, read_panels())


def short() -> None:
    """One index at a time, on few rows and on month ends."""
    models = {method: VolIndexForecaster(method) for method in ("uvf", "qar", "forward")}
    losses = {}
    for name, market in panels.one_index_panel().items():
        for window in (22, 63, 126):
            cv = panels.one_index_cv(market, window)
            result = backtest(models, market.X, market.y, cv, n_jobs=-1)
            losses[f"{window} rows", name] = mean_loss(result, "daily")
        y = market.y.groupby(market.y.index.to_period("M")).tail(1)
        X = market.X.cumsum().loc[y.index].diff()
        cv = RollingOriginSplit(horizon=3, start=max(pd.Timestamp("2016-01-01"), y.index[11]))
        losses["month ends", name] = backtest(models, X[1:], y[1:], cv).relative_loss()
    means = pd.DataFrame(losses).T.groupby(level=0, sort=False).mean()
    show("One index: mean squared error over flat's", means)


def with_factors() -> Pipeline:
    factors = LMDFMFactors(output="appended")
    return make_pipeline(factors, PretrainedHARForecaster(exog=make_column_selector("factor")))


def features() -> None:
    data = read_panels()
    random = np.random.default_rng(0)
    for panel in data.values():
        panel.X[[f"noise{i}" for i in range(10)]] = random.normal(size=(len(panel.X), 10))
        panel.X[[f"walk{i}" for i in range(10)]] = random.normal(size=(len(panel.X), 10)).cumsum(0)
    useless = {
        "ten columns of noise": PretrainedHARForecaster(exog=make_column_selector("noise")),
        "ten random walks": PretrainedHARForecaster(exog=make_column_selector("walk")),
    }
    show_losses("PretrainedHAR with useless columns", useless, data)
    models = {"without": PretrainedHARForecaster(), "with": with_factors()}
    show_losses("PretrainedHAR with factors", models, read_panels())


def nested() -> None:
    for name, panel in read_panels().items():
        inner = RollingOriginSplit(horizon=FOLDS[name].horizon)
        scoring = inner.scorer(relative=True)
        model = VolIndexForecaster()
        search = GridSearchCV(model, GRID, cv=inner, scoring=scoring, error_score="raise")
        refit = SEARCH_REFIT[name]
        result = backtest(search, panel.X, panel.y, FOLDS[name], refit=refit, n_jobs=-1)
        show(f"{name}: tuned inside the training window", mean_loss(result, name))
        show("How often each was chosen", result.best_params.value_counts(normalize=True))


def scorers() -> None:
    """How much of a search's mean score the one largest fold makes."""
    panel = panels.daily_panel()
    X = panel.X[:"2020"]
    y = panel.y[:"2020"].drop(columns="VXIBM")  # its feed is frozen where one fold ends
    cv = RollingOriginSplit(20, horizon=22, stride=44)
    model = VolIndexForecaster()
    scores = {}
    for relative in (False, True):
        scoring = cv.scorer(relative=relative)
        scores[f"relative={relative}"] = cross_val_score(model, X, y, cv=cv, scoring=scoring)
    sizes = pd.DataFrame(scores).abs()
    show("The largest of 20 folds' share of all their sizes", sizes.max() / sizes.sum())


def flip_rate(fits: list[LMDFMFactors]) -> np.ndarray:
    """How often each of the first three factors' loadings turn against those of the fit before."""
    loadings = np.array([fit.loadings_.iloc[:, :3] for fit in fits])
    return (np.sum(loadings[1:] * loadings[:-1], axis=1) < 0).mean(axis=0)


def stability() -> None:
    settings = {name: PAPER_SETTINGS[name] for name in ("n_factors", "factor_lags", "window")}
    for name, panel in read_panels().items():
        histories = [panel.X.iloc[train] for train, _ in FOLDS[name].split(panel.X)]
        default = [LMDFMFactors().fit(rows) for rows in histories]
        paper = [LMDFMFactors(**settings).fit(rows) for rows in histories]
        flips = pd.DataFrame({"default": flip_rate(default), "the paper's": flip_rate(paper)})
        show(f"{name}: how often each factor's sign has flipped a week later", flips.T)

        found = []
        for fit, rows in zip(default, histories, strict=True):
            with_spy = fit.transform(rows)["factor0"].corr(rows["SPY"])
            found.append([fit.n_factors_, fit.factor_lags_, with_spy])
        table = pd.DataFrame(found, columns=["factors", "lags", "the first's correlation with SPY"])
        show(f"{name}: the default's fits", table.agg(["min", "max"]))
        show(f"{name}: the last fit", default[-1].describe())


PARTS = {
    "orders": orders,
    "short": short,
    "features": features,
    "nested": nested,
    "scorers": scorers,
    "stability": stability,
}

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Left out|Where its close")  # the real bad prints
    warnings.filterwarnings("ignore", "Origins before")  # of a search's inner folds alone
    run_parts(PARTS)
