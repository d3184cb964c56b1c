"""DFVCMVolatility's adaptive variances, and its transform and attribution of either kind."""

from copy import deepcopy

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
from skdfm.exceptions import NotEnoughDataError
from skdfm.factor_model import PAPER_SETTINGS
from tests.factor_model import plain

ADAPTIVE = DFVCMVolatility(3, 2, window=100, variances="adaptive")
PAPER = DFVCMVolatility(3, 2, 2, 4, window=30, max_radius=None, variances="paper")
both_kinds = pytest.mark.parametrize("model", [ADAPTIVE, PAPER], ids=["adaptive", "paper"])


@pytest.fixture
def adaptive():
    return clone(ADAPTIVE)


@pytest.mark.parametrize(("frequency", "day"), [("B", 1), ("W-FRI", 52 / 252)])
def test_the_covariances_equal_their_formulas(adaptive, X, frequency, day):
    X.index = pd.date_range("2016-01-01", periods=len(X), freq=frequency)
    factors = LMDFMFactors(3, 2, window=100, sign="sum").fit(X[:250])
    steps = plain.forecast(factors, X[:250], 70, window=100, day=day)
    expected = np.array([exposures @ exposures.T + rest for exposures, rest in steps])
    adaptive.fit(X[:250])
    assert_allclose(adaptive.forecast_covariance(70), expected, rtol=1e-6)
    expected = expected[:10]
    assert_allclose(adaptive.forecast_covariance(10), expected, rtol=1e-6)
    assert_allclose(adaptive.covariance_, expected[0], rtol=1e-6)
    assert_allclose(adaptive.predict(X[250:]), expected.diagonal(axis1=1, axis2=2))
    weights = np.linspace(-1, 2, 12)
    assert_allclose(
        adaptive.forecast_variance(10, weights)["portfolio"], expected @ weights @ weights
    )
    densities = []
    for covariance, row in zip(expected, X[250:].to_numpy(), strict=True):
        densities.append(multivariate_normal(adaptive.location_, covariance).logpdf(row))
    assert adaptive.score(X[250:]) == pytest.approx(np.mean(densities))


def test_adaptive_attribution_splits_by_factor_and_by_what_lags_foretell(adaptive, X):
    factors = adaptive.fit(X).factors_
    ((exposures, rest),) = plain.forecast(factors, X, 1, window=100)
    by_factor = exposures**2
    own = rest.diagonal()
    zeros = np.zeros(12)
    split = adaptive.attribution(normalize=False, by_factor=True)
    assert_allclose(split, np.c_[by_factor, own, zeros, zeros])
    sources = adaptive.attribution(normalize=False)
    assert list(sources) == list(clone(PAPER).fit(X).attribution())
    serial = by_factor @ np.maximum(1 - factors.error_variance_ / factors.explained_variance_, 0)
    assert_allclose(sources, np.c_[by_factor.sum(axis=1) - serial, serial, own, zeros, zeros])

    weights = np.linspace(-1, 2, 12)
    portfolio = adaptive.attribution(normalize=False, by_factor=True, weights=weights)
    expected = [*(weights @ exposures) ** 2, weights @ rest @ weights, 0, 0]
    assert_allclose(portfolio.loc["portfolio"], expected)


@both_kinds
@pytest.mark.parametrize("by_factor", [False, True])
def test_a_portfolios_sources_add_up_and_one_holding_has_its_own(model, by_factor, X):
    model = clone(model).fit(X)
    weights = {"asset2": 0.6, "asset7": -0.4}
    sources = model.attribution(normalize=False, by_factor=by_factor, weights=weights)
    assert_allclose(sources.sum(axis=1), model.forecast_variance(1, weights).loc[1])
    alone = model.attribution(by_factor=by_factor, weights={"asset2": -3})
    assert_allclose(alone, model.attribution(by_factor=by_factor).loc[["asset2"]])


def test_without_lags_there_is_no_serial_correlation_and_without_factors_nothing_common(X):
    assert not DFVCMVolatility().fit(X).attribution().filter(regex="serial|error").any(axis=None)
    shares = DFVCMVolatility(0).fit(X).attribution(by_factor=True)
    assert (shares["idiosyncratic_volatility"] == 1).all()
    expected = PretrainedVolatility().fit(X[["asset0"]]).forecast_variance(9)
    assert_allclose(DFVCMVolatility().fit(X[["asset0"]]).forecast_variance(9), expected)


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
    shares = model.attribution()
    assert_allclose(shares.iloc[1, 2:4], expected.loc[1] / expected.loc[1].sum())
    assert (shares["idiosyncratic_volatility"].drop("asset1") == 1).all()
    alone = clone(model).fit(X[["asset1"]])
    assert_allclose(alone.forecast_variance(5)["asset1"], expected.sum(axis=1))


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
    assert np.flatnonzero(variances.notna().all(axis=1)).tolist() == [*range(39, 90)]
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


def test_too_few_rows_and_an_unknown_kind_are_refused_with_a_cure(adaptive, X):
    with pytest.raises(NotEnoughDataError, match="10 are needed for adaptive variances"):
        adaptive.fit(X[:9])
    with pytest.raises(NotEnoughDataError, match="after any leading zeros"):
        DFVCMVolatility().fit(pd.concat([0 * X[:5], X[5:12]]))
    with pytest.raises(ValueError, match="`variances` must be one of"):
        DFVCMVolatility(variances="garch").fit(X)


def test_a_long_history_is_filtered_as_each_forecast_would_read_it():
    X = make_panel(1760, 4, random_state=0).X
    model = DFVCMVolatility(1).fit(X[:1499])
    filtered = model.transform(X[1499:])
    for stop in (1500, 1501, 1750, 1751):
        moved = deepcopy(model).update(X[1499:stop], refit=False)
        assert_allclose(filtered.iloc[stop - 1500], moved.forecast_variance(1).loc[1])
    expected = DFVCMVolatility(1).fit(X).covariance_
    X.iloc[:260] *= 3
    assert_allclose(DFVCMVolatility(1).fit(X).covariance_, expected)


def test_rows_of_zeros_do_not_take_the_own_parts_risk_away(X):
    X.iloc[-6:] = 0.0
    own = DFVCMVolatility(0, trust=True).fit(X).forecast_variance(1)
    assert (own / PretrainedVolatility(trust=True).fit(X).forecast_variance(1)).median(
        axis=None
    ) > 0.65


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


def test_no_variance_of_the_papers_grows_over_tenfold_unless_damping_is_off():
    data = make_panel(80, 4, 1, random_state=8)
    X = data.X.copy()
    X.iloc[-4:] *= 6  # a storm at the window's end

    def growth(max_radius):
        guard = {"max_radius": max_radius, "window": 52}
        model = DFVCMVolatility(2, 2, 2, 4, variances="paper", **guard).fit(X)
        settings = {name: model.get_params()[name] for name in PAPER_SETTINGS} | guard
        forecasts = [
            model.forecast_variance(100),
            model.forecast_covariance(100).diagonal(axis1=1, axis2=2),
            LMDFMFactors(2, 2, **guard).fit(X).forecast_factor_variance(100),
            YWpcARIdiosyncratic(2, 4, **guard).fit(X).forecast_variance(100),
            VolIndexForecaster(**settings, clip=False).fit(X, data.y).forecast(100) ** 2,
        ]
        return np.array([(np.asarray(each) / np.asarray(each)[0]).max() for each in forecasts])

    held = growth(0.99)
    assert ((held > 3) & (held < 10 + 1e-9)).all()
    assert (growth(None) > 100).all()


@pytest.mark.parametrize("n_factors", [10, 20])
def test_the_papers_variances_stay_within_reason_in_march_2020(daily, n_factors):
    X = daily.X[:"2020-03-16"]
    model = DFVCMVolatility(n_factors, 2, 2, 4, window=252, variances="paper")
    assert model.fit(X).forecast_variance(22)["SPY"].max() < X["SPY"].min() ** 2
    variances = model.set_params(variances="adaptive").fit(X).forecast_variance(22)
    assert (variances.loc[22] / variances.loc[1]).max() < 1.5
