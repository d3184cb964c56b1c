"""Models that are not ours are read by label, and held to the same rules."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skdfm import (
    CombinedForecaster,
    HARForecaster,
    LMDFMFactors,
    PooledHARForecaster,
    QuantileForecaster,
    RollingOriginSplit,
    backtest,
    flat_scorer,
)
from skdfm.exceptions import DataWarning
from tests.forecasting.models import PlainFlat

CV = RollingOriginSplit(4, horizon=5)


@pytest.fixture
def y(y):
    """Not in alphabetical order, and far apart."""
    return y.set_axis(["VXN", "OVX", "VIX"], axis=1) * [1, 10, 100]


class Reshaped(PlainFlat, BaseEstimator):
    """The flat forecast, in some other form."""

    def __init__(self, reshape=None):
        self.reshape = reshape

    def forecast(self, horizon):
        return self.reshape(super().forecast(horizon))


SAME_FORECAST = {
    "sorted": lambda table: table.sort_index(axis=1),
    "array": lambda table: table.to_numpy(),
    "lists": lambda table: table.to_numpy().tolist(),
    "dict": lambda table: table.sort_index(axis=1).to_dict("list"),
    "a column more": lambda table: table.assign(other=1.0).iloc[:, ::-1],
}


@pytest.mark.parametrize("form", SAME_FORECAST)
def test_a_forecast_is_read_by_label_everywhere(form, X, y):
    model = Reshaped(SAME_FORECAST[form])
    assert backtest(model, X, y, CV).relative_loss().item() == 1
    assert cross_val_score(model, X, y, cv=CV, scoring=CV.scorer()).tolist() == [0, 0, 0, 0]
    for outer in (CombinedForecaster([model]), QuantileForecaster(model, n_origins=5)):
        assert_allclose(outer.fit(X, y).forecast(2).loc[2], y.iloc[-1])


def test_steps_are_read_by_label_too(y):
    def growing_and_reversed(table):
        return table.mul(table.index, axis=0)[::-1]

    table = backtest(Reshaped(growing_and_reversed), None, y, CV).forecasts
    assert_allclose(table["forecast"], table["flat"] * table["step"])


@pytest.mark.parametrize(
    ("reshape", "horizon", "message"),
    [
        (lambda table: table.to_numpy().T, 5, r"shape \(3, 5\).*must return \(5, 3\)"),
        (lambda table: table.to_numpy().T, 3, r"shape \(3, 2\).*must return \(2, 3\)"),
        (lambda table: table.to_numpy().ravel(), 5, r"shape \(15,\)"),
        (lambda table: table[:-1], 5, r"shape \(4, 3\)"),
        (lambda table: table.T, 5, "returned the columns"),
        (lambda table: table.add_suffix("_hat"), 5, r"returned the columns \['VXN_hat'"),
    ],
)
def test_a_wrong_shape_is_refused_even_where_failures_become_flat(X, y, reshape, horizon, message):
    cv = RollingOriginSplit(2, horizon=horizon)
    with pytest.raises(ValueError, match=message):
        backtest(Reshaped(reshape), X, y, cv, on_error="flat")
    with pytest.raises(ValueError, match=message):
        cv.scorer()(Reshaped(reshape).fit(X[:250], y[:250]), X[250:], y[250:])


def test_a_nan_names_the_model_that_gave_it(X, y):
    model = Reshaped(lambda table: table.assign(OVX=np.nan))
    with pytest.raises(ValueError, match="'mine'.*Reshaped gave nan for 'OVX' at step 1") as caught:
        backtest({"mine": model}, X, y, CV)
    assert "max_radius" not in str(caught.value)
    with pytest.raises(ValueError, match="Reshaped gave nan"):
        CombinedForecaster([HARForecaster(), model]).fit(X, y).forecast(2)


class Banded(PlainFlat):
    def forecast_quantiles(self, horizon):
        flat = self.forecast(horizon)
        table = pd.concat({0.9: 1.1 * flat, 0.1: 0.8 * flat}, axis=1)
        return table.swaplevel(axis=1).sort_index(axis=1, ascending=False)


@pytest.mark.parametrize("model", [Banded(), make_pipeline(Banded())])
def test_its_quantiles_are_scored(model, y):
    result = backtest(model, None, y, CV)
    table = result.forecasts
    assert_allclose(table[["q0.1", "q0.9"]], np.outer(table["flat"], [0.8, 1.1]))
    assert result.coverage(by=None)["q0.9"].item() == pytest.approx(
        (table["actual"] <= 1.1 * table["flat"]).mean()
    )


def test_a_scorer_reads_its_last_level_by_label_or_asks_for_it(X, y):
    model = PlainFlat().fit(X[:255], y[:255])
    model.last_level_ = model.last_level_.sort_index()
    assert CV.scorer()(model, X[255:], y[255:]) == 0
    del model.last_level_
    with pytest.raises(TypeError, match="PlainFlat has no `last_level_`"):
        CV.scorer()(model, X[255:], y[255:])
    pooled = RollingOriginSplit(1, horizon=2, n_origins=4)
    with pytest.raises(TypeError, match=r"has no `update\(X, y\)`"):
        pooled.scorer()(PlainFlat().fit(X[:255], y[:255]), X[255:], y[255:])


@pytest.mark.parametrize("frequency", ["B", "W-FRI"])
def test_a_scorer_holds_a_fold_against_the_date_of_its_last_level(y, frequency):
    y.index = pd.date_range("2000-01-03", periods=len(y), freq=frequency)
    model = PlainFlat().fit(None, y[:202])
    assert CV.scorer()(model, None, y[202:207]) == 0
    with pytest.warns(DataWarning, match="There is a gap"):
        flat_scorer()(model, None, y[204:207])  # daily, it spans a weekend
    with pytest.raises(ValueError, match="not after the forecast origin"):
        CV.scorer()(model, None, y[200:205])


def test_its_fan_is_drawn_by_label(y):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    from skdfm import plot

    model = Banded().fit(None, y)
    for ax, options in zip(figure.subplots(2), [{}, {"y": y}], strict=True):
        plot.forecast_fan(model, 4, series="OVX", ax=ax, **options)
        assert_allclose(ax.lines[-1].get_ydata(), [y["OVX"].iloc[-1]] * 5)
        heights = ax.collections[0].get_paths()[0].vertices[:, 1] / y["OVX"].iloc[-1]
        assert_allclose([heights.min(), heights.max()], [0.8, 1.1])
    assert_allclose(ax.lines[0].get_ydata(), y["OVX"][-120:])


@pytest.mark.parametrize("kind", [lambda table: table, np.asarray], ids=["dated", "arrays"])
@pytest.mark.parametrize("n_seen", [260, 253])
def test_a_frozen_model_that_has_seen_the_test_rows_is_refused(X, y, kind, n_seen):
    X, y = kind(X), kind(y)
    frozen = FrozenEstimator(HARForecaster().fit(X[:n_seen], y[:n_seen]))
    for model in (frozen, make_pipeline(frozen), CombinedForecaster([frozen])):
        with pytest.raises(ValueError, match="seen the test rows"):
            backtest(model, X, y, CV, on_error="flat")
    with pytest.raises(ValueError, match="seen the test rows"):
        cross_val_score(frozen, X, y, cv=CV, scoring=CV.scorer(), error_score="raise")


@pytest.mark.parametrize("kind", [lambda table: table, np.asarray], ids=["dated", "arrays"])
def test_a_model_frozen_earlier_keeps_its_parameters_and_follows_the_origin(X, y, kind):
    X, y = kind(X), kind(y)
    fitted = HARForecaster().fit(X[:200], y[:200])
    table = backtest(FrozenEstimator(fitted), X, y, CV).forecasts
    assert fitted.state_.history.n_rows == 200
    expected = fitted.update(X[200:255], y[200:255], refit=False).forecast(5)
    assert_allclose(table["forecast"][-5:], expected.iloc[:, -1])


def test_frozen_parts_that_may_know_the_future_are_refused(X, y):
    with pytest.raises(ValueError, match="does not say which rows it has seen"):
        backtest(FrozenEstimator(Reshaped(np.asarray).fit(X, y)), X, y, CV)
    factors = FrozenEstimator(LMDFMFactors(2, 2).fit(X))
    with pytest.raises(ValueError, match="frozen LMDFMFactors.*seen the test rows"):
        backtest(make_pipeline(factors, PooledHARForecaster(exog="factor0")), X, y, CV)
