from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from skdfm.metrics import flat_score

TRUE, PRED, FLAT = np.random.default_rng(0).uniform(10, 30, (3, 20, 3))


@pytest.mark.parametrize(
    ("name", "function", "sign"),
    [
        ("r2", metrics.r2_score, 1),
        ("d2", metrics.d2_absolute_error_score, 1),
        ("mse", metrics.mean_squared_error, -1),
        ("rmse", metrics.root_mean_squared_error, -1),
        ("mae", metrics.mean_absolute_error, -1),
        ("mape", metrics.mean_absolute_percentage_error, -1),
        ("qlike", lambda t, p: metrics.mean_gamma_deviance(t.ravel(), p.ravel()) / 2, -1),
    ],
)
def test_names_and_functions_equal_scikit_learns(name, function, sign):
    paper = function(TRUE, PRED) - function(TRUE, FLAT)
    for metric in (name, function, partial(function)):
        assert flat_score(TRUE, PRED, FLAT, metric) == pytest.approx(sign * paper)
        assert flat_score(TRUE, PRED, FLAT, metric, paper_sign=True) == pytest.approx(paper)
    assert flat_score(TRUE, TRUE, FLAT, name) > 0
    assert flat_score(TRUE, TRUE, FLAT, name, greater_is_better=sign < 0) < 0


@pytest.mark.parametrize("true", [TRUE[:2], np.full((2, 3), 20.0)], ids=["varying", "constant"])
@pytest.mark.parametrize(
    ("name", "function"), [("r2", metrics.r2_score), ("d2", metrics.d2_absolute_error_score)]
)
def test_two_origins_are_enough_for_an_explained_share(name, function, true):
    for pred in (PRED[:2], true):
        expected = function(true, pred) - function(true, FLAT[:2])
        assert flat_score(true, pred, FLAT[:2], name) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["r2", "d2", "mape", "qlike"])
def test_a_metric_without_units_holds_for_small_numbers(name):
    expected = flat_score(TRUE, PRED, FLAT, name)
    assert flat_score(TRUE / 1e4, PRED / 1e4, FLAT / 1e4, name) == pytest.approx(expected)


def test_raw_values_keep_labels_and_columns_pair_by_name():
    true, pred, flat = (pd.DataFrame(x, columns=list("abc")) for x in (TRUE, PRED, FLAT))
    scores = flat_score(true, pred[["c", "b", "a"]], flat, multioutput="raw_values")
    assert scores["a"] == pytest.approx(flat_score(TRUE[:, 0], PRED[:, 0], FLAT[:, 0]))
    assert flat_score(true, pred, flat, multioutput=[1, 0, 0]) == pytest.approx(scores["a"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TRUE[:1], PRED[:1], FLAT[:1], "r2"), "single origin"),
        ((TRUE, PRED[:5], FLAT), "`y_pred` has shape"),
        ((TRUE, PRED, FLAT * np.nan), "`y_flat` has a missing value"),
        (([1.0, 0.0], [1.0, 1.0], [1.0, 1.0], "qlike"), "needs positive"),
        (([1.0, 1.0], [1.0, 0.0], [1.0, 1.0], "qlike"), "needs positive"),
        ((TRUE, PRED, FLAT, "best"), "`metric` must be one of"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        flat_score(*arguments)
