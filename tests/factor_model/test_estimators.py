import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from sklearn.pipeline import make_pipeline

from skdfm import DFVCMVolatility, LMDFMFactors, YWpcARIdiosyncratic
from skdfm.datasets import make_panel
from skdfm.factor_model import PAPER_SETTINGS

PAPER = {"window": 52, "variances": "paper"}
TRANSFORMERS = [
    *(
        LMDFMFactors(3, 4, window=52, output=part)
        for part in ("factors", "common", "idiosyncratic")
    ),
    *(YWpcARIdiosyncratic(2, 4, window=52, output=part) for part in ("dynamic", "residual")),
]


@pytest.mark.parametrize("model", TRANSFORMERS, ids=repr)
def test_transform_is_causal_and_later_rows_take_their_lags_from_training(model, X):
    whole = model.fit(X[:200]).transform(X)
    pd.testing.assert_frame_equal(model.transform(X[:230]), whole[:230])
    pd.testing.assert_frame_equal(model.transform(X[200:]), whole[200:])
    assert list(whole.columns) == list(model.get_feature_names_out())
    undated = model.transform(X[200:].reset_index(drop=True))
    assert_allclose(undated[4:], whole[204:], atol=1e-12)
    assert not np.allclose(undated[:1], whole[200:201])
    with pytest.warns(UserWarning, match="gap between the last training row"):
        model.transform(X[203:])


@pytest.mark.parametrize("model", TRANSFORMERS, ids=repr)
def test_an_empty_row_gives_nan_on_itself_and_its_lags(model, X):
    X.iloc[20] = np.nan
    missing = model.fit_transform(X).isna().any(axis=1)
    assert np.flatnonzero(missing).tolist() == [20, 21, 22, 23, 24]


@pytest.mark.parametrize("model", TRANSFORMERS[3:], ids=repr)
def test_an_own_parts_hole_spoils_only_its_own_lags(model, X):
    X.iloc[20, 1] = np.nan
    assert np.argwhere(model.fit_transform(X).isna()).tolist() == [[n, 1] for n in range(20, 25)]


def test_the_parts_add_up_to_the_input(X):
    parts = [model.fit_transform(X) for model in TRANSFORMERS]
    assert_allclose(parts[1] + parts[2], X, atol=1e-14)
    assert_allclose(parts[3] + parts[4], X, atol=1e-14)


def test_set_output_labels_arrays(X):
    out = LMDFMFactors(2, 3).set_output(transform="pandas").fit_transform(X.to_numpy())
    assert list(out.columns) == ["factor0", "factor1"]


@pytest.mark.parametrize("settings", [{}, PAPER_SETTINGS], ids=["default", "paper"])
def test_the_pipeline_of_the_parts_equals_the_whole(X, settings):
    parts = make_pipeline(LMDFMFactors(output="idiosyncratic"), YWpcARIdiosyncratic())
    for part in parts:
        part.set_params(**{name: settings[name] for name in settings.keys() & part.get_params()})
    parts.fit(X)
    whole = DFVCMVolatility(**settings).fit(X)
    assert_allclose(parts[1].ar_coefs_, whole.idiosyncratic_.ar_coefs_, atol=1e-10)
    assert_allclose(parts[1].forecast_variance(3), whole.idiosyncratic_.forecast_variance(3))
    assert_allclose(parts[0].forecast(3), whole.factors_.forecast(3))


def test_form_one_loadings_are_covariances_with_unit_factors(X):
    model = LMDFMFactors(3, 4, window=52).fit(X)
    z = ((X - model.mean_) / model.scale_).to_numpy()
    f = model.transform(X).to_numpy()[-52:] / np.sqrt(model.explained_variance_)
    assert_allclose(np.cov(z[-54:-2].T, f.T)[:12, 12:], model.lag_loadings_[2], atol=1e-10)


def test_impulse_response_runs_the_var_from_a_shock(X):
    model = LMDFMFactors(3, 4).fit(X)
    shock, (A1, A2, *_) = np.array([1.0, -2.0, 0.5]), model.var_coefs_
    path = np.array([shock, A1 @ shock, (A1 @ A1 + A2) @ shock])
    assert_allclose(model.impulse_response(shock, 3), path @ model.loadings_.T * model.scale_)
    one_sd = [0, np.sqrt(model.error_variance_[1]), 0]
    assert_allclose(model.impulse_response(1, 4), model.impulse_response(one_sd, 4))
    with pytest.raises(ValueError, match=r"`shock` must be a factor's number \(0 to 2\)"):
        model.impulse_response(3, 4)


@pytest.mark.parametrize("seed", range(5))
def test_variances_covariances_and_attributions_agree(seed):
    X = make_panel(130, 14, random_state=seed).X
    model = DFVCMVolatility(4, 5 + seed, 2, 7, store_covariance=True, **PAPER).fit(X)
    assert_allclose(model.past_variance_.loc[0], X[-52:].var())
    variances, covariances = model.forecast_variance(40), model.forecast_covariance(40)
    assert_allclose(model.forecast_variance(5), variances[:5], rtol=1e-12)
    assert_allclose(covariances.diagonal(axis1=1, axis2=2), variances)
    assert np.array_equal(covariances, covariances.swapaxes(1, 2))
    assert np.linalg.eigvalsh(covariances).min() > 0
    assert_allclose(model.covariance_, covariances[0])
    assert_allclose(model.attribution(normalize=False).sum(axis=1), variances.loc[1])
    assert_allclose(model.attribution().sum(axis=1), 1)
    w = pd.Series(np.random.default_rng(seed).normal(size=14), X.columns)
    expected = covariances @ w.to_numpy() @ w.to_numpy()
    assert_allclose(model.forecast_variance(40, w[::-1])["portfolio"], expected)


def test_score_is_the_gaussian_log_likelihood_and_predict_ignores_values(X):
    model = DFVCMVolatility(3, 4, **PAPER).fit(X[:250])
    pairs = zip(X[250:].to_numpy(), model.forecast_covariance(10), strict=True)
    expected = [multivariate_normal(model.location_, C).logpdf(x) for x, C in pairs]
    assert model.score(X[250:]) == pytest.approx(np.mean(expected))
    assert_allclose(model.predict(X[250:] * np.nan), model.forecast_variance(10))
    with pytest.raises(ValueError, match="RollingOriginSplit"):
        model.score(X[240:])


@pytest.mark.parametrize("rank", [None, 3])
def test_a_constant_column_carries_no_information(X, rank):
    model = DFVCMVolatility(3, 4, spectral_rank=rank, **PAPER).fit(X.assign(cash=0.1)[:250])
    without = DFVCMVolatility(3, 4, spectral_rank=rank, **PAPER).fit(X[:250])
    assert not model.factors_.loadings_.loc["cash"].any()
    assert_allclose(model.forecast_variance(4), without.forecast_variance(4).assign(cash=0.0))
    assert model.attribution().loc["cash"].tolist() == [0, 0, 0, 0, 1]
    assert model.score(X.assign(cash=0.2)[250:]) == pytest.approx(without.score(X[250:]))


@pytest.mark.parametrize(("columns", "m"), [([0], 1), ([0, 0], 2), ([0, 0, 1, 1], 3)])
def test_one_series_and_duplicated_columns_work(X, columns, m):
    values = X.to_numpy()[:, columns]
    model = DFVCMVolatility(m, 4, 2, 13, **PAPER).fit(values)
    assert_allclose(model.past_variance_.loc[0], values[-52:].var(axis=0, ddof=1))
    ratios = model.forecast_variance(10) / model.past_variance_.loc[0]
    assert ((ratios > 0.2) & (ratios < 5)).all(axis=None)


def test_no_window_takes_every_row_that_the_papers_lags_leave():
    X = make_panel(1600, 4, random_state=0).X
    model = DFVCMVolatility(3, 4, 2, 5, window=1600 - 4 - 10, variances="paper")
    expected = model.fit(X).forecast_variance(3)
    assert_allclose(model.set_params(window=None).fit(X).forecast_variance(3), expected)


@pytest.mark.filterwarnings("ignore:Origins before")
@pytest.mark.parametrize("model", [DFVCMVolatility(), DFVCMVolatility(3, 2, 1, 2, **PAPER)])
def test_nothing_of_size_n_by_n_is_built(model):
    X = make_panel(100, 4000, random_state=0).X
    model.fit(X.iloc[:, :3]).forecast_variance(1)  # so that no import is counted
    tracemalloc.start()
    model.fit(X[:98]).score(X[98:])
    model.attribution(weights=np.ones(4000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000**2 * 8 / 2


def test_bad_weights_are_refused(X):
    model = DFVCMVolatility(3, 4).fit(X)
    with pytest.raises(ValueError, match="'SPY', which is not a column"):
        model.forecast_variance(2, {"SPY": 1.0})
    with pytest.raises(ValueError, match="must be 12 finite numbers"):
        model.forecast_variance(2, [1.0])
