"""The baselines, against pandas, NumPy, SciPy and arch."""

import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import stats

from skdfm.volatility import EWMAVolatility, GARCHVolatility, HistoricalSimulation
from tests.volatility.assets import RETURNS

SP500 = RETURNS["SP500"]


def test_ewma_is_pandas_mean_with_normal_losses():
    model = EWMAVolatility(0.97).fit(RETURNS[:60])
    variance = RETURNS[:60].pow(2).ewm(alpha=0.03).mean().iloc[-1]
    assert_allclose(model.forecast_variance(3), [variance] * 3)
    assert_allclose(model.value_at_risk(0.99, horizon=4), 2.3263 * 2 * variance**0.5, rtol=1e-4)
    assert_allclose(model.expected_shortfall(0.975), 2.3378 * variance**0.5, rtol=1e-4)


@pytest.mark.parametrize("n_rows", [30, 1000])
def test_historical_simulation_reads_its_window(n_rows):
    model = HistoricalSimulation(200).fit(SP500[:n_rows])
    losses = -SP500[:n_rows][-200:]
    quantile = np.quantile(losses, 0.95, method="weibull")
    assert model.value_at_risk(0.95, horizon=9).item() == pytest.approx(3 * quantile)
    assert model.expected_shortfall(0.95).item() == pytest.approx(losses[losses >= quantile].mean())
    assert_allclose(model.forecast_variance(2), losses.pow(2).mean())


def test_historical_simulation_is_breached_as_often_as_its_level_says():
    # Each of 200 losses in turn is the next one, after the 199 others. NumPy's rule gives 3 and 11.
    losses = np.random.default_rng(0).standard_t(4, 200) / 100
    others = np.column_stack([np.delete(losses, row) for row in range(200)])
    model = HistoricalSimulation(trust=True).fit(-others)
    assert (losses > model.value_at_risk(0.99)).sum() == 2
    assert (losses > model.value_at_risk(0.95)).sum() == 10


def test_garch_with_filtered_history_takes_the_tail_of_its_own_residuals():
    fit = arch_model(100 * SP500, mean="Zero").fit(disp="off")
    deviation = fit.forecast(horizon=10).variance.iloc[-1].sum() ** 0.5 / 100
    losses = -fit.std_resid
    quantile = np.quantile(losses, 0.99, method="weibull")
    model = GARCHVolatility(mean="zero", tail="empirical").fit(SP500)
    found = [model.value_at_risk(0.99, horizon=10), model.expected_shortfall(0.99, horizon=10)]
    expected = deviation * np.array([quantile, losses[losses >= quantile].mean()])
    assert_allclose(np.ravel(found), expected, rtol=1e-3)


@pytest.mark.parametrize(("asymmetric", "dist"), [(False, "normal"), (True, "t")])
def test_garch_is_archs(asymmetric, dist):
    fit = arch_model(100 * SP500, o=int(asymmetric), dist=dist).fit(disp="off")
    variances = fit.forecast(horizon=10).variance.iloc[-1] / 1e4
    model = GARCHVolatility(asymmetric=asymmetric, dist=dist).fit(SP500)
    assert_allclose(model.forecast_variance(10)["SP500"], variances, rtol=1e-3)

    errors = stats.norm()
    if dist == "t":
        errors = stats.t(fit.params["nu"], scale=np.sqrt(1 - 2 / fit.params["nu"]))
    quantile = errors.ppf(0.99)
    shortfall = errors.expect(lb=quantile, conditional=True)
    found = [model.value_at_risk(0.99, horizon=10), model.expected_shortfall(0.99, horizon=10)]
    expected = np.array([quantile, shortfall]) * variances.sum() ** 0.5 - fit.params["mu"] / 10
    assert_allclose(np.ravel(found), expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (EWMAVolatility(1), "`decay` must be above 0 and below 1"),
        (HistoricalSimulation(5), "`window` must be at least 10"),
        (GARCHVolatility(dist="ged"), "`dist` must be one of"),
        (GARCHVolatility(periods_per_year=0), "`periods_per_year` must be above 0"),
    ],
)
def test_bad_settings_are_refused_in_fit(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(RETURNS)
