"""Ranges and implied indexes, as users hand them over."""

import re

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from skdfm import PretrainedVolatility
from skdfm.exceptions import DataWarning
from tests.volatility.assets import RANGES, RETURNS, VIX, put

PRICES = 100 * np.exp(RETURNS.cumsum())


def forecast(X=RETURNS, **inputs):
    return PretrainedVolatility().fit(X, **inputs).forecast_variance(5)


def test_rows_are_matched_by_date_and_columns_by_name():
    X = RETURNS[100:-100]
    expected = forecast(X, ranges=RANGES[100:-100].to_numpy(), implied=VIX[100:-100].to_numpy())
    assert_allclose(forecast(X, ranges=RANGES[["NASDAQ", "SP500"]], implied=VIX), expected)
    assert_allclose(forecast(X["NASDAQ"], ranges=RANGES, implied=VIX), expected[["NASDAQ"]])
    assert_allclose(
        forecast(X.to_numpy(), ranges=RANGES[100:-100], implied=VIX[100:-100]), expected
    )


def test_polars_tables_give_the_same():
    def as_polars(table):
        columns = {name: column.to_numpy() for name, column in table.reset_index().items()}
        return pl.DataFrame(columns)

    found = forecast(
        as_polars(RETURNS), ranges=as_polars(RANGES), implied=pl.Series(VIX.to_numpy())
    )
    assert_allclose(found, forecast(ranges=RANGES, implied=VIX))


def test_a_series_without_an_index_of_its_own_is_forecast_from_its_returns():
    found = forecast(implied=VIX.to_frame("SP500"))
    assert_allclose(found["NASDAQ"], forecast()["NASDAQ"])
    assert not np.isclose(found["SP500"], forecast()["SP500"]).any()


def test_the_inputs_go_with_their_returns_across_holes():
    X = RETURNS["SP500"].mask(np.arange(len(RETURNS)) % 7 == 0)
    inputs = {"ranges": RANGES, "implied": VIX}
    assert_allclose(forecast(X, **inputs), forecast(X.dropna(), **inputs))


def test_a_hole_in_an_input_hardly_moves_a_later_forecast():
    found = forecast(implied=VIX.drop(VIX.index[-20]), ranges=put(RANGES, -30, 0.0))
    assert_allclose(found, forecast(implied=VIX, ranges=RANGES), rtol=0.01)


@pytest.mark.parametrize(
    "implied", [VIX[:-1], VIX[-30:], VIX * np.nan], ids=["late", "young", "empty"]
)
def test_an_input_that_cannot_be_used_is_left_out_with_a_warning(implied):
    with pytest.warns(DataWarning, match="'SP500'.*without the implied index, which the last"):
        found = forecast(implied=implied)
    # It still has a part in the record of past errors.
    assert_allclose(found, forecast(), rtol=0.05)


def test_an_update_without_the_input_says_so():
    model = PretrainedVolatility().fit(RETURNS[:-1], ranges=RANGES, implied=VIX)
    with pytest.raises(ValueError, match="of the kind that `fit` had"):
        model.update(RETURNS[-1:], implied=VIX.to_frame("SP500"))
    with pytest.warns(DataWarning, match="without the ranges, which the last row"):
        model.update(RETURNS[-1:], implied=VIX)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"ranges": RANGES.shift(-1).ffill()}, "SP500 from .* tell of the next row"),
        ({"ranges": put(RANGES, -2, 4.6)}, "SP500 on 2018-12-28 .bad range"),
        ({"ranges": RANGES.rename(columns={"SP500": "SPX"})}, "not used: 'SPX'"),
        ({"implied": put(VIX, -1, 0.25)}, "VIX on 2018-12-31 .bad print"),
        ({"implied": put(VIX, slice(-20, None), 20.0)}, "VIX from 2018-12-03 .frozen"),
    ],
)
def test_doubtful_inputs_are_named(inputs, message):
    with pytest.warns(DataWarning) as caught:
        forecast(**inputs)
    assert any(re.search(message, str(warning.message)) for warning in caught)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"ranges": RETURNS}, "must be finite and not negative"),
        ({"ranges": RANGES.to_numpy()[1:]}, "has 1256 rows and `X` has 1257"),
        ({"ranges": RANGES["SP500"].rename(None)}, "has 1 columns and `X` has 2"),
        ({"ranges": RANGES.resample("W-FRI").max()}, "not equally far apart"),
        ({"implied": VIX.diff()}, "must be positive"),
        ({"implied": VIX.to_frame()}, "no column of `X`, but 'VIX'.*pass a Series"),
        ({"implied": VIX.shift(16, freq="h")}, "none of the dates of `X`"),
        ({"implied": VIX.tz_localize("UTC")}, "only one has a time zone"),
    ],
)
def test_bad_inputs_are_refused(inputs, message):
    with pytest.raises(ValueError, match=message):
        forecast(**inputs)


def test_prices_are_no_ranges_and_no_index():
    with pytest.raises(ValueError, match=r"`ranges` looks like prices.*daily_range"):
        forecast(ranges=PRICES)
    with pytest.raises(ValueError, match=r"`implied` looks like a price.*trust='SP500'"):
        forecast(implied=PRICES["SP500"])
    calm = VIX**0.2
    trusted = PretrainedVolatility(trust="calm").fit(RETURNS, implied=calm.rename("calm"))
    assert_allclose(trusted.forecast_variance(1), forecast(implied=calm.rename("VIX1Y"))[:1])
