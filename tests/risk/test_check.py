"""The tests of a value at risk: published values, second routes, and their size."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skdfm.exceptions import DataWarning
from skdfm.risk import check_value_at_risk
from skdfm.risk._check_kernel import coverage_pvalues, joint_loss, shortfall_pvalue
from tests.volatility.assets import RETURNS, put

SP500 = RETURNS["SP500"]
LIMITS = 2.33 * SP500.rolling(100).std().shift()


def check_rows(n_rows, breaches, level=0.99):
    returns = np.tile([0.5, -0.5], n_rows)[:n_rows]
    returns[breaches] = -2
    return check_value_at_risk(returns, 1.0, level)


def test_both_coverage_tests_match_the_example_of_matlabs_varbacktest_cc():
    """It has 1,043 rows and 57 breaches of a 95% value at risk, four of them after another."""
    starts = 10 * np.arange(1, 54)
    found = check_rows(1043, [*starts, *(starts[:4] + 1)], 0.95)
    assert found[["observations", "breaches", "expected"]].tolist() == [1043, 57, 52.15]
    assert found["kupiec_pvalue"] == pytest.approx(0.49694, abs=5e-6)
    assert found["christoffersen_pvalue"] == pytest.approx(0.69763, abs=5e-6)


@pytest.mark.parametrize("n_breaches", [0, 3, 250])
def test_kupiecs_is_the_g_test_of_the_count(n_breaches):
    counts = [n_breaches + 1e-300, 250 - n_breaches + 1e-300]
    expected = stats.power_divergence(counts, [2.5, 247.5], lambda_=0).pvalue
    found = check_rows(250, slice(n_breaches))
    assert found["kupiec_pvalue"] == pytest.approx(expected)


def test_breaches_in_a_row_fail_christoffersens_test_alone():
    found = check_rows(1000, slice(500, 510))
    assert found["kupiec_pvalue"] == pytest.approx(1)
    independence = stats.chi2_contingency([[988, 1], [1, 9]], correction=False, lambda_=0)
    assert found["christoffersen_pvalue"] == pytest.approx(
        stats.chi2(2).sf(independence.statistic), rel=1e-6, abs=0
    )


def test_the_zones_are_basels_on_the_last_250_rows():
    zones = [check_rows(250, slice(n_breaches))["zone"] for n_breaches in range(12)]
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert check_rows(500, slice(230, 254))["zone"] == "green"
    assert check_rows(500, slice(230, 255))["zone"] == "yellow"
    assert check_rows(3, [])["zone"] == "green"


def test_the_shortfalls_bootstrap_is_close_to_that_of_every_resample():
    ratios = np.array([0.9, 1.0, 1.15, 1.3, 1.9])
    observed = stats.ttest_1samp(ratios, 1).statistic
    resamples = np.array([each for each in product(ratios, repeat=5) if np.ptp(each) > 0])
    exact = np.mean(stats.ttest_1samp(resamples, ratios.mean(), axis=1).statistic >= observed)
    found = check_value_at_risk([*-ratios, *[0.5, -0.5] * 50], 0.8, expected_shortfall=1.0)
    assert found["shortfall_ratio"] == pytest.approx(1.25)
    assert found["shortfall_pvalue"] == pytest.approx(exact, abs=0.015)
    assert np.isnan(shortfall_pvalue(ratios[:4]))


@pytest.mark.slow
def test_each_test_has_about_its_size_and_finds_a_thin_tail():
    errors = stats.t(5)
    quantile = errors.ppf(0.975)
    shortfall = errors.expect(lb=quantile, conditional=True)
    pvalues = []
    for losses in errors.rvs((1000, 1000), random_state=0):
        beyond = losses[losses > quantile]
        pvalues.append(
            [
                *coverage_pvalues(losses > quantile, 0.025),
                shortfall_pvalue(beyond / shortfall),
                shortfall_pvalue(beyond / (0.8 * shortfall)),
            ]
        )
    *sizes, power = np.mean(np.array(pvalues) < 0.05, axis=0)
    assert sizes == pytest.approx([0.05] * 3, abs=0.025)
    assert power > 0.9


def test_the_joint_loss_is_least_at_the_true_pair():
    losses = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    grid = list(product(np.arange(1.76, 2.2, 0.05), np.arange(2.238, 2.5, 0.05)))
    means = [joint_loss(losses, limit, shortfall, 0.975).mean() for limit, shortfall in grid]
    assert grid[np.argmin(means)] == pytest.approx((1.96, 2.338))
    assert min(means) == pytest.approx(np.log(2.3378), abs=1e-3)


def test_forecasts_are_matched_by_date_and_a_hole_is_named():
    found = check_value_at_risk(SP500, LIMITS.dropna())
    assert found["observations"] == len(SP500) - 100
    assert found["breaches"] == (SP500 < -LIMITS).sum()
    assert found.equals(check_value_at_risk(SP500.to_numpy(), LIMITS.tolist()))
    with pytest.warns(DataWarning, match="1 in all, the first .* on 2018-02-05"):
        without = check_value_at_risk(SP500, LIMITS.drop(pd.Timestamp("2018-02-05")))
    assert without["breaches"] == found["breaches"] - 1


@pytest.mark.parametrize("factor", [100, 0.01, 252**0.5, 1e6])
def test_another_unit_is_refused(factor):
    with pytest.raises(ValueError, match=r"`value_at_risk` .* not in one unit"):
        check_value_at_risk(SP500, factor * LIMITS)
    same = check_value_at_risk(factor * SP500, factor * LIMITS)
    assert same["breaches"] == (-SP500 > LIMITS).sum()


def test_a_shortfall_in_percent_is_refused():
    with pytest.raises(ValueError, match=r"`expected_shortfall` .* not in one unit"):
        check_value_at_risk(SP500, LIMITS, expected_shortfall=115 * LIMITS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"value_at_risk": -LIMITS}, "must be a positive loss.*pass its negative"),
        ({"level": 0.01}, "as 0.99 is for the worst 1%"),
        ({"returns": RETURNS}, "one series at a time"),
        ({"returns": put(SP500, -1, -np.inf)}, "infinite value .* on 2018-12-31"),
        ({"value_at_risk": LIMITS.to_numpy()[1:]}, "has 1256 rows and `returns` has 1257"),
        ({"value_at_risk": LIMITS.shift(9000, freq="D")}, "No row has both"),
        ({"expected_shortfall": LIMITS / 2}, "below `value_at_risk`"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        check_value_at_risk(**{"returns": SP500, "value_at_risk": LIMITS, **arguments})
