"""UVF and QAR on the paper's variances, and the bounds of `clip`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skdfm import DFVCMVolatility, RollingOriginSplit, VolIndexForecaster, backtest
from skdfm.datasets import make_panel
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.forecasting._vol_index.clip import RatioBounds
from skdfm.forecasting._vol_index.qar_kernel import QARFit, forecast_qar, qar_constants, qar_sources
from tests import plain
from tests.forecasting.models import SMALL

PAPER = {"max_radius": None, "clip": False}


def test_forecasts_equal_the_plain_version(X, y):
    uvf, qar, average = (
        VolIndexForecaster(method, **SMALL, **PAPER).fit(X, y).forecast(8).to_numpy()
        for method in ("uvf", "qar", "average")
    )
    for i, levels in enumerate(y.to_numpy().T):
        slow = plain.series(X.to_numpy(), i, 52, 3, 4, 2, 5, 8)
        assert_allclose(uvf[:, i], levels[-1] * np.sqrt(slow.ahead / slow.past[0]))
        assert_allclose(qar[:, i], plain.qar(slow, levels, 8))
    assert_allclose(average, (uvf + qar) / 2)


@pytest.mark.parametrize("seed", range(4))
def test_attributions_add_up_to_the_first_step_before_clipping(seed):
    data = make_panel(120, 12, random_state=seed)
    shares = {}
    for method in ("uvf", "qar", "average"):
        model = VolIndexForecaster(method, **PAPER_SETTINGS, clip=False).fit(data.X, data.y)
        assert_allclose(model.attribution(normalize=False).sum(axis=1), model.forecast(1).T[1] ** 2)
        shares[method] = model.attribution()
        by_factor = model.attribution(by_factor=True)
        assert_allclose(by_factor.iloc[:, :10].sum(axis=1), shares[method].iloc[:, :2].sum(axis=1))
        assert_allclose(by_factor.iloc[:, 10:], shares[method].iloc[:, 2:])
    assert_allclose(shares["average"], (shares["uvf"] + shares["qar"]) / 2)
    assert_allclose(shares["uvf"], model.volatility_model().attribution()[:3])


def test_qars_part_of_each_factor_is_its_double_sum(X, y):
    model = VolIndexForecaster("qar", **SMALL, **PAPER).fit(X, y)
    factors = plain.factors(X.to_numpy(), 52, 3, 4)
    past = plain.series(X.to_numpy(), 0, 52, 3, 4, 2, 5, 1).past
    scaled = y["index0"].to_numpy()[::-1][:4] / np.sqrt(past[:4])
    sums = np.zeros(3)
    for j, k in np.ndindex(4, 4):
        sums += scaled[j] * scaled[k] * np.diag(factors.A[j] @ factors.V[j, k] @ factors.A[k].T)
    expected = model.beta_["index0"] * (factors.X0[0] * factors.sd[0]) ** 2 * sums
    assert_allclose(model.attribution(normalize=False, by_factor=True).iloc[0, :3], expected)


def test_where_qar_is_floored_no_factor_has_a_share(X, y, monkeypatch):
    model = VolIndexForecaster("qar", **SMALL).fit(X, y)
    terms = model.attribution(normalize=False).iloc[:, :4].sum(axis=1).to_numpy()
    # The double sum then takes away just more than all of α.
    constants = 0.999 * terms, -model.beta_.to_numpy()
    monkeypatch.setattr("skdfm.forecasting._vol_index.paper.qar_constants", lambda *_: constants)
    sources = model.attribution(by_factor=True)
    assert_allclose(sources, np.tile([0, 0, 0, 0, 0, 1], (3, 1)))


@pytest.mark.parametrize("method", ["uvf", "qar", "average"])
def test_without_lags_the_papers_forecast_is_flat(X, y, method):
    flat = np.tile(y.iloc[-1], (4, 1))
    model = VolIndexForecaster(method, **PAPER_SETTINGS).set_params(factor_lags=0, idio_lags=0)
    assert_allclose(model.fit(X, y).forecast(4), flat)
    assert_allclose(model.attribution(by_factor=True)["prediction_error"], 1)
    with pytest.warns(UserWarning, match="the forecast is flat.*PAPER_SETTINGS"):
        assert_allclose(VolIndexForecaster(method, variances="paper").fit(X, y).forecast(4), flat)


def test_the_papers_settings_are_read_only():
    with pytest.raises(TypeError):
        PAPER_SETTINGS["window"] = 26


def test_the_fitted_parts_are_those_of_the_variance_model(X, y):
    model = VolIndexForecaster(**SMALL, clip=False).fit(X, y)
    alone = DFVCMVolatility(**SMALL).fit(X)
    assert model.volatility_model().get_params() == alone.get_params()
    assert_allclose(model.volatility_model().forecast_variance(4), alone.forecast_variance(4))
    assert_allclose(model.factors_.transform(X), alone.factors_.transform(X))
    variances = alone.forecast_variance(4).to_numpy()[:, :3]
    assert_allclose(model.forecast(4) ** 2, model.beta_.to_numpy() * variances)


def test_without_refit_the_variance_model_stays_and_the_level_moves(X, y):
    model = VolIndexForecaster(**SMALL, clip=False).fit(X[:250], y[:250])
    ratios = model.forecast(5) / model.last_level_
    assert_allclose(model.update(X[250:], y[250:], refit=False).forecast(5), ratios * y.iloc[-1])


def test_the_guard_caps_beta_and_keeps_today_exact(X, y):
    y.iloc[-1] *= 5
    model = VolIndexForecaster("qar", trust=True, **SMALL).fit(X, y)
    assert_allclose(model.beta_ * np.abs(model.qar_coefs_).sum(axis=(1, 2)), 0.99)
    before = y.to_numpy()[-2:-7:-1].T
    quadratic = np.einsum("ij,ijk,ik->i", before, model.qar_coefs_, before)
    assert_allclose(model.alpha_ + model.beta_ * quadratic, y.iloc[-1] ** 2)


@pytest.mark.parametrize(("coefficient", "error_share"), [(-0.1, 0.5), (0.1, 1.0)])
def test_qar_is_flat_where_its_multiplier_is_not_positive(coefficient, error_share):
    a = np.full((1, 2, 2), coefficient)
    fit = QARFit(a, 0 * a, a, np.array([[1 - error_share, 0, 0, 0, error_share]]))
    assert_array_equal(qar_constants(fit, np.array([[20.0, 19, 18]]), 0.99), [[400], [0]])


def test_qar_takes_an_index_quoted_as_a_fraction(X, y):
    model = VolIndexForecaster("qar", **SMALL)
    assert_allclose(1e4 * model.fit(X, y / 1e4).forecast(5), model.fit(X, y).forecast(5))


def test_qars_sources_by_hand():
    common = np.array([[[1.0, 2.0], [2.0, 3.0]]])
    fit = QARFit(common, 2 * common, 3 * common, np.zeros((1, 5)))
    sources = qar_sources(fit, np.array([0.01]), np.array([0.5]), np.array([[0.1, 0.2, 9.0]]))
    same_lag = 0.5 * (1 * 0.1**2 + 3 * 0.2**2)
    across_lags = 0.5 * 2 * 2 * 0.1 * 0.2
    assert_allclose(sources, [[same_lag, across_lags, 2 * same_lag, 2 * across_lags, 0.01]])


def test_qar_feeds_the_clipped_level_forward_and_never_goes_negative():
    one, recent = np.ones(1), np.array([[4.0, 4.0]])
    path = forecast_qar(np.ones((1, 1, 1)), 9 * one, one, recent, np.c_[[1, 1]], np.c_[[4.5, 9]])
    assert_allclose(path[:, 0], [4.5, np.hypot(3, 4.5)])
    path = forecast_qar(-np.ones((1, 1, 1)), 9 * one, one, recent, np.c_[[0]], np.c_[[np.inf]])
    assert path.item() == 3


@pytest.mark.parametrize(("low", "expected"), [(0, 0.5), (0.1, 0.5), (0.7, 0.7)])
def test_qar_keeps_a_variance_below_one(low, expected):
    a = np.full((1, 1, 1), 1.0)
    recent = np.array([[0.4, 0.4]])
    path = forecast_qar(a, np.array([0.09]), np.ones(1), recent, np.c_[[low]], np.c_[[np.inf]])
    assert path.item() == pytest.approx(expected)


@pytest.mark.parametrize("power", [1, -1], ids=["rise", "fall"])
def test_a_record_change_that_leaves_the_window_bounds_nothing(power):
    levels = np.array([[10.0], [15], [15], [6], [6.6], [6.6]]) ** power
    bounds = RatioBounds(levels[:5], 0)
    assert_allclose(np.ravel(bounds.up_to(1)), np.sort(np.array([0.4, 1.5]) ** power))
    later = bounds.moved_to(levels[1:], 1)
    assert_allclose(np.ravel(later.up_to(1)), np.sort(np.array([0.4, 1.1]) ** power))


@pytest.mark.parametrize("method", ["uvf", "qar"])
def test_an_index_that_never_moved_is_clipped_to_flat(X, y, method):
    assert_allclose(VolIndexForecaster(method).fit(X, y * 0 + 20).forecast(300), 20)


@pytest.mark.parametrize("window", [None, 12, 40])
def test_clip_bounds_equal_a_search_of_the_history_as_the_origin_walks(y, window):
    levels = y.to_numpy(copy=True)
    levels[:47, 1] = levels[60, 2] = np.nan
    bounds = RatioBounds(levels[:40], 0)
    for stop in range(50, 130, 3):
        start = 0 if window is None else stop - window
        rows = levels[start:stop]
        bounds = bounds.moved_to(rows, start)
        low, high = bounds.up_to(15)
        for i, series in enumerate(rows.T):
            for s in range(1, 16):
                ratios = series[s:] / series[:-s]
                if np.isfinite(ratios).any():
                    expected = min(np.nanmin(ratios), 1), max(np.nanmax(ratios), 1)
                assert (low[s - 1, i], high[s - 1, i]) == expected


@pytest.mark.parametrize("settings", [{}, PAPER_SETTINGS], ids=["default", "paper"])
@pytest.mark.parametrize("method", ["uvf", "qar", "average"])
def test_a_constant_underlying_gives_a_flat_forecast_and_a_warning(X, y, method, settings):
    with pytest.warns(UserWarning, match="'asset1' is constant.*'index1' is flat"):
        model = VolIndexForecaster(method, **settings).fit(X.assign(asset1=0.0), y)
    assert_allclose(model.forecast(5)["index1"], y["index1"].iloc[-1])
    assert model.attribution().loc["index1", "prediction_error"] == 1
    assert model.alpha_["index1"] == pytest.approx(y["index1"].iloc[-1] ** 2)
    assert model.beta_["index1"] == 0


@pytest.mark.parametrize("method", ["uvf", "qar"])
@pytest.mark.filterwarnings("ignore:Left out", "ignore:Where its close")  # real bad prints
@pytest.mark.benchmark
def test_daily_forecasts_stay_within_a_third_and_three_times_the_origin(daily, method):
    cv = RollingOriginSplit(horizon=22, stride=3, start="2016-01-01")
    table = backtest(VolIndexForecaster(method, **PAPER_SETTINGS), daily.X, daily.y, cv).forecasts
    assert (table["forecast"] / table["flat"]).between(1 / 3, 3).all()


@pytest.mark.parametrize("start", [0, 1])
def test_the_history_is_searched_once_while_no_record_leaves_it(y, start, monkeypatch):
    levels = y.to_numpy()
    bounds = RatioBounds(levels[:250], 0)
    bounds.up_to(5)
    expected = RatioBounds(levels[start:], start).up_to(5)
    monkeypatch.delattr("skdfm.forecasting._vol_index.clip._measure")
    moved = bounds.moved_to(levels[start:], start)
    assert_array_equal(moved.up_to(5), expected)
    assert_array_equal(moved.up_to(5), expected)
