"""Bad data is refused with its cause, and awkward data works."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm import DFVCMVolatility, FlatForecaster, LMDFMFactors, VolIndexForecaster
from skdfm._time.dates import read_dates
from skdfm.exceptions import DataWarning
from skdfm.factor_model import PAPER_SETTINGS


def put(table, row, value):
    table = table.copy()
    table.iloc[row, 1] = value
    return table


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, y: (put(X, -1, np.inf), y), "infinite value.*'asset1' on 2000-12-29"),
        (lambda X, y: (put(X, -2, np.inf).values, y.values), "column 1 in row 258"),
        (lambda X, y: (X, put(y, np.s_[-6:], np.nan)), "over a week: index1 from 2000-12-21"),
        (lambda X, y: (X, put(y, 0, 0.0)), "must be positive.*0 in column 'index1' on 2000-01-03"),
        (lambda X, y: (X, put(y, 0, np.inf)), "infinite value inf in column 'index1'"),
        (lambda X, y: (X[::-1], y[::-1]), "not sorted: 2000-12-28 comes after 2000-12-29"),
        (lambda X, y: (X.iloc[[0, 1, 1]], y[:3]), "repeated date 2000-01-04"),
        (lambda X, y: (X[1:], y[:-1]), "differ: 2000-01-03 is in `y` but not in `X`"),
        (lambda X, y: (X.tz_localize("UTC"), y), "only one has a time zone"),
        (lambda X, y: (X.values, y.values[1:]), "260 rows and `y` has 259"),
        (lambda X, y: (X[:90], y[:90]), "91 are needed for window=52, factor_lags=13, idio_lags"),
        (lambda X, y: (X.iloc[:, :4], y), "at most the number of series.*n_factors=4 or fewer"),
        (lambda X, y: (X.assign(name="a"), y), "Column 'name' of `X` does not hold real numbers"),
        (lambda X, y: (X.reset_index(), y), "dates belong in the index"),
        (lambda X, y: (X.iloc[:, [0, 0]], y), "two columns named 'asset0'"),
        (lambda X, y: (None, y), "needs the underlyings' returns"),
    ],
)
def test_bad_data(X, y, change, message):
    with pytest.raises(ValueError, match=message):
        VolIndexForecaster("qar", **PAPER_SETTINGS).fit(*change(X, y))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": 1}, "`window` must be at least 3; got 1"),
        ({"window": 10, "n_factors": 10}, r"`n_factors` must be less than `window` \(10\)"),
        ({"n_factors": 2.5}, "`n_factors` must be a whole number; got 2.5"),
        ({"n_factors": "mle"}, "`n_factors` must be a whole number or 'auto'; got 'mle'"),
        ({"factor_lags": -1}, "`factor_lags` must be at least 0"),
        ({"n_factors": 0, "factor_lags": 2}, "factor_lags=2 would change nothing"),
        ({"n_components": 3, "idio_lags": 0}, "n_components=3 would change nothing"),
        ({"idio_lags": {"index0": 3}}, "`idio_lags` names 'index0', which is not a column of `X`"),
        ({"idio_lags": [3, 4]}, "one for each of the 12 series; got 2"),
        ({"variances": "garch"}, "`variances` must be one of"),
        ({"method": "forward", **PAPER_SETTINGS}, "needs adaptive variances"),
        ({"n_components": 14, "idio_lags": 13}, "`n_components` must be at most `idio_lags`"),
        ({"max_radius": 0}, "`max_radius` must be above 0"),
        (
            {"method": "har"},
            "`method` must be one of 'uvf', 'qar', 'average', 'forward'; got 'har'",
        ),
        ({"clip": "no"}, "`clip` must be True or False"),
    ],
)
def test_bad_settings_are_refused_in_fit(X, y, settings, message):
    model = VolIndexForecaster(**settings)
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)


def test_missing_values_in_unused_rows_are_fine(X, y):
    model = VolIndexForecaster("qar", **PAPER_SETTINGS, clip=False)
    late = model.fit(put(X, -92, np.nan), put(y, -15, np.nan)).forecast(3)
    assert_allclose(late, model.fit(X, y).forecast(3))


def test_a_warning_points_at_the_callers_line(X):
    with pytest.warns(DataWarning, match="no return in the last 10 rows") as caught:
        DFVCMVolatility().fit(X.assign(stopped=X.iloc[:-20, 0]))
    assert caught[0].filename == __file__


def test_later_rows_must_be_later_and_follow_on(X, y):
    model = VolIndexForecaster().fit(X[:200], y[:200])
    for call in (model.score, model.update, lambda X, y: model.predict(X)):
        with pytest.raises(ValueError, match="not after the forecast origin.*RollingOriginSplit"):
            call(X[199:], y[199:])
    with pytest.raises(ValueError, match="time zone"):
        model.predict(X[200:].tz_localize("UTC"))
    with pytest.raises(ValueError, match="needs `X` too"):
        model.update(None, y[200:])
    with pytest.raises(ValueError, match="fitted on .*Pass the same indexes"):
        model.update(X[200:], y[200:].add_prefix("other"))
    with pytest.warns(UserWarning, match="gap.*2000-10-06.*2000-11-06"):
        model.predict(X[220:])
    with pytest.warns(UserWarning, match="gap"):
        model.update(X[203:210], y[203:210])
    with pytest.warns(UserWarning, match="hole") as caught:
        model.update(X[230:], y[230:])
    assert "index0 from 2000-10-23" in str(caught[0].message)


@pytest.mark.parametrize(
    "relabel",
    [
        lambda dates: dates.tz_localize("America/New_York"),
        lambda dates: pd.bdate_range("2000-01-03", periods=280).delete(range(0, 280, 14)),
        lambda dates: dates.to_period("D"),
        lambda dates: dates.strftime("%Y-%m-%d"),
        lambda dates: pd.Index(dates.date),
    ],
)
def test_any_kind_of_date_works_and_guards_the_origin(X, y, relabel):
    expected = VolIndexForecaster().fit(X, y).forecast(3)
    X, y = X.set_axis(relabel(X.index)), y.set_axis(relabel(y.index))
    model = VolIndexForecaster().fit(X[:250], y[:250]).update(X[250:], y[250:])
    assert_allclose(model.forecast(3), expected)
    with pytest.raises(ValueError, match="RollingOriginSplit"):
        model.predict(X[250:])


def test_an_explosive_forecast_is_an_error_not_infinity():
    trend = (-1.2) ** np.arange(80.0)[:, None]
    with pytest.raises(ValueError, match="overflows at step.*max_radius"):
        LMDFMFactors(1, 1, max_radius=None, trust=True).fit(trend).forecast_factor_variance(5000)


def test_models_without_returns_accept_none(y):
    model = FlatForecaster().fit(None, y[:250]).update(None, y[250:255])
    assert model.score(None, y[255:]) == 0
    assert model.underlyings_ == {}


@pytest.mark.parametrize(
    ("freq", "expected"), [("B", 252), ("D", 365), ("W-FRI", 52), ("ME", 12), ("bh", 252 * 8)]
)
def test_periods_per_year_follow_the_dates(freq, expected):
    dates = read_dates(pd.date_range("2020-01-01", periods=90, freq=freq), "X")
    assert dates.periods_per_year == expected
