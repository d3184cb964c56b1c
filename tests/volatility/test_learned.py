"""The learned numbers: where they came from, and how they score."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from examples import panels
from examples.training import pretrain_volatility
from skdfm import PretrainedVolatility, RollingOriginSplit
from skdfm.risk import backtest_risk
from skdfm.volatility import GARCHVolatility
from skdfm.volatility._pretrained.learned import FILE, ROW_SPACINGS


@pytest.mark.benchmark
def test_the_script_rebuilds_them_and_reads_nothing_after_2015(shared, monkeypatch):
    read_dated = panels.read_dated

    def with_another_future(name):
        table = read_dated(name)
        table.loc[table.index >= "2016-01-01", table.select_dtypes("number").columns] *= 3
        return table

    monkeypatch.setattr(pretrain_volatility.panels, "read_dated", with_another_future)
    assets = pretrain_volatility.training_assets()
    rebuilt = pretrain_volatility.train(assets, ROW_SPACINGS["daily"])
    shipped = json.loads(FILE.read_text())["daily"]
    assert_allclose(pd.DataFrame(rebuilt["tail"]), pd.DataFrame(shipped["tail"]), atol=1e-4)
    for group, coefficients in shipped["coefficients"].items():
        assert_allclose(
            pd.DataFrame(rebuilt["coefficients"][group]), pd.DataFrame(coefficients), atol=1e-5
        )


def test_training_finds_the_coefficients_of_simulated_variances():
    random = np.random.default_rng(0)
    features = pd.DataFrame({"constant": 1.0, "signal": random.standard_normal(20_000)})
    log_steps = np.log(np.arange(1, 23))
    logs = 0.2 + np.outer(features["signal"], 0.6 - 0.1 * log_steps)
    outcomes = np.exp(logs) * random.standard_normal(logs.shape) ** 2
    examples = pretrain_volatility.Examples(features, outcomes)
    found = pretrain_volatility.minimise_qlike([examples], ROW_SPACINGS["daily"])
    assert_allclose(list(found.values()), [[0.2, 0], [0.6, -0.1]], atol=0.015)


@pytest.mark.benchmark
def test_it_beats_garch_on_the_funds_and_more_so_with_the_vix(daily):
    first = daily.X.index.searchsorted("2016-01-01")
    origins = range(first, len(daily.X) - 22, 5)  # those of the benchmark
    cv = [(np.arange(origin + 1), origin + np.arange(1, 6)) for origin in origins]

    def qlike(model, **options):
        result = backtest_risk({"model": model}, daily.X, cv, levels=(), **options)
        return result.summary(by_series=True)["qlike"]

    garch = qlike(GARCHVolatility(), refit=150)
    assert (qlike(PretrainedVolatility()) / garch).mean() < 0.905
    assert (qlike(PretrainedVolatility(), implied=daily.y["VIX"]) / garch).mean() < 0.86


@pytest.mark.benchmark
def test_the_stocks_tails_hold(shared):
    stocks = np.log(panels.read_dated("data/daily/stocks.csv")).diff()[1:]
    cv = RollingOriginSplit(horizon=1, start="2016-01-01")
    # GL and PCG each lost over half of their value in a day, and neither is taken for a split.
    result = backtest_risk(PretrainedVolatility(), stocks, cv)
    summary = result.summary(0.99).iloc[0]
    assert 0.008 < summary["breach_rate"] < 0.013
    assert summary["kupiec_rejects"] <= 0.1
    assert 0.93 < result.summary(0.975)["shortfall_ratio"].item() < 1.08


def test_realized_variances_beat_garch_by_a_quarter_and_keep_the_tail(shared):
    returns, variances = panels.realized_spx()
    origins = range(returns.index.searchsorted("2016-01-01"), len(returns) - 22, 5)
    for horizon, most in [(5, 0.745), (22, 0.785)]:
        cv = [(np.arange(origin + 1), origin + np.arange(1, horizon + 1)) for origin in origins]
        models = {"ours": PretrainedVolatility(), "GARCH": GARCHVolatility()}
        result = backtest_risk(models, returns, cv, levels=(), realized=variances, refit=50)
        qlike = result.summary()["qlike"]
        assert qlike["ours"] / qlike["GARCH"] < most
    every_day = RollingOriginSplit(horizon=1, start="2016-01-01")
    result = backtest_risk(PretrainedVolatility(), returns, every_day, realized=variances)
    assert 0.006 < result.summary(0.99)["breach_rate"].item() < 0.016
