"""PretrainedHARForecaster's forecasts, and the rows that it takes."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skdfm import (
    CombinedForecaster,
    FlatForecaster,
    PooledHARForecaster,
    PretrainedHARForecaster,
    QuantileForecaster,
    RollingOriginSplit,
    backtest,
)
from skdfm.datasets import load_vix, make_panel
from skdfm.exceptions import DataWarning, NotEnoughDataError
from skdfm.forecasting._pooled.features import Observed, build_design
from skdfm.forecasting._pooled.kernel import past_errors, quarterly_pattern
from skdfm.forecasting._pretrained.calibration import rows_to_compare
from skdfm.forecasting._pretrained.learned import FOLDER

MODEL = PretrainedHARForecaster()
VIX = load_vix()


def band(X, y, horizon=22, **settings):
    return PretrainedHARForecaster(**settings).fit(X, y).forecast_quantiles(horizon)


def test_a_month_of_rows_gives_the_learned_regression_worked_by_hand():
    y = VIX.y["VIX"][-22:]
    logs = np.log(y)
    medians = logs.rolling(3, min_periods=1).median()
    spans = {"week": 5, "month": 22, "quarter": 66, "year": 252, "history": 22}
    features = {f"above_{name}": logs.iloc[-1] - medians[-n:].mean() for name, n in spans.items()}
    for day in ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday"):
        features[day.lower()] = ((y.index[-1].day_name() == day) - 0.2) / 2
    coefs = pd.DataFrame(json.loads((FOLDER / "daily.json").read_text())["centre"])[:22]
    expected = y.iloc[-1] * np.exp(0.9 * coefs[list(features)] @ pd.Series(features))

    model = clone(MODEL).fit(None, y)
    assert_allclose(model.forecast(22)["VIX"], expected)
    assert_allclose(model.coef_[list(features)], 0.9 * coefs[list(features)])
    with pytest.raises(NotEnoughDataError, match="22"):
        model.fit(None, y[1:])


def test_it_leaves_the_learned_numbers_for_the_datas_own_as_the_rows_grow():
    # These changes persist, where every training index's revert.
    shocks = pd.Series(np.random.default_rng(0).normal(0, 0.2, 6000))
    y = 20 * np.exp(shocks.ewm(alpha=0.3).mean().cumsum())
    settings = {"ridge": 1e-9, "burn_in": 22, "max_horizon": 1, "seasonal": False}
    pooled = PooledHARForecaster(**settings).fit(None, y).coef_.loc[1]
    own = pooled["above_week"] + pooled["panel_above_week"]  # for one index they are the same
    found = []
    for n_rows in (22, 250, 1000, 6000):
        model = PretrainedHARForecaster(**settings).fit(None, y[:n_rows])
        found.append(model.coef_.loc[1, "above_week"])
    assert found[0] < 0 < own
    assert found == sorted(found)
    assert found[-1] == pytest.approx(own, rel=0.25)


def test_no_one_new_row_makes_the_forecast_or_the_band_jump():
    y = VIX.y[:"2017-06-30"]
    tops = [band(None, y[-n:]).iloc[-1].to_numpy() for n in range(22, 140)]
    assert np.abs(np.diff(np.log(tops), axis=0)).max() < 0.1


@pytest.mark.parametrize("missing", [np.s_[:100], np.s_[-1:], np.s_[-30:], np.s_[::7]])
def test_missing_returns_count_as_unknown(missing):
    X, y = VIX.X[-300:].copy(), VIX.y[-300:]
    complete = band(X, y)
    X.iloc[missing] = np.nan
    assert_allclose(band(X, y), complete, rtol=0.06)


@pytest.mark.filterwarnings("ignore::skdfm.exceptions.DataWarning")
def test_returns_that_are_all_missing_equal_none():
    assert_allclose(band(VIX.X * np.nan, VIX.y), band(None, VIX.y))


def test_a_fall_in_the_underlying_reaches_the_forecast_in_any_units():
    X, y = VIX.X[-63:].copy(), VIX.y[-63:]
    before = band(X, y)
    assert_allclose(band(100 * X, y / 100), before / 100)
    X.iloc[-1] = -0.05
    assert not np.allclose(band(X, y), before, rtol=1e-3)


@pytest.mark.parametrize(("rule", "spacing"), [("W-FRI", "weekly"), ("ME", "monthly")])
def test_sparser_rows_start_from_their_own_numbers(rule, spacing):
    y = VIX.y.resample(rule).last()
    learned = json.loads((FOLDER / f"{spacing}.json").read_text())["centre"]["above_year"]
    n_rows = {"weekly": 5, "monthly": 2}[spacing]
    model = clone(MODEL).fit(None, y[-n_rows:])
    assert_allclose(model.coef_["above_year"], 0.9 * np.array(learned[:22]))

    # One such row is about as uncertain as the days that it spans.
    days = {"weekly": 5, "monthly": 21}[spacing]
    sparse = np.log(band(None, y[:"2016"], 1)).loc[1]
    daily = np.log(band(None, VIX.y[:"2016"])).loc[days]
    assert np.ptp(sparse) == pytest.approx(np.ptp(daily), rel=0.3)


def test_seven_day_rows_have_no_weekday_terms():
    y = VIX.y[-100:]
    every_day = y.set_axis(pd.date_range("2021-01-01", periods=100))
    assert "monday" in clone(MODEL).fit(None, y).coef_
    assert "monday" not in clone(MODEL).fit(None, every_day).coef_
    assert_allclose(band(None, every_day), band(None, every_day.shift(3, freq="D")))


def test_a_spacing_that_was_not_learned_starts_from_flat_and_says_so():
    with pytest.warns(DataWarning, match="Nothing was learned for 4 rows a year"):
        model = PretrainedHARForecaster(periods_per_year=4).fit(None, [20.0, 30.0])
    assert_allclose(model.forecast(2), 30.0)


def test_a_young_index_gets_a_band_and_spares_the_others():
    y = VIX.y.assign(young=VIX.y["VIX"][-5:])
    with pytest.warns(DataWarning, match="'young' has fewer than 22 rows"):
        both = band(None, y)
    assert_allclose(both["VIX"], band(None, VIX.y)["VIX"], rtol=0.05)
    low, *_, high = both["young"].loc[22] / VIX.y["VIX"].iloc[-1]
    assert 0.5 < low < 0.9 and 1.2 < high < 2


def test_an_index_that_never_moved_is_named():
    with pytest.warns(DataWarning, match="'VIX' has not moved in its last 22 rows"):
        band(None, VIX.y * 0 + 15)


@pytest.mark.parametrize("n_indexes", [1, 6])
def test_a_download_that_starts_a_row_later_has_the_same_band(n_indexes):
    y = pd.concat({f"copy{k}": VIX.y["VIX"] for k in range(n_indexes)}, axis=1)
    assert_allclose(band(None, y[1:]), band(None, y), rtol=0.01)


def test_one_index_has_a_band_that_rests_on_every_origin():
    """Or it would jump from day to day, as other origins counted."""
    observed = Observed(np.zeros((1200, 1)), None, None, 252)
    assert rows_to_compare(observed).tolist() == list(range(192, 1200))


@pytest.mark.parametrize("last_row", [-1, -203, -405, -607])
def test_the_edges_of_the_band_are_not_jagged(last_row):
    y = VIX.y[:last_row]
    centre = clone(MODEL).fit(None, y).forecast(22).to_numpy()
    edges = np.log(band(None, y).to_numpy()[:, [0, -1]] / centre)
    kinks = np.diff(edges[4:], 2, axis=0)
    assert np.abs(kinks).mean() < 0.007


@pytest.mark.parametrize(("rows_a_year", "spacing"), [(252, "daily"), (52, "weekly")])
def test_the_pull_toward_the_learned_numbers_is_the_documented_penalty(rows_a_year, spacing):
    levels = VIX.y["VIX"].to_numpy()[:: 252 // rows_a_year][: 2 * rows_a_year]
    settings = {"periods_per_year": rows_a_year, "burn_in": 10, "ridge": 1e-9, "seasonal": False}
    model = PretrainedHARForecaster(max_horizon=4, trust=True, **settings).fit(None, levels)
    fit = model.state_.parameters.estimates.fit
    logs = np.log(levels)
    design = build_design(Observed(logs[:, None], None, None, rows_a_year), panel=False, gap=False)
    learned = json.loads((FOLDER / f"{spacing}.json").read_text())["centre"]

    for step in (1, 4):
        prior = np.array([learned[name][step - 1] for name in design.names])
        features = design.features[10:-step, 0]
        changes = logs[10 + step :] - logs[10:-step]
        penalty = 12 * np.sqrt(step) * (1 + 4 / 2**2) * rows_a_year / 252
        # Huber's estimate, by weighted least squares until it settles.
        coefs = prior
        for _ in range(50):
            weights = np.minimum(1, fit.cuts[step - 1] / np.abs(changes - features @ coefs))
            gram = (features.T * weights) @ features + penalty * np.eye(len(prior))
            coefs = np.linalg.solve(gram, features.T @ (weights * changes) + penalty * prior)
        # The model stops after two passes, so it is held to a share of its way from the prior.
        assert np.linalg.norm(fit.coefs[step - 1] - coefs) < 0.15 * np.linalg.norm(coefs - prior)


def test_the_window_is_all_that_is_read():
    assert_allclose(band(VIX.X, VIX.y, window=80), band(VIX.X[-80:], VIX.y[-80:]))


def test_moving_the_origin_computes_the_same_features_as_a_fit():
    panel = make_panel(700, 6, 3, random_state=0)
    model = clone(MODEL).fit(panel.X, panel.y)
    moved = model.advance(model.state_, model.state_.history)
    fitted = model.state_.parameters
    assert_allclose(moved.parts.log_changes, fitted.parts.log_changes, atol=1e-12)
    assert_allclose(moved.distribution.upper, fitted.distribution.upper)


def test_the_errors_that_set_the_band_are_those_of_the_forecasts():
    y = make_panel(700, 6, 3, random_state=0).y
    y.iloc[::63, 0] *= 1.5  # earnings
    fit = clone(MODEL).fit(None, y).state_.parameters.estimates.fit
    assert fit.season[:, 0].max() > 0.3

    logs = np.log(y.to_numpy())
    observed = Observed(logs, None, y.index.day_of_week.to_numpy(), 252)
    rows = np.array([560, 620, 630])
    errors = past_errors(build_design(observed, gap=False), fit, 0.1, 22, 63, rows)
    for position, row in enumerate(rows):
        known = Observed(logs[: row + 1], None, observed.weekdays[: row + 1], 252)
        design = build_design(known, gap=False)
        pattern = quarterly_pattern(design, fit, 22, 63)
        forecast = 0.9 * fit.coefs @ design.features[-1].T + fit.season * pattern
        assert_allclose(errors[:, position], logs[row + 1 : row + 23] - logs[row] - forecast)


@pytest.mark.slow
@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.parametrize(
    "model",
    [
        MODEL,
        make_pipeline(MODEL),
        CombinedForecaster([MODEL, FlatForecaster()]),
        QuantileForecaster(FlatForecaster(), n_origins=10),
    ],
    ids=["bare", "pipeline", "combined", "band"],
)
def test_a_backtest_before_the_end_of_training_warns_once(model, n_jobs):
    cv = RollingOriginSplit(horizon=1, start="2015-12-29")
    with pytest.warns(UserWarning, match="before 2015-12-31 are not out of sample") as caught:
        backtest(model, None, VIX.y[:"2016-01-06"], cv, n_jobs=n_jobs)
    assert len(caught) == 1
    backtest(model, None, VIX.y[:"2016-01-06"], RollingOriginSplit(horizon=1, start="2015-12-31"))


def test_a_scorer_warns_too_but_a_plain_forecast_does_not():
    X, y = VIX.X[:"2015-06"], VIX.y[:"2015-06"]
    cv = RollingOriginSplit(2, horizon=1)
    with pytest.warns(UserWarning, match="not out of sample"):
        cross_val_score(MODEL, X, y, cv=cv, scoring=cv.scorer())
    assert len(clone(MODEL).fit(X, y).forecast(1)) == 1
