import numpy as np
import pytest

from skdfm import RollingOriginSplit


def spans(cv, X):
    return [(train[0], train[-1], test[0], test[-1]) for train, test in cv.split(X)]


def test_folds_are_anchored_at_the_end():
    cv = RollingOriginSplit(2, horizon=3, stride=4, window=5, n_origins=2)
    assert spans(cv, np.zeros(20)) == [(7, 11, 12, 15), (11, 15, 16, 19)]


@pytest.mark.parametrize(
    ("n_rows", "settings", "expected"),
    [
        (20, {"horizon": 3}, [11, 14, 17]),
        (20, {"horizon": 2, "n_origins": 3}, [12, 16]),
        (20, {"horizon": 3, "window": 14}, [14, 17]),
        (20, {}, [7]),
        (1000, {"horizon": 2}, list(range(503, 999, 5))),
        (20, {"horizon": 3, "stride": 2}, [9, 11, 13, 15, 17]),
        (20, {"horizon": 3, "n_splits": 2}, [16, 17]),
    ],
)
def test_folds_are_spread_over_the_later_half_unless_told_where_to_lie(n_rows, settings, expected):
    cv = RollingOriginSplit(**settings)
    assert [test[0] for _, test in cv.split(np.zeros(n_rows))] == expected
    assert cv.get_n_splits(np.zeros(n_rows)) == len(expected)


@pytest.mark.parametrize("tz", [None, "Asia/Tokyo"])
def test_start_takes_every_origin_from_then_on(X, tz):
    X = X.tz_localize(tz)
    cv = RollingOriginSplit(horizon=2, stride=2, start="2000-12-21")
    assert [X.index[fold[1]].day for fold in spans(cv, X)] == [21, 25, 27]
    assert cv.get_n_splits(None, X) == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_splits": 250}, "263 are needed for 250 splits"),
        ({"window": 250}, "window=250"),
        ({"start": "2030-01-01"}, "No origin from `start`"),
        ({"start": 5}, "`start` must be a date"),
        ({"stride": 0}, "`stride` must be at least 1"),
    ],
)
def test_impossible_folds(X, settings, message):
    with pytest.raises(ValueError, match=message):
        spans(RollingOriginSplit(**settings), X)
