import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm import LogReturns
from skdfm.io import load_prices


def test_the_first_row_is_zero_unless_it_follows_training(X):
    prices = 50 * np.exp(X.cumsum())
    model = LogReturns().fit(prices[:200])
    assert_allclose(model.transform(prices[200:]), X[200:], atol=1e-14)
    assert not model.transform(prices[199:]).iloc[0].any()
    assert model.transform(prices).index.equals(X.index)


def test_negative_prices_are_refused_and_zeros_warn(X):
    with pytest.raises(ValueError, match="Negative.*'asset.*' on 2000-01-03.*leave out LogReturns"):
        LogReturns().fit(X)
    with pytest.warns(UserWarning, match="zero price in column 0 in row 1"):
        returns = LogReturns().fit_transform([[1.0], [0.0], [1.0], [1.0]])
    assert_allclose(returns[:, 0], [0, np.nan, 0, 0])


def test_a_hole_costs_the_same_returns_as_in_load_prices():
    dates = pd.bdate_range("2024-01-01", periods=90)
    moves = np.random.default_rng(0).normal(0, 0.01, (90, 2))
    prices = pd.DataFrame(50 * np.exp(moves.cumsum(axis=0)), dates, ["A", "B"])
    prices.iloc[[4, 7, 8, *range(30, 45), 79], 0] = np.nan
    with pytest.warns(UserWarning, match="'A' have a hole of weeks"):
        returns = LogReturns().fit_transform(prices)
        later = LogReturns().fit(prices[:80]).transform(prices[80:])
    assert np.flatnonzero(returns["A"].isna()).tolist() == [4, 7, 8, *range(30, 46), 79]
    assert returns["A"].iloc[9] == pytest.approx(moves[7:10, 0].sum())
    assert_allclose(later, returns[80:])
    with pytest.warns(UserWarning, match="no prices from 2024-02-09 to 2024-03-04"):
        assert_allclose(load_prices(prices).returns, returns[1:])
