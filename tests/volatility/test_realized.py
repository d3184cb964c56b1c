"""Realized variances as an input."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skdfm import PretrainedVolatility, RollingOriginSplit
from skdfm.exceptions import DataWarning
from skdfm.risk import backtest_risk
from tests.volatility import plain
from tests.volatility.assets import RANGES, RETURNS, put

#: Parkinson's estimate of a variance, less a third for the night.
REALIZED = RANGES**2 / (4 * np.log(2)) * 2 / 3


def forecast(X=RETURNS, **inputs):
    return PretrainedVolatility().fit(X, **inputs).forecast_variance(5)


@pytest.mark.parametrize("with_ranges", [False, True])
def test_the_forecast_is_that_of_the_formulas(with_ranges):
    inputs = {"realized": REALIZED["SP500"][:150]}
    if with_ranges:
        inputs["ranges"] = RANGES["SP500"][:150]
    arrays = {name: values.to_numpy() for name, values in inputs.items()}
    expected, _ = plain.forecast(RETURNS["SP500"][:150].to_numpy(), 5, **arrays)
    assert_allclose(forecast(RETURNS["SP500"][:150], **inputs)["SP500"], expected)


def test_a_move_overnight_counts_as_far_as_the_sessions_leave_room_for_one():
    gap = put(RETURNS, -1, 0.05)

    def rise(realized):
        return (forecast(gap, realized=realized) / forecast(realized=realized)).iloc[0, 0]

    assert rise(REALIZED / 2) > 1.5 * rise(3 * REALIZED)


def test_variances_of_a_stormy_end_alone_do_not_pass_for_the_usual_ones():
    late = REALIZED[-70:]  # the fall of late 2018, after calm years
    assert_allclose(forecast(realized=late), forecast(realized=REALIZED), rtol=0.2)


def test_updates_transforms_and_backtests_give_the_forecasts_of_fits():
    expected = forecast(realized=REALIZED)
    model = PretrainedVolatility().fit(RETURNS[:-3], realized=REALIZED)
    assert_allclose(model.transform(RETURNS[-3:], realized=REALIZED)[-1:], expected[:1])
    assert_allclose(model.update(RETURNS[-3:], realized=REALIZED).forecast_variance(5), expected)

    cv = RollingOriginSplit(1, horizon=5)
    result = backtest_risk(PretrainedVolatility(), RETURNS, cv, realized=REALIZED)
    before = forecast(RETURNS[:-5], realized=REALIZED).sum()
    assert_allclose(result.forecasts["variance"], before)


def test_later_variances_change_no_forecast():
    def by_row(realized):
        return PretrainedVolatility().fit(RETURNS, realized=realized).transform(RETURNS)

    changed = by_row(put(REALIZED, np.s_[1000:], 3 * REALIZED.iloc[1000:, 0]))
    assert_allclose(changed[:1000], by_row(REALIZED)[:1000])
    assert changed.iloc[1000, 0] > 1.1 * by_row(REALIZED).iloc[1000, 0]


def test_returns_in_percent_take_variances_in_their_unit():
    assert_allclose(
        forecast(100 * RETURNS, realized=1e4 * REALIZED), 1e4 * forecast(realized=REALIZED)
    )


@pytest.mark.parametrize(
    ("X", "realized"),
    [(100 * RETURNS, REALIZED), (RETURNS, 252 * REALIZED), (RETURNS, np.sqrt(REALIZED))],
    ids=["percent", "annual", "volatility"],
)
def test_another_unit_is_refused(X, realized):
    with pytest.raises(ValueError, match="times the variance of 'SP500'"):
        forecast(X, realized=realized)


def test_an_absurd_variance_and_those_of_the_next_day_are_left_out():
    with pytest.warns(DataWarning, match="bad realized variance"):
        found = forecast(realized=put(REALIZED, -3, 5.0))
    assert_allclose(found, forecast(realized=put(REALIZED, -3, np.nan)))

    with pytest.warns(DataWarning) as caught:
        found = forecast(realized=REALIZED.shift(-1))
    assert "tell of the next row's return" in str(caught[0].message)
    assert_allclose(found, forecast())
