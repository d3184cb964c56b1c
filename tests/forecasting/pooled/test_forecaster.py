from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from examples import panels
from skdfm import PooledHARForecaster, RollingOriginSplit, backtest
from skdfm.datasets import make_panel
from skdfm.forecasting._pooled import huber_kernel, kernel
from skdfm.forecasting._pooled.features import Observed, build_design

PLAIN = {"shrinkage": 0, "seasonal": False, "max_horizon": 3}


def plain_features(level, r, spans=(5, 22, 66, 252)):
    _, month, _, year = spans
    x = np.log(level)
    smooth = x.rolling(3, min_periods=1).median()
    z = r / np.sqrt((r**2).rolling(year, min_periods=1).mean())
    gap = np.log((r**2).rolling(month, min_periods=1).mean()) / 2 - x
    columns = [x - smooth.rolling(n, min_periods=1).mean() for n in (*spans, len(x))]
    columns += [z / 10, z.clip(upper=0) / 10, z.rolling(month, min_periods=1).mean() / 5]
    return pd.concat([*columns, (gap - gap.expanding().mean()) / 3], axis=1, keys=range(9))


@pytest.mark.parametrize("length", [1.0, 1.5])
def test_it_converges_to_reweighted_least_squares_with_a_late_start(X, y, length, monkeypatch):
    many_passes = partial(kernel.fit_pooled, passes=(length,) * 200)
    monkeypatch.setattr("skdfm.forecasting._pooled.forecaster.fit_pooled", many_passes)
    monkeypatch.setattr(huber_kernel, "BLOCK", 100)
    y.iloc[:90, 1] = np.nan
    model = PooledHARForecaster(**PLAIN).fit(X, y)
    own = [plain_features(y.iloc[:, i].dropna(), X.iloc[n:, i]) for i, n in enumerate([0, 90, 0])]
    panel = pd.concat(own).groupby(level=0).mean()
    designs = [np.c_[table, panel.loc[table.index]] for table in own]
    for s in (1, 3):
        A = np.vstack([Z[66:-s] for Z in designs])
        b = np.concatenate([np.log(y[name].dropna()).diff(s)[66 + s :] for name in y])
        w = np.ones(len(b))
        for _ in range(200):
            coefs = np.linalg.solve(
                (A.T * w) @ A + (0.003 * len(b) + s) * np.eye(18), (A.T * w) @ b
            )
            sizes = np.abs(b - A @ coefs)
            w = np.minimum(1, 2 * np.sort(sizes)[len(b) // 2] / sizes)
        assert_allclose(model.coef_.loc[s], coefs, atol=1e-8)
        expected = y.iloc[-1] * np.exp([Z[-1] @ coefs for Z in designs])
        assert_allclose(model.forecast(3).loc[s], expected)


@pytest.mark.parametrize(("periods_per_year", "spans"), [(52, (2, 4, 13, 52)), (12, (2, 2, 3, 12))])
def test_the_features_of_weekly_and_monthly_rows(X, y, periods_per_year, spans):
    level = y["index0"]
    returns = X["asset0"]
    weekdays = y.index.day_of_week.to_numpy()
    design = build_design(
        Observed(np.log(np.c_[level]), np.c_[returns], weekdays, periods_per_year)
    )
    features = design.features[:, 0]
    assert_allclose(features[:, :9], plain_features(level, returns, spans), atol=1e-10)
    assert_allclose(features[:, -5:], (pd.get_dummies(weekdays) - 0.2) / 2)


@pytest.mark.parametrize("rows", [[259], [3, 100, 259], [91, 196, 259]])
def test_the_features_of_a_few_rows_equal_those_of_all(X, y, rows):
    y.iloc[:90, 1] = np.nan
    X.iloc[:180, 2] = np.nan
    weekdays = y.index.day_of_week.to_numpy()
    observed = Observed(np.log(y.to_numpy()), X.to_numpy()[:, :3], weekdays, 252)
    few = build_design(observed, np.array(rows))
    assert_allclose(few.features, build_design(observed).features[rows], atol=1e-12)


def test_a_steps_regression_does_not_depend_on_how_many_are_fitted(X, y):
    three = PooledHARForecaster(max_horizon=3).fit(X, y)
    nine = PooledHARForecaster(max_horizon=9).fit(X, y)
    assert_allclose(three.coef_, nine.coef_[:3], rtol=1e-8)


@pytest.mark.parametrize(
    ("n_rows", "n_indexes", "n_sampled_rows"), [(100, 4, 100), (4000, 4, 256), (4000, 100, 64)]
)
def test_medians_are_of_whole_rows_from_every_weekday(n_rows, n_indexes, n_sampled_rows):
    sample = huber_kernel.spread_sample(np.ones((n_rows, n_indexes), dtype=bool))
    rows, counts = np.unique(sample // n_indexes, return_counts=True)
    assert len(rows) == pytest.approx(n_sampled_rows, abs=2)
    assert (counts == n_indexes).all()
    assert_allclose(np.bincount(rows % 5) / len(rows), 0.2, atol=0.05)  # a stride could give 0 or 1


def test_shrinkage_gives_up_that_share_of_the_change(X, y):
    def log_changes(shrinkage):
        model = PooledHARForecaster(**PLAIN).set_params(shrinkage=shrinkage).fit(X, y)
        return np.log(model.forecast(3) / y.iloc[-1])

    assert_allclose(log_changes(0.25), 0.75 * log_changes(0))


def plain_quarterly_effect(errors, n_rows, step, quarter):
    """Each index's weight, and what it adds. `errors` has the rows whose outcome is known."""
    own_errors = errors.sub(errors.mean(axis=1), axis=0).reindex(range(n_rows), fill_value=0)
    known_lags = [lag for lag in range(quarter, 8 * quarter + 1, quarter) if lag >= step]
    pattern = sum(own_errors.shift(lag, fill_value=0) for lag in known_lags) / 8
    past = pattern[: len(errors)]
    slope = (past * errors).sum() / (past**2).sum()
    standard_error = np.sqrt(step * (errors**2).mean() / (past**2).sum())
    weight = (slope - standard_error).clip(0, 1)
    return weight, weight * pattern.iloc[-1]


@pytest.mark.parametrize("step", [1, 2, 4, 5])  # the last two reach past a quarter of three rows
def test_the_quarterly_pattern_equals_a_plain_version(y, step):
    y = y.reset_index(drop=True)
    y *= np.exp(np.outer(y.index % 3 == 0, [0.12, -0.06, 0]))
    model = PooledHARForecaster(max_horizon=5, periods_per_year=12, burn_in=4).fit(None, y)
    fit = model.state_.parameters.fit
    features = build_design(Observed(np.log(y.to_numpy()), None, None, 12)).features

    changes = np.log(y).diff(step).shift(-step)
    errors = (changes - features @ fit.coefs[step - 1])[4:-step].reset_index(drop=True)
    cut = 3 * fit.cuts[step - 1]
    weight, effect = plain_quarterly_effect(errors.clip(-cut, cut), len(y) - 4, step, 3)
    assert weight.between(0.05, 0.95).any()
    assert_allclose(model.seasonal_coef_.loc[step], weight)
    expected = y.iloc[-1] * np.exp(features[-1] @ model.coef_.loc[step] + effect)
    assert_allclose(model.forecast(5).loc[step], expected)


def test_rows_before_an_index_starts_count_for_nothing_in_its_quarterly_pattern():
    errors = np.random.default_rng(0).normal(0, 1, (1, 90, 2))
    errors[:, ::3] += 1
    known = np.ones((90, 2), dtype=bool)
    known[:30, 1] = False
    cuts = np.array([10.0])
    weights = kernel._fit_seasons(errors, known, cuts, 3)
    alone = kernel._fit_seasons(errors[:, 30:, 1:], known[30:, 1:], cuts, 3)
    assert 0 < alone.item() < 1
    assert weights[0, 1] == pytest.approx(alone.item())


def test_a_late_indexs_pattern_begins_after_its_own_burn_in():
    rising = np.arange(30.0)  # so each error of a regression of zeros is 1
    late = np.where(rising >= 19, rising, np.nan)
    design = build_design(Observed(np.c_[rising, late], None, None, 12))
    coefs = np.zeros((1, len(design.names)))
    fit = kernel.PooledFit(coefs, cuts=np.ones(1), season=np.ones((1, 2)))
    pattern = kernel.quarterly_pattern(design, fit, burn_in=4, quarter=3)
    # The late one starts on row 19, so of the rows 26, 23, 20 and so on it has the first two.
    assert_allclose(pattern, [[8 / 8, 2 / 8]])


def test_it_learns_one_indexs_quarterly_cycle_and_the_weekday():
    data = make_panel(1500, 4, 4, random_state=0)
    data.y["index0"] *= np.exp(-(np.arange(1500) % 63) / 63)  # a drop would be an event
    levels = data.y.mul(np.where(data.y.index.day_of_week == 0, 1.05, 1), axis=0)
    model = PooledHARForecaster(trust=True).fit(data.X, levels)
    assert model.seasonal_coef_.loc[10, "index0"] > 0.7
    assert model.seasonal_coef_.loc[10].iloc[1:].max() < 0.2
    assert model.coef_.loc[1, "friday"] > 0 > model.coef_.loc[1, "monday"]
    models = {"on": model, "off": PooledHARForecaster(seasonal=False)}
    result = backtest(models, data.X, levels, RollingOriginSplit(40, stride=7), refit=40)
    losses = result.relative_loss(by="series").loc["index0"]
    assert losses["on"] < 0.8 * losses["off"]


def test_a_time_zone_does_not_shift_the_weekdays(X, y):
    zoned = PooledHARForecaster().fit(*(t.tz_localize("Australia/Sydney") for t in (X, y)))
    assert_allclose(zoned.coef_, PooledHARForecaster().fit(X, y).coef_)


def test_a_bad_print_in_the_history_barely_matters(X, y):
    clean = PooledHARForecaster().fit(X, y).forecast(10)
    y.iloc[-15, 0] /= 7
    assert_allclose(PooledHARForecaster(trust=True).fit(X, y).forecast(10), clean, rtol=0.03)


def test_without_returns_it_uses_the_levels_alone(X, y):
    model = PooledHARForecaster().fit(None, y)
    assert not any("return" in name for name in model.coef_)
    assert_allclose(PooledHARForecaster().fit(y, y).forecast(5), model.forecast(5))
    with pytest.warns(UserWarning, match="constant.*levels alone"):
        assert_allclose(PooledHARForecaster().fit(0 * X, y).forecast(5), model.forecast(5))


def test_what_it_refuses(X, y):
    with pytest.raises(ValueError, match="110 are needed for burn_in=66, max_horizon=22"):
        PooledHARForecaster().fit(X[:100], y[:100])
    X.iloc[5, 2] = np.inf
    with pytest.raises(ValueError, match="infinite value.*'asset2' on 2000-01-10"):
        PooledHARForecaster().fit(X, y)


@pytest.mark.benchmark
def test_it_beats_flat_on_the_weekly_panel(weekly):
    result = backtest(PooledHARForecaster(), weekly.X, weekly.y, panels.WEEKLY_CV)
    assert result.relative_loss().item() < 0.81


@pytest.mark.filterwarnings("ignore:Left out", "ignore:Where its close")  # real bad prints
@pytest.mark.benchmark
def test_it_beats_flat_on_the_daily_panel(daily):
    result = backtest(PooledHARForecaster(), daily.X, daily.y, panels.DAILY_CV, refit=25)
    assert result.relative_loss(by="step").loc[panels.DAILY_STEPS].mean().item() < 0.89


@pytest.mark.benchmark
def test_it_beats_flat_on_the_vix_in_2024(shared):
    data = panels.vix_since_1990()
    cv = RollingOriginSplit(252, horizon=1)
    result = backtest(PooledHARForecaster(max_horizon=1), data.X, data.y, cv)
    assert result.summary()["rmse"].item() < 1.80
