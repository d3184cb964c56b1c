import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from sklearn.base import clone

from examples.panels import election_data
from skdfm.datasets import load_vix
from skdfm.post_shock import (
    Episode,
    PostShockForecaster,
    implied_variance,
    losses,
    monte_carlo,
    simulate,
)
from skdfm.post_shock._profile import match

DATA = load_vix()
RETURNS, COVARIATES = DATA.X["SP500"], DATA.X[["WTI"]].join(DATA.y)
DONORS = {"china": "2015-08-21", "brexit": "2016-06-23", "election": "2016-11-08"}
ORIGIN = "2018-02-02"


def fit(returns=RETURNS, covariates=COVARIATES, dates=DONORS, data=(), **settings):
    options = {"window": 400, **dict(data)}
    donors = {k: Episode.from_history(returns, covariates, d, **options) for k, d in dates.items()}
    target = Episode.from_history(returns, covariates, ORIGIN, **options)
    return clone(PostShockForecaster(**settings)).fit(target, donors)


@pytest.mark.parametrize(("p", "o", "q"), [(1, 0, 1), (1, 1, 1), (2, 0, 2), (3, 0, 0)])
def test_without_regressors_it_equals_arch(p, o, q):
    model = fit(100 * RETURNS, data={"window": None}, order=(p, q), asymmetric=bool(o))
    a = 100 * (RETURNS[:ORIGIN] - RETURNS[:ORIGIN].mean())
    expected = arch_model(a, mean="Zero", p=p, o=o, q=q).fit(disp="off", tol=1e-10)
    assert_allclose(model.params_.loc["target"], expected.params, atol=1e-3)
    assert_allclose(
        model.forecast(5)["unadjusted"], expected.forecast(horizon=5).variance.iloc[-1], rtol=1e-3
    )


def test_with_a_regressor_and_a_long_shock_it_maximises_the_plain_likelihood():
    implied = 1e4 * implied_variance(DATA.y)
    model = fit(100 * RETURNS, data={"exog": implied}, shock_length=2)
    r, x = (s[:"2016-06-27"].to_numpy().ravel()[-402:] for s in (100 * RETURNS, implied))
    a, weights = r - r[:400].mean(), 0.94 ** np.arange(75)

    def objective(params):
        omega, alpha, beta, delta, effect = params
        square = h = np.average(a[:75] ** 2, weights=weights)
        total = 0
        for t in range(402):
            h = omega + alpha * square + beta * h + delta * x[max(t - 1, 0)] + effect * (t >= 400)
            square, total = a[t] ** 2, total + np.log(h) + a[t] ** 2 / h
        return total

    ours = [*model.params_.loc["brexit"], model.shock_effects_["brexit"]]
    best = minimize(objective, [0.1, 0.1, 0.3, 0.3, 3], bounds=[(1e-9, None)] * 5)
    assert objective(ours) == pytest.approx(best.fun, abs=1e-4)


def test_the_shock_is_carried_through_the_recursion():
    model = fit(shock_length=2)
    persistence, forecast = model.params_.loc["target"].iloc[1:].sum(), model.forecast(4)
    path = np.array(
        [1, 1 + persistence, persistence * (1 + persistence), persistence**2 * (1 + persistence)]
    )
    extra = forecast.sub(forecast["unadjusted"], axis=0)
    assert_allclose(extra["adjusted"], model.weights_ @ model.shock_effects_ * path)
    assert_allclose(extra["mean_adjusted"], model.shock_effects_.mean() * path)


@pytest.mark.parametrize("base", ["garch", "realized_garch"])
def test_the_future_and_the_unit_change_nothing(base):
    realized = RETURNS**2 / 2 + implied_variance(DATA.y["VIX"]) / 4
    settings = {"base": base, "lags": {"VIX": 2}, "squared_returns": 3, "garch_profile": True}
    model = fit(data={"realized": realized}, **settings)
    later = RETURNS.index > ORIGIN
    blind = fit(
        RETURNS.mask(later),
        COVARIATES[~later],
        data={"realized": realized.mask(later, -1)},
        **settings,
    )
    assert blind.forecast(3).equals(model.forecast(3))
    percent = fit(100 * RETURNS, data={"realized": 1e4 * realized}, **settings)
    assert_allclose(percent.weights_, model.weights_, atol=1e-4)
    assert_allclose(percent.forecast(3), 1e4 * model.forecast(3), rtol=1e-3)


@pytest.mark.parametrize("factor", [100, 0.01])
def test_a_donor_in_another_unit_is_refused(factor):
    target = Episode.from_history(RETURNS, None, ORIGIN, window=400)
    donor = Episode.from_history(factor * RETURNS, None, DONORS["brexit"], window=400)
    with pytest.raises(ValueError, match=r"variance of 'brexit' is .* in one unit"):
        PostShockForecaster().fit(target, {"brexit": donor})


def test_a_donors_sample_ends_on_its_last_shock_day():
    changed = fit(RETURNS.mask(RETURNS.index == "2016-06-27", 0.5))
    assert changed.shock_effects_["brexit"] == fit().shock_effects_["brexit"] > 0.001


def test_realized_garch_recovers_its_own_process():
    z, u = np.random.default_rng(0).standard_normal((2, 8000))
    surprises, log_h = -0.1 * z + 0.08 * (z**2 - 1) + 0.3 * u, np.zeros(8000)
    for t in range(1, 8000):
        log_h[t] = 0.55 * log_h[t - 1] + 0.4 * (log_h[t - 1] + surprises[t - 1])
    h = np.exp(log_h) + 20 * (np.arange(8000) >= 7990)
    episode = Episode.from_history(
        np.sqrt(h) * z, None, 7989, window=None, realized=h * np.exp(surprises)
    )
    model = PostShockForecaster(base="realized_garch").fit(episode, {"self": episode})
    assert_allclose(model.params_.loc["target"], [0.55, 0.4, 1, -0.1, 0.08], atol=0.04)
    assert model.shock_effects_.item() == pytest.approx(20, rel=0.5)  # one noisy measurement
    assert model.forecast(300)["unadjusted"].iloc[-1] == pytest.approx(h[:7990].mean(), rel=0.05)


@pytest.mark.parametrize("norm", [1, 2])
def test_weights_are_the_best_on_the_simplex_and_ties_are_even(norm):
    gaps = np.random.default_rng(0).normal(size=(5, 3))
    weights, distance = match(gaps, norm)
    trials = np.random.default_rng(1).dirichlet([0.5] * 3, 20_000)
    assert distance == pytest.approx(np.linalg.norm(trials @ gaps.T, norm, axis=1).min(), abs=0.01)
    assert weights.sum() == pytest.approx(1) and weights.min() >= 0
    assert_allclose(match(np.array([[1.0, 1, 5]]), norm)[0], [0.5, 0.5, 0], atol=1e-5)
    assert_allclose(match(np.array([[-1.0, 0, 1]]), norm)[0], 1 / 3, atol=1e-5)


def test_leaving_out_equals_fitting_without():
    table = fit(lags=1).leave_one_out(0.001)
    without = fit(lags=1, dates={k: d for k, d in DONORS.items() if k != "china"}).forecast()
    assert_allclose(table.loc[("donor", "china")].iloc[:3], without.iloc[0])
    without = fit(lags=1, covariates=COVARIATES["WTI"]).forecast()
    assert table.loc[("covariate", "VIX"), "ql"] == pytest.approx(
        losses(without, 0.001).loc["adjusted", "ql"]
    )
    assert len(table) == 1 + 3 + 2


def test_one_donor_no_covariates_and_a_constant_one():
    assert fit(dates={"only": "2016-06-23"}).weights_.tolist() == [1]
    assert_allclose(fit(covariates=None).weights_, 1 / 3, atol=1e-5)
    with pytest.warns(UserWarning, match=r"\['one'\] are constant"):
        assert_allclose(fit(covariates=COVARIATES.assign(one=0.1)).weights_, fit().weights_)


def test_awkward_dates():
    with pytest.warns(UserWarning, match="not a trading day.*2015-08-21, which is used"):
        assert Episode.from_history(RETURNS, None, "2015-08-23", window=99).last_date.day == 21
    with pytest.warns(UserWarning, match="Only 412 returns"):
        Episode.from_history(RETURNS, None, "2015-08-21")
    for date, message in [("2014-01-10", "Too few rows: 50"), ("2020-01-02", "too long before")]:
        with pytest.raises(ValueError, match=message):
            Episode.from_history(RETURNS, None, date)
    with pytest.raises(ValueError, match="'late': Its shock on 2018-02-05 lies after the target's"):
        fit(dates={"late": ORIGIN})
    with pytest.raises(
        ValueError, match="'brexit': `covariates` has a missing.*'WTI' on 2016-06-23"
    ):
        fit(covariates=COVARIATES.mask(COVARIATES.index.to_series() == "2016-06-23", axis=0))


def test_the_simulator_follows_its_equations():
    settings = {"level_shock": -3, "level_sd": 0, "level_length": 1, "horizon": 2, "df": 5}
    data = simulate(model="M1", n_samples=5000, **settings, random_state=0)
    assert_allclose(data.shock_effects, 4e-4)
    assert data.variance[2] == pytest.approx(0.08e-4 + (0.1 * 9 + 0.82) * data.variance[1])
    assert data.target.returns.kurt() > 3 and data.target.later_returns.empty
    data = simulate(20, n_covariates=1, signal=1, random_state=0)
    last = [donor.covariates.iloc[-1, 0] for donor in data.donors.values()]
    assert_allclose(data.shock_effects[1:], 4e-4 * np.array(last))


@pytest.mark.slow
def test_adjusting_pays_after_a_shock_and_costs_without_one():
    calm, shocked = (monte_carlo(100, shock=size) for size in (0, 4))
    assert (calm["adjusted"] < calm["unadjusted"]).mean() < 0.25
    assert (shocked["adjusted"] < shocked["unadjusted"]).mean() > 0.85
    pd.testing.assert_frame_equal(monte_carlo(12, n_jobs=2), shocked[:12])


def test_the_2016_election(shared):
    dates = {2004: "2004-11-02", 2008: "2008-11-04", 2012: "2012-11-06", 2016: "2016-11-08"}
    data = election_data()
    episodes = {year: Episode.from_history(*data, date, window=882) for year, date in dates.items()}
    model = PostShockForecaster(squared_returns=30).fit(episodes.pop(2016), episodes)
    assert model.forecast().loc[1, "unadjusted"] == pytest.approx(0.000144, rel=0.05)
    assert model.shock_effects_[2004] < 0.00002 and model.weights_[2008] < 0.05
    assert_allclose(model.shock_effects_[[2008, 2012]], [0.00585, 0.00153], rtol=0.1)
    assert losses(model.forecast(), 0.000712).loc["adjusted", "ql"] < 0.1
