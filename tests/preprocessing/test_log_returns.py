import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm import LogReturns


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


def test_the_return_after_a_hole_is_the_whole_move_across_it():
    dates = pd.bdate_range("2024-01-01", periods=90)
    moves = np.random.default_rng(0).normal(0, 0.01, (90, 2))
    prices = pd.DataFrame(50 * np.exp(moves.cumsum(axis=0)), dates, ["A", "B"])
    holes = [4, 7, 8, *range(30, 45), *range(60, 80)]
    prices.iloc[holes, 0] = np.nan
    returns = LogReturns().fit_transform(prices)
    assert np.flatnonzero(returns["A"].isna()).tolist() == holes
    assert returns["A"].iloc[45] == pytest.approx(moves[30:46, 0].sum())
    assert_allclose(LogReturns().fit(prices[:80]).transform(prices[80:]), returns[80:])
