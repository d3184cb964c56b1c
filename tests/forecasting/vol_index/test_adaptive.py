"""UVF, QAR and the forward method on adaptive variances, which are the default."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import f_oneway
from sklearn.model_selection import GridSearchCV

from examples import panels
from skdfm import (
    DFVCMVolatility,
    LMDFMFactors,
    PretrainedVolatility,
    RollingOriginSplit,
    VolIndexForecaster,
    backtest,
)
from skdfm.datasets import make_panel
from skdfm.exceptions import DataWarning
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.forecasting._vol_index.reversion_kernel import weekday_changes
from tests.factor_model import plain

METHODS = ["uvf", "qar", "average", "forward"]


def dated(panel, frequency="B"):
    dates = pd.date_range("2016-01-04", periods=len(panel.X), freq=frequency)
    return panel.X.set_axis(dates), panel.y.set_axis(dates)


def coming_parts(factors, X, horizon, **settings):
    """What each factor adds to each series' variance at each step, and the own variances."""
    loadings, scores, own_parts = plain.split(factors, X)
    common, own = plain.part_variances(scores, own_parts, horizon, **settings)
    return loadings**2 * common[-horizon:, None], own[-horizon:]


def month_variances(X, month, horizon):
    """V after each step from 0, from the public models."""
    if X.shape[1] == 1:
        variances = PretrainedVolatility().fit(X).forecast_variance(horizon + month)
    else:
        common, own = coming_parts(LMDFMFactors().fit(X), X, horizon + month)
        variances = pd.DataFrame(common.sum(axis=2) + own)
    return variances.rolling(month).mean().dropna().to_numpy()


@pytest.mark.parametrize(
    ("frequency", "rows_a_year", "month"),
    [("B", 252, 21), ("D", 365, 30), ("W-FRI", 52, 4), ("ME", 12, 1)],
)
def test_the_methods_equal_their_formulas(frequency, rows_a_year, month):
    # Without a factor, a fit on fewer rows gives what was forecast then.
    X, y = dated(make_panel(40, 1, random_state=1), frequency)
    past = [month_variances(X[:stop], month, 0)[0, 0] for stop in range(10, 41)]
    v = pd.Series(np.log(past) / 2, X.index[9:])
    v_ahead = np.log(month_variances(X, month, 6)[1:, 0]) / 2
    x = np.log(y["index0"])
    steps = np.arange(1, 7)
    rows_a_day = rows_a_year / 252

    def below_usual(values):
        return values.ewm(halflife=28 * rows_a_day).mean() - values

    usual_persistence = 2 ** (-1 / (9 * rows_a_day))
    forward = y.iloc[-1, 0] * np.exp(0.65 * (v_ahead - v.iloc[-1]))
    premium_gap = below_usual(x - 0.65 * v).iloc[-1]
    uvf = forward * np.exp(0.75 * (1 - usual_persistence**steps) * premium_gap)
    gaps = below_usual(v)
    persistence = np.clip((gaps * gaps.shift()).sum() / (gaps**2).sum(), 0, 0.99)
    persistence = (persistence + usual_persistence) / 2
    alpha = (1 - persistence) * np.exp(2 * (x + 0.6 * below_usual(x)).iloc[-1])
    qar = [y.iloc[-1, 0]]
    for _ in steps:
        qar.append(np.sqrt(alpha + persistence * qar[-1] ** 2))

    expected = {"uvf": uvf, "qar": qar[1:], "average": (uvf + qar[1:]) / 2, "forward": forward}
    models = {}
    for method in METHODS:
        # Rows without dates have no weekly pattern.
        model = VolIndexForecaster(method, clip=False, periods_per_year=rows_a_year)
        models[method] = model.fit(X.to_numpy(), y.to_numpy())
        assert_allclose(model.forecast(6)[0], expected[method], err_msg=method)
    assert_allclose(VolIndexForecaster("forward").fit(X, y).forecast(6)["index0"], forward)
    assert_allclose(models["uvf"].beta_, y.iloc[-1] ** 2 / past[-1] ** 0.65)
    assert_allclose(models["qar"].qar_coefs_, [[[persistence]]])
    assert_allclose([models["qar"].alpha_, models["qar"].beta_], [[alpha], [1]])
    assert models["qar"].attribution(normalize=False).loc[0].tolist() == pytest.approx(
        [0, 0, persistence * qar[0] ** 2, 0, alpha]
    )


def test_forward_follows_the_factor_models_variances_and_needs_no_history(X, y):
    months = month_variances(X, 21, 6)[:, :3]
    expected = y.iloc[-1].to_numpy() * (months[1:] / months[0]) ** (0.65 / 2)
    y.iloc[:-1] = np.nan
    model = VolIndexForecaster("forward").fit(X, y)
    assert model.n_factors_ > 0
    assert_allclose(model.forecast(6), expected)
    assert_allclose(model.alpha_ + model.beta_ * months[1] ** 0.65, expected[0] ** 2)


@pytest.mark.parametrize("method", ["uvf", "qar"])
def test_a_missing_past_level_is_passed_over(X, y, method):
    expected = VolIndexForecaster(method).fit(X, y).forecast(10)
    y.iloc[:100, 0] = np.nan
    y.iloc[-3, 1] = np.nan
    assert_allclose(VolIndexForecaster(method).fit(X, y).forecast(10), expected, rtol=0.02)


def test_clip_lets_a_step_go_as_far_as_any_shorter_one_has(X, y):
    y.iloc[:-5] = np.nan
    y.iloc[-5:, 0] = [20, 19.8, 40, 40, 40]
    # The one fall was of a single row. Every longer span rose.
    free = VolIndexForecaster("qar", clip=False).fit(X, y).forecast(30)["index0"]
    held = VolIndexForecaster("qar").fit(X, y).forecast(30)["index0"]
    assert free.min() < 39
    assert_allclose(held, free.clip(lower=40 * 0.99))


def test_a_long_filled_stretch_of_levels_counts_as_unknown(X, y):
    y.iloc[-50:-5, 0] = np.nan
    expected = VolIndexForecaster(clip=False).fit(X, y).forecast(10)
    with pytest.warns(DataWarning, match="Left out: index0 from"):
        model = VolIndexForecaster(clip=False).fit(X, y.fillna(99.0))
    assert_allclose(model.forecast(10), expected)


@pytest.mark.parametrize("week", [range(5), range(7), [0, 1, 2, 3, 6]], ids=str)
def test_the_weekly_pattern_is_each_days_mean_change_shrunk_by_its_significance(week):
    weekdays = np.tile(week, 100)[:-2]
    noise = np.random.default_rng(0).uniform(-0.05, 0.05, len(weekdays))
    changes = pd.Series(noise + 0.02 * (weekdays == 0))
    by_day = changes[1:].groupby(weekdays[1:])
    means = by_day.mean() - by_day.mean().mean()
    weight = 1 - 2 / f_oneway(*(values for _, values in by_day)).statistic
    expected = weight * means[[*week[-2:], *week]].cumsum()
    found = weekday_changes(changes.cumsum().to_numpy()[:, None], weekdays, len(week) + 2)
    # Here the noise is measured about the overall mean, and not about each day's.
    assert_allclose(found[:, 0], expected, atol=3e-4)
    assert not weekday_changes(noise.cumsum()[:, None], weekdays, 5).any()
    changes[2] += 1  # one spike neither makes its day a pattern, nor hides Monday's
    with_spike = weekday_changes(changes.cumsum().to_numpy()[:, None], weekdays, len(week) + 2)
    assert_allclose(with_spike, found, atol=2e-3)


@pytest.mark.parametrize("method", ["uvf", "qar"])
def test_an_index_that_sags_on_fridays_is_forecast_to_rise_on_monday(X, y, method):
    y = y.mul(np.where(y.index.day_of_week == 4, 0.9, 1), axis=0)
    model = VolIndexForecaster(method, clip=False)
    without_dates = model.fit(X.to_numpy(), y.to_numpy()).forecast(5).to_numpy()
    ratios = model.fit(X, y).forecast(5).to_numpy() / without_dates
    assert_allclose(ratios[:4], 1 / 0.9, atol=0.04)
    assert_allclose(ratios[4], 1)


@pytest.mark.parametrize("method", METHODS)
def test_attribution_adds_up_and_splits_by_factor(X, y, method):
    model = VolIndexForecaster(method, n_factors=2, clip=False).fit(X, y)
    whole = model.attribution(normalize=False)
    split = model.attribution(normalize=False, by_factor=True)
    assert_allclose(whole.sum(axis=1), model.forecast(1).loc[1] ** 2)
    assert_allclose(split["factor0"] + split["factor1"], whole["common_volatility"])
    assert_allclose(split.iloc[:, 2:], whole.iloc[:, 2:])


def test_attribution_is_of_the_month_after_the_first_step(X, y):
    common, own = (
        part[1:].mean(axis=0)[:3] for part in coming_parts(LMDFMFactors(3).fit(X), X, 22)
    )
    shares = common / (common.sum(axis=1) + own)[:, None]
    found = VolIndexForecaster(n_factors=3).fit(X, y).attribution(by_factor=True)
    assert_allclose(found, np.c_[shares, 1 - shares.sum(axis=1), np.zeros((3, 2))])


def test_without_a_refit_it_keeps_the_factors_and_its_variance_model_moves_on(X, y):
    X.iloc[-3:] *= 8
    model = VolIndexForecaster(periods_per_year=12)  # so that the month ahead is one step
    before = model.fit(X[:250], y[:250]).volatility_model()
    assert_allclose(
        before.covariance_, DFVCMVolatility(periods_per_year=12).fit(X[:250]).covariance_
    )
    model.update(X[250:], y[250:], refit=False)
    assert_array_equal(model.factors_.loadings_, before.factors_.loadings_)
    common, own = coming_parts(before.factors_, X, 1, periods_per_year=12)
    variances = (common.sum(axis=2) + own)[0]
    assert_allclose(model.beta_, y.iloc[-1] ** 2 / variances[:3] ** 0.65)
    moved = model.volatility_model()
    assert_allclose(moved.forecast_variance(1).loc[1], before.transform(X[250:]).iloc[-1])
    with pytest.raises(ValueError, match="not after the forecast origin"):
        moved.predict(X[250:])


@pytest.mark.parametrize("refit", [True, False])
def test_a_missing_new_return_is_passed_over_and_an_infinite_one_refused(X, y, refit):
    def forecast(new):
        model = VolIndexForecaster().fit(X[:250], y[:250])
        return model.update(new, y[250:], refit=refit).forecast(5)

    new = X[250:].copy()
    new.iloc[-1, [0, 7]] = np.nan
    assert_allclose(forecast(new), forecast(X[250:]), rtol=0.01)
    new.iloc[-1, 7] = np.inf
    with pytest.raises(ValueError, match="infinite value.*'asset7'"):
        forecast(new)


@pytest.mark.parametrize("method", ["uvf", "qar"])
@pytest.mark.parametrize(
    ("order", "values", "n_series"),
    [
        ("n_factors", [0, 1, 3], 12),
        ("factor_lags", [0, 1, 3], 12),
        ("factor_lags", [0, 1, 3], 1),
        ("n_components", ["auto", 1, 2], 12),
        ("idio_lags", [0, 1, 4], 12),
    ],
)
def test_every_order_changes_the_score(method, order, values, n_series):
    X, y = dated(make_panel(120, n_series, 1, random_state=0))
    model = VolIndexForecaster(method)
    search = GridSearchCV(model, {order: values}, cv=RollingOriginSplit(1), refit=False)
    scores = search.fit(X, y).cv_results_["mean_test_score"]
    assert np.diff(np.sort(scores)).min() > 1e-6


@pytest.mark.parametrize(("settings", "others"), [({}, 0), (PAPER_SETTINGS, 13)])
def test_orders_may_be_given_for_some_series_only(X, y, settings, others):
    model = VolIndexForecaster(**settings).set_params(window=52, factor_lags=13)
    plain = model.fit(X, y).forecast(5)
    some = model.set_params(idio_lags={"asset1": 4}).fit(X, y).forecast(5)
    assert model.idio_lags_.tolist() == [others, 4, others]
    assert_allclose(some.drop(columns="index1"), plain.drop(columns="index1"))
    assert_allclose(some["index1"], model.set_params(idio_lags=4).fit(X, y).forecast(5)["index1"])


def test_a_backtest_within_the_training_years_is_warned_of(X, y):
    with pytest.warns(UserWarning, match="not out of sample for the adaptive factor model"):
        backtest(VolIndexForecaster(), X, y, RollingOriginSplit(2, horizon=2))


@pytest.mark.parametrize("date", ["2018-02-05", "2020-03-16"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:Left out", "ignore:Where its close")
def test_forecasts_from_a_crash_fall_back_and_none_leaps(daily, method, date):
    # Its feed was frozen early in 2018.
    model = VolIndexForecaster(method, trust="VXIBM").fit(daily.X[:date], daily.y[:date])
    ratios = model.forecast(22) / model.last_level_
    assert ((ratios > 0.5) & (ratios < 1.1)).all(axis=None)
    assert ratios["VIX"].diff().max() < 0.02
    assert ratios.loc[22, "VIX"] < 0.9


def mean_losses(panel, cv, steps):
    models = {method: VolIndexForecaster(method) for method in ("uvf", "qar")}
    return backtest(models, panel.X, panel.y, cv).relative_loss(by="step").loc[steps].mean()


@pytest.mark.benchmark
def test_the_defaults_beat_flat_on_the_weekly_panel(weekly):
    assert (mean_losses(weekly, panels.WEEKLY_CV, slice(None)) < [0.785, 0.855]).all()


@pytest.mark.filterwarnings("ignore:Left out", "ignore:Where its close")  # real bad prints
@pytest.mark.benchmark
def test_the_defaults_beat_flat_on_the_daily_panel(daily):
    assert (mean_losses(daily, panels.DAILY_CV, panels.DAILY_STEPS) < [0.845, 0.945]).all()


@pytest.mark.filterwarnings("ignore:Left out", "ignore:Where its close")  # real bad prints
@pytest.mark.benchmark
def test_the_defaults_beat_flat_on_one_index(shared):
    losses = []
    for market in panels.one_index_panel().values():
        losses.append(mean_losses(market, panels.one_index_cv(market), panels.DAILY_STEPS))
    assert (np.mean(losses, axis=0) < [0.945, 0.995]).all()
