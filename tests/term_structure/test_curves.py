import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from sklearn import config_context
from sklearn.base import clone
from statsmodels.stats.stattools import durbin_watson

from examples.panels import term_structure
from skdfm.term_structure import (
    LevelSlope,
    RealizedVarianceRegression,
    TwoFactorTermStructure,
    rolling_study,
)

DAYS = {"VIX9D": 9, "VIX": 30, "VIX3M": 93, "VIX6M": 184, "VIX1Y": 366}
TAU = np.array(list(DAYS.values())) / 365
RNG = np.random.default_rng(0)
STATES = RNG.lognormal(np.log(0.04), [0.7, 0.3], (150, 2))
DATES = pd.bdate_range("2020", periods=150)


def curves(kv, km=0, theta=0, states=STATES):
    """Eqs. 4 and 12 as printed."""
    phi_v = (1 - np.exp(-kv * TAU)) / (kv * TAU)
    phi_m = 1 - phi_v
    if km:
        phi_m = (1 + (km * np.exp(-kv * TAU) - kv * np.exp(-km * TAU)) / (kv - km)) / (km * TAU)
    return 100 * np.sqrt(states @ [phi_v, phi_m] + (1 - phi_v - phi_m) * theta)


X = pd.DataFrame(curves(5) * RNG.lognormal(0, 0.02, (150, 5)), DATES, list(DAYS))
RV = pd.Series(np.roll(STATES[:, 0], 1) * RNG.lognormal(0, 0.3, 150) / 252, DATES)


@pytest.mark.parametrize(("name", "constants"), [("lz", (4, 0, 0)), ("elw", (6.5, 0.3, 0.033))])
def test_simulated_curves_with_gaps_give_back_their_constants_and_states(name, constants):
    whole = pd.DataFrame(curves(*constants), DATES, list(DAYS))
    gappy = whole.mask(np.arange(750).reshape(150, 5) % 7 == 0)
    model = clone(TwoFactorTermStructure(name)).fit(gappy[:100])
    assert_allclose([model.kappa_v_, model.kappa_m_, model.theta_m_], constants, rtol=1e-4)
    assert_allclose(model.transform(gappy), STATES, rtol=1e-4)
    assert_allclose(model.inverse_transform(model.transform(gappy)), whole, rtol=1e-6)


def test_states_minimise_the_error_in_volatility_and_stay_non_negative():
    model = TwoFactorTermStructure("lz", maturities=list(DAYS.values())).fit(X.to_numpy())
    for row in ([3, 8, 15, 20, 24], [80, 60, 35, 20, 10], X.iloc[0].tolist()):
        best = least_squares(
            lambda s, row=row: curves(model.kappa_v_, states=s) - row,
            [0.04, 0.04],
            bounds=(0, np.inf),
            xtol=1e-14,
            ftol=1e-14,
        )
        assert_allclose(model.transform([row])[0], best.x, atol=1e-6)
    with pytest.warns(UserWarning, match="under two maturities"):
        assert np.isnan(model.transform([[20] + [np.nan] * 4])).all()


def test_what_the_curve_refuses():
    with pytest.raises(ValueError, match="maturities=.30, 93, 184"):
        TwoFactorTermStructure().fit(X.to_numpy())
    with pytest.raises(ValueError, match="No date has three maturities"):
        TwoFactorTermStructure().fit(X.iloc[:, :2])


def test_level_and_slope_in_any_column_order():
    scores = LevelSlope().fit_transform(X)
    assert scores["level"].corr((X**2).mean(axis=1)) > 0.95
    assert scores["slope"].corr(X["VIX1Y"] ** 2) > 0.5
    assert_allclose(LevelSlope().fit_transform(X.iloc[:, ::-1]), scores, atol=1e-12)


@pytest.mark.parametrize(
    ("form", "f"),
    [("variance", lambda x: x), ("volatility", np.sqrt), ("log", lambda x: np.log(x) / 2)],
)
@pytest.mark.parametrize("number", range(1, 8))
def test_regressions_equal_statsmodels(number, form, f):
    settings = {"form": form, "horizon": 3, "states": "lz", "hac_lags": 6}
    model = RealizedVarianceRegression(number, **settings).fit(X, RV)
    index, (v, m) = f((X / 100) ** 2), f(TwoFactorTermStructure("lz").fit_transform(X)).T.to_numpy()
    vix = index["VIX"]
    terms = [[vix], [v], [v, v - m], [vix, v], [vix, v, v - m]]
    terms += [list(LevelSlope(form).fit_transform(X).T.to_numpy()), [vix, index["VIX3M"] - vix]]
    Z = sm.add_constant(np.transpose([f(252 * RV).shift(i) for i in range(5)] + terms[number - 1]))
    target = f(252 * RV.rolling(3).mean().shift(-3)).to_numpy()
    fit = sm.OLS(target, Z, missing="drop").fit(cov_type="HAC", cov_kwds={"maxlags": 6})
    assert_allclose(model.summary()[["coef", "std_error"]].T, [fit.params, fit.bse], atol=1e-7)
    assert_allclose(model.summary().iloc[0, -2:], [fit.rsquared_adj, durbin_watson(fit.resid)])
    assert_allclose(model.predict(X, RV), Z[4:] @ fit.params, atol=1e-8)
    assert model.forecast() == pytest.approx(Z[-1] @ fit.params)


def test_the_study_equals_fits_on_each_window_and_sees_no_future():
    settings = {"horizon": 4, "states": "lz"}
    study = rolling_study(X, RV, [3, 6], window=100, refit=20, **settings)
    for number, t in [(1, 107), (3, 100), (3, 120), (6, 140)]:
        alone = RealizedVarianceRegression(number, **settings).fit(X[t - 100 : t], RV[t - 100 : t])
        assert study.forecasts.loc[DATES[t - 1], number] == pytest.approx(alone.forecast())
    assert study.actual.iloc[0] == pytest.approx(252 * RV[100:104].mean())
    assert_allclose(
        study.table.loc[3, ["slope", "intercept"]], np.polyfit(study.forecasts[3], study.actual, 1)
    )
    later = np.where(np.arange(150) >= 110, 3, 1)
    changed = rolling_study(
        X.mul(later, axis=0), RV * later, [3, 6], window=100, refit=20, **settings
    )
    assert_allclose(changed.forecasts[:11], study.forecasts[:11], rtol=1e-8)


@pytest.mark.parametrize("output", ["pandas", "polars"])
@pytest.mark.parametrize("number", [3, 6])
def test_scikit_learns_global_output_setting_changes_nothing(number, output):
    model = RealizedVarianceRegression(number, horizon=3, states="lz")
    expected = model.fit(X, RV).forecast()
    with config_context(transform_output=output):
        assert model.fit(X, RV).forecast() == expected


def test_what_the_regression_refuses():
    with pytest.raises(ValueError, match="`slope_maturities` must be among"):
        RealizedVarianceRegression(7, slope_maturities=(30, 60)).fit(X, RV)
    with pytest.raises(ValueError, match="dates of `X` and `y` differ"):
        RealizedVarianceRegression(1).fit(X[1:], RV[:-1])


def test_cboes_curves(shared):
    X, rv = term_structure()
    lz = TwoFactorTermStructure("lz").fit(X)
    assert (lz.kappa_v_, lz.rmse_) == pytest.approx((3.47, 0.29), abs=0.01)
    with pytest.warns(UserWarning, match="On a bound"):
        assert TwoFactorTermStructure("elw").fit(X).rmse_ <= lz.rmse_
    fits = [RealizedVarianceRegression(k, states="lz").fit(X, rv).rsquared_adj_ for k in (1, 2, 3)]
    assert fits == pytest.approx([0.391, 0.393, 0.399], abs=0.002)
