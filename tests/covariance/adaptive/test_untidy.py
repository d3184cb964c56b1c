"""AdaptiveCovariance on late starts, holes, constants, copies and bad prints."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from skdfm import AdaptiveCovariance
from skdfm.datasets import make_panel
from skdfm.exceptions import DataWarning, NotEnoughDataError


def fit(X):
    return AdaptiveCovariance().fit(X)


def fit_with_warning(X, match):
    with pytest.warns(DataWarning, match=match):
        return fit(X)


def volatilities(model):
    return np.sqrt(model.covariance_.diagonal())


@pytest.fixture
def market():
    return make_panel(1200, 10, random_state=3).X


def with_twin(market, seed=0):
    """A fund that tracks asset0, with a correlation of 0.995."""
    error = np.random.default_rng(seed).normal(0, 0.1 * market["asset0"].std(), len(market))
    return market.assign(twin=market["asset0"] + error)


@pytest.mark.parametrize("hidden", ["start", "holes", "both"])
def test_missing_returns_give_nearly_the_whole_panels_forecast(market, hidden):
    """Zeros in their place would halve these series' correlations, or lower their risk."""
    whole = fit(market)
    if hidden != "holes":
        market.iloc[:900, :3] = np.nan
    if hidden != "start":
        market = market.mask(np.random.default_rng(0).random(market.shape) < 0.1)
    model = fit(market)
    assert model.n_returns_.tolist() == market.count().tolist()
    assert_allclose(model.correlation_, whole.correlation_, atol=0.12)
    assert_allclose(volatilities(model), volatilities(whole), rtol=0.12)


def test_a_twin_born_in_a_calm_year_has_its_elders_risk(market):
    market = with_twin(market)
    market.iloc[:-150] *= 3
    market.iloc[:-150, -1] = np.nan
    model = fit(market)
    assert model.correlation_[0, -1] > 0.99
    variances = model.forecast_variance(250)
    assert_allclose(variances["twin"], variances["asset0"], rtol=0.05)


def test_twins_that_start_together_stay_twins(market):
    market = with_twin(market)
    market.iloc[:1050, [0, -1]] = np.nan
    assert fit(market).correlation_[0, -1] > 0.98


def test_a_hole_on_a_crash_day_does_not_hide_the_crash(market):
    market = with_twin(market)
    market.iloc[-2] = -0.15
    market.iloc[-2, -1] = np.nan
    model = fit(market)
    assert volatilities(model)[-1] == pytest.approx(volatilities(model)[0], rel=0.03)


def test_series_born_in_calm_years_do_not_pass_for_a_rise_in_risk(market):
    """Against their own means, they would raise the others' volatilities by 13%."""
    market.iloc[:800] *= 3
    whole = fit(market)
    market.iloc[:800, 5:] = np.nan
    assert_allclose(volatilities(fit(market))[:5], volatilities(whole)[:5], rtol=0.1)


def test_young_series_of_pure_noise_are_not_sold_as_hedges():
    """Among 200 series, some fit 30 rows of noise well by luck."""
    returns = np.random.default_rng(0).normal(0, 0.01, (600, 220))
    returns[:-30, 200:] = np.nan
    model = fit_with_warning(returns, "far fewer returns")
    unexplained = 1 / np.linalg.inv(model.correlation_).diagonal()
    assert unexplained[200:].min() > 0.8
    assert np.mean(volatilities(model)[200:]) == pytest.approx(0.01, rel=0.1)  # 3 standard errors


def test_rows_on_which_nothing_traded_are_passed_over(X):
    assert_allclose(fit(X.asfreq("D")).covariance_, fit(X).covariance_)


def test_missing_returns_are_left_out_of_the_score(X):
    model = fit(X[:257])
    later = X[257:].copy()
    later.iloc[0, 2:] = np.nan
    later.iloc[1] = np.nan
    first, _, third = model.forecast_covariance(3)
    expected = [
        multivariate_normal(cov=first[:2, :2]).logpdf(later.iloc[0, :2]),
        multivariate_normal(cov=third).logpdf(later.iloc[2]),
    ]
    assert model.score(later) == pytest.approx(np.mean(expected))
    with pytest.raises(ValueError, match="no return to score"):
        model.score(later * np.nan)
    with pytest.raises(ValueError, match="infinite value in column 'asset0' on 2000-12-27"):
        model.score(later.assign(asset0=np.inf))


@pytest.mark.parametrize("n_rows", [260, 10], ids=["tall", "wide"])
@pytest.mark.parametrize("multiple", [1, -3])
def test_a_copy_is_perfectly_correlated_and_changes_nothing_else(X, n_rows, multiple):
    X = X[:n_rows]
    copied = X.assign(copy=multiple * X["asset4"])[[*X.columns[:6], "copy", *X.columns[6:]]]
    model = fit_with_warning(copied, "copies or multiples of others: 'copy' of 'asset4'")
    spread = np.insert(np.eye(12), 6, multiple * np.eye(12)[4], axis=0)
    expected = spread @ fit(X).forecast_covariance(4) @ spread.T
    assert_allclose(model.forecast_covariance(4), expected, rtol=2e-6)
    assert np.linalg.eigvalsh(model.correlation_)[0] == pytest.approx(1e-6)


@pytest.mark.parametrize("value", [0.0, 1e-4])
def test_a_constant_has_no_variance_and_changes_nothing_else(X, value):
    X.insert(0, "cash", value)
    model = fit_with_warning(X[:250], "constant: 'cash'")  # any other warning would fail the test
    without = fit(X.iloc[:250, 1:])
    assert_allclose(model.covariance_, np.pad(without.covariance_, (1, 0)))
    assert model.score(X[250:]) == pytest.approx(without.score(X.iloc[250:, 1:]))
    with pytest.raises(ValueError, match="Every column of `X` is constant"):
        fit(X[["cash"]])


def test_an_exact_mix_is_named_and_the_matrix_stays_invertible(X):
    X["cross"] = X["asset1"] - X["asset7"]
    model = fit_with_warning(X, "exact mix.*: 'asset1', 'asset7', 'cross'. The matrix")
    assert np.linalg.eigvalsh(model.correlation_)[0] == pytest.approx(1e-6, rel=1e-3)


def test_a_copy_that_starts_late_is_named(X):
    model = fit_with_warning(X.assign(copy=X["asset2"][100:]), "share: 'asset2', 'copy'")
    assert model.correlation_[2, -1] == pytest.approx(1, abs=2e-6)


@pytest.mark.parametrize(
    ("rows", "value", "message"),
    [
        (slice(0, -62), np.nan, "far fewer returns than `X` has rows, and under 63: 'asset3'"),
        (slice(-10, None), np.nan, "no return in the last 10 rows: 'asset3'"),
        (slice(0, 20), 0.0, "asset3 from 2000-01-03 .filled"),
        (slice(-4, None), 0.0, "asset3 from 2000-12-26 .frozen"),
        (100, np.log(0.5), "asset3 on 2000-05-22 .split"),
    ],
)
def test_doubtful_series_are_named(X, rows, value, message):
    X.iloc[rows, 3] = value
    assert np.linalg.eigvalsh(fit_with_warning(X, message).covariance_)[0] > 0


@pytest.mark.parametrize(
    ("rows", "value"),
    [(slice(0, -63), np.nan), (slice(-9, None), np.nan), (slice(0, 6), 0.0), (100, np.log(0.7))],
)
def test_what_is_just_short_of_doubtful_passes_quietly(X, rows, value):
    X.iloc[rows, 3] = value
    assert fit(X).n_returns_[3] == X["asset3"].count()


def test_series_that_never_meet_are_named_and_keep_their_own_risk():
    returns = np.random.default_rng(0).normal(0, 0.01, (1000, 2))
    returns[::2, 0] = np.nan
    returns[1::2, 1] = np.nan
    model = fit_with_warning(returns, "never have a return on the same row, such as 0, 1")
    assert model.correlation_[0, 1] == pytest.approx(0, abs=1e-6)
    assert_allclose(volatilities(model), 0.01, rtol=0.2)


def test_what_cannot_be_estimated_is_refused_by_name(X):
    X.iloc[:-9, 1] = np.nan
    with pytest.raises(NotEnoughDataError, match="needs 10 returns.*fewer: 'asset1'. Drop"):
        fit(X)
    X.iloc[5, 0] = -np.inf
    with pytest.raises(ValueError, match="infinite value in column 'asset0' on 2000-01-10"):
        fit(X)


@pytest.mark.filterwarnings("ignore::skdfm.exceptions.DataWarning")
@pytest.mark.parametrize("seed", range(60))
def test_any_untidy_panel_gives_a_valid_matrix_of_a_sane_size(seed):
    rng = np.random.default_rng(seed)
    n_rows = rng.integers(30, 300)
    n_series = rng.integers(1, 40)
    returns = make_panel(int(n_rows), int(n_series), random_state=seed).X.to_numpy(copy=True)
    returns[rng.random(returns.shape) < rng.choice([0, 0.3])] = 0.0
    hidden = rng.random(returns.shape) < rng.choice([0, 0.05, 0.5])
    for column in hidden.T:
        column[: rng.choice([0, rng.integers(n_rows)])] = True
        column[rng.choice([n_rows, rng.integers(n_rows)]) :] = True
        first_kept = rng.integers(n_rows - 12)
        column[first_kept : first_kept + 12] = False
    returns[hidden] = np.nan

    model = fit(returns)
    assert np.linalg.eigvalsh(model.correlation_)[0] > 0.99e-6
    ratios = volatilities(model) / np.sqrt(pd.DataFrame(returns**2).mean())
    assert ratios.between(0.25, 4).all()
