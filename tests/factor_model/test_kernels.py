import numpy as np
import pytest
from numpy.testing import assert_allclose

from skdfm import DFVCMVolatility, LMDFMFactors, YWpcARIdiosyncratic
from skdfm.datasets import make_panel
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.factor_model._autoregression import spectral_radius
from skdfm.factor_model._lmdfm_kernel import keep_spectral_rank
from tests import plain

SHAPES = [(52, 4, 5, 2, 3), (30, 2, 2, 3, 6), (120, 3, 1, 1, 1)]  # the last takes the SVD path


@pytest.mark.parametrize(("W", "m", "p", "l", "q"), SHAPES)
def test_factors_equal_the_plain_version(X, W, m, p, l, q):
    fast = LMDFMFactors(m, p, window=W, max_radius=None, sign="largest").fit(X)
    slow = plain.factors(X.to_numpy(), W, m, p)
    assert_allclose(fast.explained_variance_, slow.eigenvalues)
    assert_allclose(fast.filter_, slow.S, atol=1e-10)
    assert_allclose(fast.var_coefs_, slow.A, atol=1e-10)
    assert_allclose(fast.error_variance_, slow.R)
    for (j, k), block in slow.V.items():
        assert_allclose(fast.autocovariance_[j, k], block, atol=1e-8)
    assert_allclose(fast.transform(X)[p:], slow.f, atol=1e-9)
    assert_allclose(fast.forecast_factors(9), plain.values_ahead(slow, 9), atol=1e-9)
    assert_allclose(fast.forecast_factor_variance(9), plain.variances_ahead(slow, 9))


def test_autoregressions_equal_the_plain_version_with_an_order_for_each_series(X):
    X, orders = X.iloc[:, :4], [(1, 2), (2, 7), (3, 4), (2, 7)]
    components, lags = zip(*orders, strict=True)
    by_name = dict(zip(X.columns, lags, strict=True))
    fast = YWpcARIdiosyncratic(components, by_name, window=52, max_radius=None).fit(X)
    for i, (l, q) in enumerate(orders):
        u = X.iloc[:, i].to_numpy()
        slow = plain.idiosyncratic(u, 52, l, q)
        assert_allclose(fast.ar_coefs_[i], np.pad(np.ravel(slow.A), (0, 7 - q)), atol=1e-10)
        assert_allclose(fast.transform(X).iloc[q:, i], slow.f[:, 0] + u[-52:].mean(), atol=1e-12)
        expected = plain.values_ahead(slow, 9)[:, 0] + u[-52:].mean()
        assert_allclose(fast.forecast(9).iloc[:, i], expected)
        expected = plain.variances_ahead(slow, 9)[:, 0] + slow.Rr
        assert_allclose(fast.forecast_variance(9).iloc[:, i], expected)


@pytest.mark.parametrize(("W", "m", "p", "l", "q"), SHAPES)
def test_variances_equal_the_plain_version(X, W, m, p, l, q):
    fast = DFVCMVolatility(m, p, l, q, window=W, max_radius=None, variances="paper").fit(X)
    for i in (0, 7):
        slow = plain.series(X.to_numpy(), i, W, m, p, l, q, 8)
        assert_allclose(fast.past_variance_.iloc[::-1, i], slow.past)
        assert_allclose(fast.forecast_variance(8).iloc[:, i], slow.ahead)
        sources = fast.attribution(normalize=False).iloc[i].to_numpy()
        assert_allclose(sources[[0, 2, 4]], [*slow.terms.trace(axis1=1, axis2=2), slow.error])


@pytest.mark.parametrize("seed", range(4))
def test_the_spectral_radius_is_within_its_tolerance_and_damping_reaches_the_limit(seed):
    X = make_panel(120, 25, random_state=seed).X
    raw = DFVCMVolatility(**PAPER_SETTINGS, max_radius=None).fit(X)
    damped = DFVCMVolatility(**PAPER_SETTINGS, max_radius=0.9).fit(X)
    exact = plain.radius(raw.factors_.var_coefs_)
    assert damped.factors_.spectral_radius_ == pytest.approx(exact, abs=0.002)
    assert plain.radius(damped.factors_.var_coefs_) == pytest.approx(min(exact, 0.9), abs=0.002)
    exact = np.array([plain.radius(d[:, None, None]) for d in raw.idiosyncratic_.ar_coefs_])
    assert_allclose(damped.idiosyncratic_.spectral_radius_, exact, atol=0.002)
    after = [plain.radius(d[:, None, None]) for d in damped.idiosyncratic_.ar_coefs_]
    assert_allclose(after, np.minimum(exact, 0.9), atol=0.002)
    assert_allclose(damped.factors_.error_variance_, raw.factors_.error_variance_)


@pytest.mark.parametrize("root", [0.0, 1e-3, 0.5, 1.0, 3.0])
@pytest.mark.parametrize("m", [1, 10])
def test_the_spectral_radius_neither_overflows_nor_underflows(root, m):
    coefs = np.zeros((13, m, m))
    coefs[0] = root * np.eye(m)
    assert spectral_radius(coefs) == pytest.approx(root, abs=0.002)


def test_full_spectral_rank_changes_nothing_and_a_low_rank_does(X):
    def variances(rank):
        return DFVCMVolatility(3, 4, spectral_rank=rank).fit(X).forecast_variance(5)

    assert_allclose(variances(12), variances(None))
    assert not np.allclose(variances(1), variances(None), rtol=1e-3, atol=0)


def test_each_frequency_keeps_the_top_components_of_the_papers_spectral_density(X):
    W, p, n = 40, 3, 12
    stacked = plain.stacked_lags(X.to_numpy(), W, p)
    C = np.cov(stacked.T).reshape(p + 1, n, p + 1, n)
    blocks = stacked.reshape(W, p + 1, n).swapaxes(0, 1)
    for rank in (n, 2):
        slices = np.fft.fft(keep_spectral_rank(blocks, rank), axis=0)
        for frequency, rows in enumerate(slices):
            wave = np.exp(-2j * np.pi * frequency * np.arange(p + 1) / (p + 1))
            values, vectors = np.linalg.eigh(np.einsum("j,jakb,k->ab", wave, C, wave.conj()))
            top = (vectors[:, -rank:] * values[-rank:]) @ vectors[:, -rank:].conj().T
            assert_allclose(rows.T @ rows.conj() / (W - 1), top, atol=1e-12)
