"""The figures of docs/factors-in-scikit-learn.md.

    python examples/benchmarks/factors.py [orders] [features] [nested] [scorers] [defaults]

By default it runs all five parts, which takes about 20 minutes on two cores.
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
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import scale

from skdfm import (
    LMDFMFactors,
    PretrainedHARForecaster,
    RollingOriginSplit,
    VolIndexForecaster,
    backtest,
)
from skdfm.datasets import Panel
from skdfm.model_selection import BacktestResult

FOLDS = {"weekly": panels.WEEKLY_CV, "daily": panels.DAILY_CV}
STEPS = {"weekly": list(range(1, 14)), "daily": panels.DAILY_STEPS}
INNER_FOLDS = {
    "weekly": RollingOriginSplit(20, horizon=13, stride=4),
    "daily": RollingOriginSplit(20, horizon=22, stride=22),
}


def read_panels() -> dict[str, Panel]:
    return {"weekly": panels.weekly_panel(), "daily": panels.daily_panel()}


def mean_loss(result: BacktestResult, name: str) -> pd.Series:
    return result.relative_loss(by="step").loc[STEPS[name]].mean()


def show_losses(title: str, models: dict, data: dict[str, Panel]) -> None:
    losses = {}
    for name, panel in data.items():
        losses[name] = mean_loss(backtest(models, panel.X, panel.y, FOLDS[name], n_jobs=-1), name)
    show(f"{title}: mean squared error over flat's", pd.DataFrame(losses))


def forward(n_factors: int = 3, factor_lags: int = 1) -> VolIndexForecaster:
    return VolIndexForecaster("forward", n_factors=n_factors, factor_lags=factor_lags, window=None)


def orders() -> None:
    models = {"3 factors, 1 lag": forward(), "1 factor, 1 lag": forward(1)}
    models["default orders"] = VolIndexForecaster("forward")
    show_losses("The forward method", models, read_panels())


def with_factors(**settings: object) -> Pipeline:
    factors = LMDFMFactors(3, output="appended", **settings)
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
    models = {
        "none": PretrainedHARForecaster(),
        "three, 1 lag": with_factors(factor_lags=1, window=None, sign="sum"),
        "three, default lags and window": with_factors(),
    }
    show_losses("PretrainedHAR with factors", models, read_panels())


def nested() -> None:
    grid = {"n_factors": [1, 3, 5], "factor_lags": [1, 4]}
    for name, panel in read_panels().items():
        inner = INNER_FOLDS[name]
        search = GridSearchCV(
            forward(), grid, cv=inner, scoring=inner.scorer(relative=True), error_score="raise"
        )
        result = backtest(search, panel.X, panel.y, FOLDS[name], n_jobs=-1)
        show(f"{name}: tuned at every origin", mean_loss(result, name))
        show("How often each was chosen", result.best_params.value_counts(normalize=True))


def scorers() -> None:
    """How much of a search's mean score the one largest fold makes."""
    panel = panels.daily_panel()
    X = panel.X[:"2020"]
    y = panel.y[:"2020"]
    cv = RollingOriginSplit(20, horizon=22, stride=44)
    scores = {}
    for relative in (False, True):
        scoring = cv.scorer(relative=relative)
        scores[f"relative={relative}"] = cross_val_score(forward(), X, y, cv=cv, scoring=scoring)
    sizes = pd.DataFrame(scores).abs()
    show("The largest of 20 folds' share of all their sizes", sizes.max() / sizes.sum())


def explained_share(returns: pd.DataFrame, factors: LMDFMFactors) -> float:
    """Of SPY's variance over the window."""
    window = returns[-factors.window :]
    common = factors.inverse_transform(factors.transform(returns))[-factors.window :]
    return 1 - (window["SPY"] - common["SPY"]).var() / window["SPY"].var()


def explained_by_components(window: pd.DataFrame) -> float:
    standardised = scale(window)
    pca = PCA(10, svd_solver="full").fit(standardised)
    errors = standardised - pca.inverse_transform(pca.transform(standardised))
    return 1 - errors[:, window.columns.get_loc("SPY")].var()


def flip_rate(fits: list[LMDFMFactors]) -> np.ndarray:
    """How often each of the first three factors' loadings turn against those of the fit before."""
    loadings = np.array([fit.loadings_[:, :3] for fit in fits])
    return (np.sum(loadings[1:] * loadings[:-1], axis=1) < 0).mean(axis=0)


def defaults() -> None:
    X = panels.weekly_panel().X
    histories = [X.iloc[train] for train, _ in panels.WEEKLY_CV.split(X)]
    shares = []
    for rows in [*histories, X]:
        by_factors = explained_share(rows, LMDFMFactors().fit(rows))
        shares.append({"factors": by_factors, "components": explained_by_components(rows[-52:])})
    table = pd.DataFrame(
        {"last row": shares[-1], "origins' mean": pd.DataFrame(shares[:-1]).mean()}
    )
    show("The share of SPY's variance that ten explain", table)

    flips = {}
    for sign in ("largest", "sum"):
        paper = [LMDFMFactors(sign=sign).fit(rows) for rows in histories]
        steady = [LMDFMFactors(3, 1, window=None, sign=sign).fit(rows) for rows in histories]
        flips[f"defaults, {sign}"] = flip_rate(paper)
        flips[f"1 lag, all rows, {sign}"] = flip_rate(steady)
    show("How often each factor's sign has flipped a week later", pd.DataFrame(flips).T)


PARTS = {
    "orders": orders,
    "features": features,
    "nested": nested,
    "scorers": scorers,
    "defaults": defaults,
}

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "VXIBM: one value repeats")  # as it does in 2018
    warnings.filterwarnings("ignore", "Origins before")  # of a search's inner folds alone
    run_parts(PARTS)
