import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import subspace_angles
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline

from skdfm.intraday import CumulativeReturns, FunctionalDecomposition, outlying_days, to_curves
from tests.intraday.simulated import make_curves

CURVES = make_curves()  # spans the start of daylight saving
TICKS = pd.Series(
    CURVES.to_numpy().ravel(),
    [pd.Timestamp.combine(day, time) for day in CURVES.index for time in CURVES.columns],
)


def test_ticks_in_any_order_and_zone_give_the_same_curves():
    utc = TICKS.tz_localize("America/New_York").tz_convert("UTC").sample(frac=1, random_state=0)
    for curves in (to_curves(TICKS), to_curves(utc, tz="America/New_York")):
        assert_allclose(curves, CURVES)
        assert list(curves.columns) == list(CURVES.columns)
    with pytest.warns(UserWarning, match="pass `tz`"):
        to_curves(utc)
    assert_allclose(
        to_curves(TICKS, start="10:00", end="11:00", freq="30min"), CURVES.iloc[:, 6:19:6]
    )


def test_short_gaps_take_the_last_tick_and_broken_days_are_reported():
    gone = [*range(60, 80), *range(90, 100), *range(120, 130), 160, 165, 166]
    with pytest.warns(UserWarning, match="Dropped 3 half or broken day"):
        curves = to_curves(TICKS.drop(TICKS.index[gone]))
    assert curves.attrs["dropped"] == {
        "2024-01-02": "ends early, at 11:05",
        "2024-01-03": "has no ticks from 10:15 to 11:10",
        "2024-01-04": "starts late, at 10:20",
    }
    assert curves.attrs["filled"] == 3
    assert_allclose(curves.iloc[1, :8], CURVES.iloc[4, [1, 1, 2, 3, 4, 4, 4, 7]])
    with pytest.raises(ValueError, match="must be positive.*2024-01-01 09:30"):
        to_curves(TICKS * 0)


def test_cumulative_returns_and_back():
    model = CumulativeReturns().fit(CURVES)
    returns = model.transform(CURVES)
    assert returns.iloc[3, 7] == pytest.approx(100 * np.log(CURVES.iloc[3, 7] / CURVES.iloc[3, 0]))
    assert_allclose(model.inverse_transform(returns[5:]), CURVES[5:])
    later = returns.shift(200, freq="D")
    assert_allclose(model.inverse_transform(later, opens=CURVES.iloc[:, 0]), CURVES)
    with pytest.raises(ValueError, match="`opens`"):
        model.inverse_transform(later)


def test_fpca_is_pca_of_the_curves():
    pipeline = make_pipeline(CumulativeReturns(), FunctionalDecomposition()).fit(CURVES)
    returns = pipeline[0].transform(CURVES).to_numpy()
    expected = PCA(0.9, svd_solver="full").fit(returns)
    assert_allclose(pipeline[1].components_, expected.components_, atol=1e-10)
    assert_allclose(pipeline[1].explained_variance_ratio_, expected.explained_variance_ratio_)
    rebuilt = pipeline[1].inverse_transform(pipeline.transform(CURVES))
    assert_allclose(rebuilt, expected.inverse_transform(expected.transform(returns)), atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["robust_fpca", "robust_svd"])
def test_robust_components_resist_heavy_noise_in_any_unit(method, seed):
    rng, t = np.random.default_rng(seed), np.linspace(0, np.pi, 100)
    true = np.array([np.sin(t), np.sin(2 * t)])
    X = rng.normal(0, [2, 1], (100, 2)) @ true + rng.normal(0, 0.1, (100, 100))
    X[::20] = 10 * rng.standard_t(3, (5, 100))
    robust, plain = (FunctionalDecomposition(m, 2).fit(X) for m in (method, "fpca"))
    angles = [subspace_angles(fit.components_.T, true.T).max() for fit in (robust, plain)]
    assert angles[0] < 0.1 < angles[1]
    assert_allclose(robust.components_ @ robust.components_.T, np.eye(2), atol=1e-10)
    assert_allclose(clone(robust).fit(X / 1000).components_, robust.components_, atol=1e-6)
    assert FunctionalDecomposition(method, 0.95).fit(X).n_components_ == 2


@pytest.mark.parametrize("method", ["fpca", "robust_fpca", "robust_svd"])
def test_curves_that_never_vary_have_no_components(method):
    assert FunctionalDecomposition(method).fit(np.ones((12, 5))).n_components_ == 0


def test_outlying_days():
    returns = CumulativeReturns().fit_transform(CURVES)
    returns.iloc[[7, 30]] += np.outer([1, -1], np.linspace(0, 25, 40))
    assert np.flatnonzero(outlying_days(returns, 0.025)["outlier"]).tolist() == [7, 30]
