"""DFVCMVolatility's adaptive variances, and its transform and attribution of either kind."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from sklearn.base import clone

from skdfm import (
    DFVCMVolatility,
    LMDFMFactors,
    PretrainedVolatility,
    RollingOriginSplit,
    VolIndexForecaster,
    YWpcARIdiosyncratic,
)
from skdfm.covariance import backtest_covariance
from skdfm.datasets import make_panel
from skdfm.exceptions import DataWarning, NotEnoughDataError
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.volatility._pretrained import variance_kernel

ADAPTIVE = DFVCMVolatility(3, 2, window=100, variances="adaptive")
PAPER = DFVCMVolatility(3, 2, 2, 4, window=30, max_radius=None, variances="paper")
both_kinds = pytest.mark.parametrize("model", [ADAPTIVE, PAPER], ids=["adaptive", "paper"])


@pytest.fixture
def adaptive():
    return clone(ADAPTIVE)


def by_hand(X, horizon, monkeypatch):
    """The loadings, and the variances of the factors and own parts, from the public estimators."""
    factors = LMDFMFactors(3, 2, window=100, sign="sum").fit(X)
    z = X / factors.scale_
    scores = sum(z.shift(lag, fill_value=0) @ factors.filter_[lag].T for lag in range(3))
    loadings = factors.loadings_.to_numpy() * factors.scale_[:, None]
    own = PretrainedVolatility().fit(X - scores.to_numpy() @ loadings.T).forecast_variance(horizon)
    with monkeypatch.context() as patch:
        patch.setattr(variance_kernel, "_cycle_factor", lambda weight, cycle: 1.0)
        common = PretrainedVolatility().fit(scores).forecast_variance(horizon)
    return loadings, common.to_numpy(), own.to_numpy()


@pytest.mark.parametrize("frequency", ["B", "W-FRI"])
def test_each_part_has_the_pretrained_variance(adaptive, X, frequency, monkeypatch):
    X.index = pd.date_range("2016-01-01", periods=len(X), freq=frequency)
    loadings, common, own = by_hand(X[:250], 10, monkeypatch)
    expected = loadings * common[:, None] @ loadings.T + own[:, None] * np.eye(12)
    adaptive.set_params(store_covariance=True).fit(X[:250])
    assert_allclose(adaptive.forecast_covariance(10), expected)
    assert_allclose(adaptive.covariance_, expected[0])
    assert_allclose(adaptive.predict(X[250:]), expected.diagonal(axis1=1, axis2=2))
    weights = np.linspace(-1, 2, 12)
    assert_allclose(
        adaptive.forecast_variance(10, weights)["portfolio"], expected @ weights @ weights
    )
    densities = []
    for covariance, row in zip(expected, X[250:].to_numpy(), strict=True):
        densities.append(multivariate_normal(adaptive.location_, covariance).logpdf(row))
    assert adaptive.score(X[250:]) == pytest.approx(np.mean(densities))


def test_adaptive_attribution_splits_by_factor_and_by_what_lags_foretell(adaptive, X, monkeypatch):
    loadings, common, own = by_hand(X, 1, monkeypatch)
    by_factor = loadings**2 * common[0]
    zeros = np.zeros(12)
    adaptive.fit(X)
    split = adaptive.attribution(normalize=False, by_factor=True)
    assert_allclose(split, np.c_[by_factor, own[0], zeros, zeros])
    sources = adaptive.attribution(normalize=False)
    assert list(sources) == list(clone(PAPER).fit(X).attribution())
    factors = adaptive.factors_
    serial = by_factor @ np.maximum(1 - factors.error_variance_ / factors.explained_variance_, 0)
    assert_allclose(sources, np.c_[by_factor.sum(axis=1) - serial, serial, own[0], zeros, zeros])


def test_without_lags_there_is_no_serial_correlation_and_without_factors_nothing_common(X):
    assert not DFVCMVolatility().fit(X).attribution().filter(regex="serial|error").any(axis=None)
    alone = DFVCMVolatility(0).fit(X)
    assert_allclose(alone.forecast_variance(9), PretrainedVolatility().fit(X).forecast_variance(9))
    assert (alone.attribution(by_factor=True)["idiosyncratic_volatility"] == 1).all()


def test_an_own_part_with_lags_is_split_in_two_and_each_has_its_variance(X):
    model = DFVCMVolatility(0, idio_lags={"asset1": 4}, window=100).fit(X)
    assert model.idio_lags_.tolist() == [0, 4] + [0] * 10
    own = X[["asset1"]].to_numpy()
    autoregression = YWpcARIdiosyncratic(2, 4, window=100).fit(own)
    # Adaptive variances take no mean, so filter values that lie about it.
    mean = autoregression.mean_
    dynamic = autoregression.transform(own + mean) - mean
    parts = np.hstack([own - dynamic, dynamic])
    expected = PretrainedVolatility().fit(parts).forecast_variance(5)
    assert_allclose(model.forecast_variance(5)["asset1"], expected.sum(axis=1))
    assert_allclose(model.attribution(normalize=False).iloc[1, 2:4], expected.loc[1])
    others = PretrainedVolatility().fit(X.drop(columns="asset1")).forecast_variance(5)
    assert_allclose(model.forecast_variance(5)[others.columns], others)


@both_kinds
def test_the_factors_shares_add_up_to_the_common_ones(model, X):
    model = clone(model).fit(X.assign(cash=0.0))
    whole = model.attribution()
    split = model.attribution(by_factor=True)
    assert list(split) == ["factor0", "factor1", "factor2", *whole.columns[2:]]
    assert_allclose(split.iloc[:, :3].sum(axis=1), whole.iloc[:, :2].sum(axis=1))
    assert_allclose(split.iloc[:, 3:], whole.iloc[:, 2:])
    assert split.loc["cash", "prediction_error"] == 1


@both_kinds
def test_transform_is_causal_and_goes_on_from_the_training_rows(model, X):
    X = X[:120]
    model = clone(model).fit(X[:110])
    whole = model.transform(X)
    assert_allclose(whole.iloc[109], model.forecast_variance(1).iloc[0])
    pd.testing.assert_frame_equal(model.transform(X[110:]), whole[110:])
    changed = model.transform(pd.concat([X[:115], -3 * X[115:]]))
    assert_allclose(changed[:115], whole[:115], rtol=1e-12)
    assert not np.allclose(changed.iloc[115], whole.iloc[115])
    assert list(model.get_feature_names_out()) == list(whole)


def test_the_papers_transform_is_a_fit_at_each_row(X):
    X = X[:90].copy()
    X.iloc[44, 0] = np.nan
    variances = clone(PAPER).fit_transform(X)
    assert np.flatnonzero(variances.notna().all(axis=1)).tolist() == [
        *range(39, 44),
        *range(84, 90),
    ]
    assert_allclose(variances.iloc[41], clone(PAPER).fit(X[:42]).forecast_variance(1).iloc[0])


def test_past_adaptive_variances_are_what_was_forecast_the_row_before(adaptive, X):
    past = adaptive.fit(X).past_variance_
    assert past.index.tolist() == [-2, -1, 0]
    assert_allclose(past, adaptive.transform(X)[-4:-1])


def test_factors_attribute_is_the_estimator_that_finds_them():
    X = make_panel(1600, 4, random_state=0).X
    model = DFVCMVolatility(2, 1, window=None, variances="adaptive").fit(X)
    assert_allclose(model.factors_.mean_, X[-1500:].mean())
    assert_allclose(clone(model.factors_).fit(X).filter_, model.factors_.filter_)
    assert (model.factors_.loadings_.sum(axis=0) > 0).all()


def test_units_dates_and_a_first_empty_row_change_nothing(adaptive, X):
    X.index = pd.date_range("2016-01-01", periods=len(X), freq="W-FRI")
    expected = adaptive.fit(X[1:]).forecast_variance(5)
    assert_allclose(adaptive.fit(100 * X[1:]).forecast_variance(5), 1e4 * expected)
    X.iloc[0] = 0.0  # as LogReturns leaves it
    assert_allclose(adaptive.fit(X).forecast_variance(5), expected)
    rows = X[1:].to_numpy(copy=True)
    adaptive.set_params(periods_per_year=52).fit(rows)
    rows[:] = 0
    assert_allclose(adaptive.forecast_variance(5), expected)
    X.iloc[0] = np.nan  # as diff() leaves it, which also costs the rows that it is a lag of
    assert_allclose(adaptive.fit(X).forecast_variance(5), expected, rtol=0.1)


@pytest.mark.parametrize("window", [100, None])
def test_a_series_that_starts_late_shortens_the_history_with_a_warning(adaptive, X, window):
    adaptive.set_params(window=window)
    expected = adaptive.fit(X[120:]).forecast_variance(5)
    filter_ = adaptive.factors_.filter_
    X.iloc[:120, 4] = np.nan
    with pytest.warns(DataWarning, match="without a return of 'asset4'.*drop a series"):
        adaptive.fit(X)
    assert_allclose(adaptive.factors_.filter_, filter_)
    assert_allclose(adaptive.forecast_variance(5), expected, rtol=0.1)


def test_what_the_window_lacks_is_refused_with_a_cure(adaptive, X):
    late = X.copy()
    late.iloc[:200, 4] = np.nan
    with pytest.raises(NotEnoughDataError, match="'asset4'.*drop it, or use smaller settings"):
        adaptive.fit(late)
    with pytest.raises(NotEnoughDataError, match="'asset4'.*last 63 rows are used"):
        DFVCMVolatility().fit(late)
    late.iloc[:-8, 4] = np.nan
    with pytest.raises(NotEnoughDataError, match="'asset4'.*last 12 rows are used"):
        DFVCMVolatility(1, 2, window=3).fit(late)
    X.iloc[-30, 2] = np.nan
    with pytest.raises(ValueError, match="'asset2'.*Fill the value"):
        adaptive.set_params(window=None).fit(X)
    with pytest.raises(NotEnoughDataError, match="10 are needed for adaptive variances"):
        adaptive.fit(X[:9])
    with pytest.raises(NotEnoughDataError, match="after any leading zeros"):
        adaptive.fit(pd.concat([0 * X[:5], X[5:12]])).forecast_variance(1)
    with pytest.raises(ValueError, match="`variances` must be one of"):
        DFVCMVolatility(variances="garch").fit(X)


@pytest.mark.parametrize("kind", [LMDFMFactors, YWpcARIdiosyncratic, DFVCMVolatility])
def test_the_default_window_leaves_out_an_old_row_with_a_hole(kind, X):
    expected = kind().fit(X.drop(X.index[[0, -64]])).transform(X[-20:])
    X.iloc[0] = np.nan
    X.iloc[-64, 2] = np.nan
    with pytest.warns(DataWarning, match="without a return of 'asset2'. .*left out"):
        model = kind().fit(X)
    assert_allclose(model.transform(X[-20:]), expected)


def test_an_old_hole_is_skipped_with_a_warning(adaptive, X):
    expected = adaptive.fit(X).forecast_variance(5)
    X.iloc[50, 2] = np.nan
    with pytest.warns(DataWarning, match="without a return of 'asset2'"):
        variances = adaptive.fit_transform(X)
    assert np.flatnonzero(variances.isna().any(axis=1)).tolist() == [*range(9), 50, 51, 52]
    assert_allclose(adaptive.forecast_variance(5), expected, rtol=0.15)


@pytest.mark.parametrize(
    ("rows", "value", "message"),
    [(slice(-15, None), 0.0, "asset1: one value repeats"), (-5, -0.7, "split.*'asset1' on")],
)
def test_a_frozen_feed_and_a_split_are_warned_of(adaptive, X, rows, value, message):
    X.iloc[rows, 1] = value
    with pytest.warns(DataWarning, match=message):
        adaptive.fit(X)
    with pytest.warns(DataWarning, match=message):
        adaptive.fit(X[:200]).transform(X[200:])


def test_filled_weekends_and_interpolated_prices_are_warned_of(adaptive, X):
    with pytest.warns(DataWarning, match="every Saturday and Sunday repeats"):
        adaptive.fit(X.asfreq("D").fillna(0.0))
    prices = np.exp(X.cumsum())
    prices.iloc[-25:-3, 1] = np.nan
    with pytest.warns(DataWarning, match="asset1: one value repeats"):
        adaptive.fit(np.log(prices.interpolate()).diff())


def test_a_spike_in_a_volatility_index_is_no_split(adaptive, X, recwarn):
    X.iloc[-5, 1] = 0.768  # the VIX's, in February 2018
    adaptive.fit(X.rename(columns={"asset1": "VIX"}))
    assert len(recwarn) == 0


def test_a_bad_week_is_no_split(adaptive, X):
    X.index = pd.date_range("2016-01-01", periods=len(X), freq="W-FRI")
    calm = adaptive.fit(X).forecast_variance(1)
    X.iloc[-2, 1] = -0.494  # the oil fund's, in April 2020
    assert adaptive.fit(X).forecast_variance(1).iloc[0, 1] > 2 * calm.iloc[0, 1]


def test_a_score_within_the_training_years_is_warned_of(adaptive, X):
    with pytest.warns(UserWarning, match="not out of sample for the adaptive factor model"):
        adaptive.fit(X[:250]).score(X[250:])
    with pytest.warns(UserWarning, match="not out of sample"):
        backtest_covariance(adaptive, X, RollingOriginSplit(2, horizon=2))


def test_an_exploding_variance_is_warned_of_wherever_it_is_forecast():
    data = make_panel(80, 4, 1, random_state=8)
    X = data.X.copy()
    X.iloc[-4:] *= 6  # a storm at the window's end
    model = DFVCMVolatility(2, 2, 2, 4, window=52, variances="paper").fit(X)
    settings = {name: model.get_params()[name] for name in PAPER_SETTINGS}
    forecasts = [
        model.forecast_variance,
        model.forecast_covariance,
        LMDFMFactors(2, 2, window=52).fit(X).forecast_factor_variance,
        YWpcARIdiosyncratic(2, 4, window=52).fit(X).forecast_variance,
        VolIndexForecaster(**settings).fit(X, data.y).forecast,
    ]
    for forecast in forecasts:
        forecast(1)
        with pytest.warns(DataWarning, match="explodes.*variances='adaptive'"):
            forecast(100)


@pytest.mark.parametrize(("n_factors", "growth"), [(10, 2854), (20, 32)])
def test_the_explosion_of_march_2020_is_warned_of(daily, n_factors, growth):
    model = DFVCMVolatility(n_factors, 2, 2, 4, window=252, variances="paper")
    model.fit(daily.X[:"2020-03-16"])
    with pytest.warns(DataWarning, match="explodes"):
        variances = model.forecast_variance(22)
    ratios = variances.loc[22] / variances.loc[1]
    assert ratios.max() > growth - 1
    adaptive = model.set_params(variances="adaptive").fit(daily.X[:"2020-03-16"])
    variances = adaptive.forecast_variance(22)
    assert (variances.loc[22] / variances.loc[1]).max() < 1.5
