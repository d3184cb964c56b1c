import numpy as np
import pytest

from skdfm import RollingOriginSplit


def spans(cv, X):
    return [(train[0], train[-1], test[0], test[-1]) for train, test in cv.split(X)]


def test_folds_are_anchored_at_the_end():
    cv = RollingOriginSplit(2, horizon=3, stride=4, window=5, n_origins=2)
    assert spans(cv, np.zeros(20)) == [(7, 11, 12, 15), (11, 15, 16, 19)]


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
