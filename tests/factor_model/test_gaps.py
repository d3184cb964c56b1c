"""Holes, late starts, stopped series, other calendars, and more series than rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from sklearn.base import clone

from skdfm import DFVCMVolatility, LMDFMFactors, VolIndexForecaster, YWpcARIdiosyncratic
from skdfm.datasets import make_panel
from skdfm.exceptions import DataWarning, NotEnoughDataError
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.factor_model._gaps_kernel import keep_calendar
from tests.covariance.test_feeds import noise

pytestmark = pytest.mark.filterwarnings("ignore:Origins before")
MODELS = [DFVCMVolatility(), DFVCMVolatility(2, 1, 1, 2), DFVCMVolatility(variances="paper")]


def hide(X, share=0.05):
    return X.mask(np.random.default_rng(1).random(X.shape) < share)


def untidy(X):
    X = hide(X)
    X.iloc[:-63, 4] = np.nan
    X.iloc[:150, 5] = np.nan
    X.iloc[100] = np.nan
    return X


def correlation(covariance):
    deviations = np.sqrt(np.diag(covariance))
    return np.asarray(covariance) / np.outer(deviations, deviations)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_holes_are_no_calm_rows_and_weaken_no_correlation(model):
    X = noise(1000, 12)
    whole = clone(model).fit(X).forecast_covariance(63)[-1]
    found = clone(model).fit(hide(X, 0.2)).forecast_covariance(63)[-1]
    assert np.median(found.diagonal() / whole.diagonal()) == pytest.approx(1, abs=0.08)
    assert correlation(found).mean() == pytest.approx(correlation(whole).mean(), abs=0.04)


def test_young_series_cut_nobody_short():
    X = noise(1000, 30)
    X.iloc[:500] *= 2
    before = DFVCMVolatility().fit(X).forecast_variance(63)
    X.iloc[:-63, :3] = np.nan
    after = DFVCMVolatility().fit(X).forecast_variance(63)
    assert_allclose(after.iloc[:, 3:], before.iloc[:, 3:], rtol=0.05)
    cut_short = DFVCMVolatility().fit(X[-63:]).forecast_variance(63)
    assert (cut_short.loc[63] / before.loc[63]).median() < 0.9


def test_a_fund_born_in_a_calm_year_borrows_the_scale_of_its_twin():
    X = noise(1000, 6)
    X.iloc[:900] *= 3
    X["twin"] = (X["s0"] + 0.05 * noise(1000, 7)["s6"])[-63:]
    factors = LMDFMFactors().fit(X)
    assert factors.scale_[-1] == pytest.approx(X["s0"].std(), rel=0.06)
    assert_allclose(factors.loadings_.loc["twin"], factors.loadings_.loc["s0"], rtol=0.02)
    assert correlation(DFVCMVolatility().fit(X).covariance_)[0, -1] > 0.95


@pytest.mark.parametrize("model", [MODELS[0], MODELS[2]], ids=repr)
def test_the_older_of_two_like_series_keeps_its_own_part(model):
    """On the rows that it has alone, the factor is all of it, and its own part seems to be 0."""
    X = noise(1000, 2)
    X["s1"] = X["s0"] + 0.4 * X["s1"]
    hedge = {"s0": 1.2, "s1": -1}
    whole = clone(model).fit(X).forecast_variance(63, hedge).mean().item()
    X.iloc[:-100, 1] = np.nan
    found = clone(model).fit(X).forecast_variance(63, hedge).mean().item()
    assert found == pytest.approx(whole, rel=0.3)


def test_a_stopped_series_goes_through_the_storm_with_the_others():
    X = noise(800, 20)
    X.iloc[-30:] *= 4
    whole = DFVCMVolatility().fit(X).forecast_variance(21)["s0"]
    X.iloc[-100:, 0] = np.nan
    with pytest.warns(DataWarning, match="no return in the last 10 rows: 's0'"):
        found = DFVCMVolatility().fit(X).forecast_variance(21)["s0"]
    assert_allclose(found, whole, rtol=0.2)


def test_a_coins_weekends_are_no_calm_days_for_the_stocks():
    X = noise(1400, 8, "D")
    X["coin"] = np.random.default_rng(2).normal(0, 0.03, len(X))
    is_weekend = X.index.day_of_week >= 5
    X.iloc[is_weekend, :8] = np.nan
    model = DFVCMVolatility().fit(X)
    variances = model.forecast_variance(14)
    assert variances.gt(0).sum().tolist() == [10] * 8 + [14]
    alone = DFVCMVolatility().fit(X[~is_weekend].drop(columns="coin")).forecast_variance(10)
    assert_allclose(variances.sum()[:8], alone.sum(), rtol=0.1)
    assert_allclose(np.diag(model.total_covariance(14)), variances.sum())
    assert_allclose(model.forecast_variance(14, {"s0": 1})["portfolio"], variances["s0"])
    assert np.linalg.eigvalsh(model.covariance_).min() > 0


@pytest.mark.parametrize("joins_calendars", [False, True])
def test_the_day_of_a_report_is_foreseen_despite_holes_and_others_holidays(joins_calendars):
    dates = pd.bdate_range("2016-01-01", periods=1500)
    own_dates = dates.delete(np.arange(20, 1500, 29))  # 252 a year
    X = noise(len(own_dates), 3).set_axis(own_dates)
    reports = len(X) + 20 - np.round(62.9 * np.arange(1, 23)).astype(int)
    X.iloc[reports, 0] = 0.06
    if joins_calendars:
        X = X.reindex(dates).assign(abroad=np.random.default_rng(3).normal(0, 0.01, 1500))
    else:
        X = hide(X)
    variances = DFVCMVolatility().fit(X).forecast_variance(42)["s0"]
    assert abs(variances.idxmax() - 21) <= 1
    assert variances.max() > 1.5 * variances.median()


def test_a_hole_gets_a_usual_move_only_while_its_series_is_behind():
    parts = np.array([[np.nan, 3.0, np.nan, -3.0, np.nan, 3.0]]).T
    assert_allclose(keep_calendar(parts, 1.0, 21).ravel(), [np.nan, 3, -3, -3, 3, 3])
    assert_allclose(keep_calendar(parts, 0.5, 21), parts)


@pytest.mark.parametrize("model", MODELS[:2], ids=repr)
@pytest.mark.parametrize("shape", [(260, 12), (30, 80)])
def test_matrices_are_positive_definite_and_free_of_units_and_order(model, shape):
    X = make_panel(*shape, random_state=0).X
    X = untidy(X) if len(X) > 100 else hide(X)
    total = clone(model).fit(X).total_covariance(5)
    assert np.linalg.eigvalsh(correlation(total)).min() > 1e-3
    units = pd.Series(np.geomspace(0.1, 100, X.shape[1]), X.columns)
    other = clone(model).fit((X * units).iloc[:, ::-1]).total_covariance(5)
    assert_allclose(other.iloc[::-1, ::-1] / np.outer(units, units), total, rtol=1e-6, atol=1e-14)


@pytest.mark.parametrize("columns", [[0, 0], [0, 1, 2, 0]])
def test_copies_leave_the_matrix_invertible(X, columns):
    found = correlation(DFVCMVolatility().fit(X.to_numpy()[:, columns]).covariance_)
    assert 0.9999 < found[0, -1] < 1 - 1e-9


@pytest.mark.parametrize("model", [LMDFMFactors(), LMDFMFactors(2, 2), *MODELS[:2]], ids=repr)
def test_no_row_is_filtered_with_a_later_one(model, X):
    X = untidy(X)
    model = clone(model).fit(X[:240])
    whole = model.transform(X)
    changed = model.transform(pd.concat([X[:250], hide(-3 * X[250:], 0.5)]))
    assert_allclose(changed[:250], whole[:250], rtol=1e-10)
    assert not np.allclose(changed[250:], whole[250:])
    assert whole[-40:].notna().all(axis=None)


def test_a_rows_factors_are_those_of_what_its_known_series_make_likely(X):
    model = LMDFMFactors(3).fit(X)
    loadings = model.loadings_.to_numpy()
    covariance = loadings * model.explained_variance_ @ loadings.T
    np.fill_diagonal(covariance, 1)
    z = ((X.iloc[-1] - model.mean_) / model.scale_).to_numpy(copy=True)
    z[:4] = covariance[:4, 4:] @ np.linalg.solve(covariance[4:, 4:], z[4:])
    X.iloc[-1, :4] = np.nan
    assert_allclose(model.transform(X).iloc[-1], z @ loadings)
    density = multivariate_normal(cov=covariance[4:, 4:]).logpdf(z[4:])
    X.iloc[-2] = np.nan
    assert model.score(X[-2:]) == pytest.approx(density - np.log(model.scale_[4:]).sum())


def test_only_known_returns_are_scored(X):
    model = DFVCMVolatility().fit(X[:-3])
    later = X[-3:].copy()
    later.iloc[0, :5] = np.nan
    later.iloc[1] = np.nan
    first, _, last = model.forecast_covariance(3)
    densities = [
        multivariate_normal(cov=first[5:, 5:]).logpdf(later.iloc[0, 5:]),
        multivariate_normal(cov=last).logpdf(later.iloc[2]),
    ]
    assert model.score(later) == pytest.approx(np.mean(densities))


@pytest.mark.parametrize("kind", [LMDFMFactors, YWpcARIdiosyncratic, DFVCMVolatility])
def test_empty_rows_change_nothing(kind, X):
    empty = X.index[[0, 100, -30]]
    expected = kind().fit(X.drop(empty)).transform(X[-20:])
    X.loc[empty] = np.nan
    assert_allclose(kind().fit(X).transform(X[-20:]), expected)


def test_an_own_parts_moments_are_those_of_the_rows_that_it_has():
    X = noise(1500, 200)
    X.iloc[:-40] = np.nan
    X["old"] = noise(1500, 1)["s0"]
    model = YWpcARIdiosyncratic().fit(X)
    assert np.count_nonzero(model.idio_lags_) <= 2
    has_none = model.idio_lags_ == 0
    assert_allclose(model.forecast_variance(1).loc[1, has_none], X.var()[has_none])


@pytest.mark.parametrize("method", ["uvf", "qar"])
def test_an_index_forecast_takes_gaps_and_ignores_a_series_that_has_not_listed(method, X, y):
    model = VolIndexForecaster(method)
    expected = clone(model).fit(X, y).forecast(10)
    assert_allclose(clone(model).fit(X.assign(unlisted=np.nan), y).forecast(10), expected)
    assert_allclose(clone(model).fit(untidy(X), y).forecast(10), expected, rtol=0.03)
    X.iloc[:-63, 0] = np.nan
    assert_allclose(clone(model).fit(X, y).forecast(10), expected, rtol=0.05)
    X.iloc[:-9, 0] = np.nan
    with pytest.raises(NotEnoughDataError, match="needs 10 returns.*'asset0'. Drop them"):
        model.fit(X, y)


def test_too_few_returns_are_refused_with_a_cure(X):
    late = X.copy()
    late.iloc[:-9, 4] = np.nan
    for model in [*MODELS, DFVCMVolatility(**PAPER_SETTINGS)]:
        with pytest.raises(NotEnoughDataError, match="needs 10 returns.*'asset4'. Drop them"):
            clone(model).fit(late)
    assert not LMDFMFactors().fit(late).loadings_.loc["asset4"].any()
    X.iloc[-30, 2] = np.inf
    with pytest.raises(ValueError, match="infinite value in column 'asset2'.*set it to NaN"):
        DFVCMVolatility().fit(X)


def test_the_papers_model_takes_a_hole_too(X):
    whole = DFVCMVolatility(**PAPER_SETTINGS).fit(X).forecast_variance(1)
    X.iloc[-30, 2] = np.nan
    found = DFVCMVolatility(**PAPER_SETTINGS).fit(X).forecast_variance(1)
    assert_allclose(np.sqrt(found), np.sqrt(whole), rtol=0.1)
