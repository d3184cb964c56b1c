"""The tests of equal accuracy raise false alarms no more often than they say."""

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from skdfm import MeanForecaster, RollingOriginSplit, backtest
from skdfm.exceptions import DataWarning, NotEnoughDataError
from skdfm.model_selection._compare import compare_losses


def overlapping_losses(rng, n_origins, step, n_models):
    """Equally good forecasts, whose errors each add up `step` daily shocks."""
    shocks = rng.normal(size=(n_origins + step - 1, n_models))
    shocks += rng.normal(size=(len(shocks), 1))  # what no model could foresee
    errors = sliding_window_view(shocks, step, axis=0).sum(axis=2)
    return pd.DataFrame(errors**2)


@pytest.mark.slow
@pytest.mark.parametrize(("n_origins", "step"), [(120, 10), (100, 13), (120, 1)])
def test_two_equally_good_forecasts_seldom_differ(n_origins, step):
    rng = np.random.default_rng(0)
    differs = []
    drops_one = []
    for _ in range(600):
        comparison = compare_losses(overlapping_losses(rng, n_origins, step, 2), 0, step, 0.1, 0)
        differs.append(comparison.pvalue.iloc[0, 1] < 0.05)
        drops_one.append(len(comparison.confidence_set) < 2)
    assert 0.02 <= np.mean(differs) <= 0.075
    assert 0.05 <= np.mean(drops_one) <= 0.15


@pytest.mark.slow
def test_the_set_of_five_keeps_its_size_and_still_drops_a_bad_model():
    rng = np.random.default_rng(0)
    drops_one = []
    drops_the_bad_one = []
    for _ in range(200):
        losses = overlapping_losses(rng, 120, 10, 5)
        drops_one.append(len(compare_losses(losses, 0, 10, 0.1, 0).confidence_set) < 5)
        losses[4] += 3 * losses.mean(axis=None)
        drops_the_bad_one.append(4 not in compare_losses(losses, 0, 10, 0.1, 0).confidence_set)
    assert 0.02 <= np.mean(drops_one) <= 0.15
    assert np.mean(drops_the_bad_one) > 0.9


def test_the_set_of_two_follows_the_same_overlap_as_the_pairwise_test(y):
    result = backtest({"mean": MeanForecaster()}, None, y, RollingOriginSplit(120, horizon=10))
    comparison = result.compare(10)
    assert comparison.degrees_of_freedom == 6
    assert comparison.table["mcs_pvalue"].min() == comparison.table.loc["mean", "pvalue"]


def test_too_few_origins_for_the_overlap_are_said(y):
    result = backtest(MeanForecaster(), None, y, RollingOriginSplit(44, horizon=23))
    with pytest.warns(DataWarning, match="44 origins, of which 22.*too few.*at least 132"):
        assert result.compare(22).degrees_of_freedom == 1
    with pytest.raises(NotEnoughDataError, match="needs 46 origins; got 44"):
        result.compare(23)
