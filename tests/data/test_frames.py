"""polars and pyarrow tables give what pandas gives."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import skdfm
from skdfm import GARCHForecaster, HARForecaster, LogReturns, RollingOriginSplit, backtest
from skdfm.datasets import load_vix
from tests.forecasting.models import FORECASTERS, SMALL

pl = pytest.importorskip("polars")
pa = pytest.importorskip("pyarrow")


def to_polars(table):
    return pl.from_pandas(table.reset_index())


def to_polars_with_days(table):
    return to_polars(table).with_columns(pl.col("date").cast(pl.Date))


def to_polars_with_text(table):
    return to_polars(table).with_columns(pl.col("date").dt.strftime("%Y-%m-%d"))


def to_pyarrow(table):
    return pa.Table.from_pandas(table)  # the dates come last


@pytest.fixture(params=[to_polars, to_polars_with_days, to_polars_with_text, to_pyarrow])
def convert(request):
    return request.param


@pytest.fixture
def X(X):
    """The underlying is not the first column."""
    return X.rename(columns={"asset0": "SP500", "asset11": "WTI"}).iloc[:, ::-1]


@pytest.fixture
def y(y):
    return y[["index0"]].set_axis(["VIX"], axis=1)


def test_the_vix_is_paired_with_its_underlying_and_not_with_oil(convert):
    data = load_vix()
    X = data.X[["WTI", "SP500"]][-700:].rename_axis("date")
    y = data.y[-700:].rename_axis("date")
    model = GARCHForecaster().fit(convert(X), convert(y))
    assert model.underlyings_ == {"VIX": "SP500"}
    assert model.forecast(1).equals(GARCHForecaster().fit(X, y).forecast(1))
    assert model.forecast(1).loc[1, "VIX"] == pytest.approx(25.16, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", FORECASTERS)
def test_every_forecaster_fits_updates_predicts_and_scores(name, X, y):
    results = []
    for convert in (to_polars, pd.DataFrame):
        model = clone(FORECASTERS[name]).fit(convert(X[:250]), convert(y[:250]))
        model.update(convert(X[250:255]), convert(y[250:255]))
        score = model.score(convert(X[255:]), convert(y[255:]))
        results.append([*model.predict(convert(X[255:])).ravel(), score])
        assert model.forecast(1).columns.tolist() == ["VIX"]
    assert_allclose(*results, rtol=1e-12)


@pytest.mark.slow
def test_backtests_and_scorers_keep_the_dates(convert, X, y):
    model = make_pipeline(LogReturns(), FORECASTERS["paper qar"])
    prices = np.exp(X.cumsum())
    cv = RollingOriginSplit(horizon=2, n_origins=2, start="2000-12-20")
    expected = backtest(model, prices, y, cv).forecasts
    table = backtest(model, convert(prices), convert(y), cv).forecasts
    pd.testing.assert_frame_equal(table, expected, check_dtype=False)
    if isinstance(convert(y), pa.Table) and sklearn.__version__.startswith("1.6."):
        pytest.xfail("scikit-learn 1.6 cannot split a pyarrow table")
    assert_allclose(
        cross_val_score(model, convert(prices), convert(y), cv=cv, scoring=cv.scorer()),
        cross_val_score(model, prices, y, cv=cv, scoring=cv.scorer()),
    )


@pytest.mark.parametrize("convert", [to_polars, pd.DataFrame])
def test_polars_output_keeps_the_names(convert, X, y):
    prices = np.exp(X.cumsum())
    pipeline = make_pipeline(LogReturns(), FORECASTERS["paper qar"])
    expected = clone(pipeline).fit(prices, y)[-1].forecast(3)
    fitted = clone(pipeline).set_output(transform="polars").fit(convert(prices), convert(y))
    assert fitted[-1].forecast(3).equals(expected)
    with config_context(transform_output="polars"):
        assert clone(pipeline).fit(convert(prices), convert(y))[-1].forecast(3).equals(expected)


def test_a_transformer_gives_back_its_kind_of_table_with_the_dates(X):
    prices = np.exp(X.cumsum())
    returns = LogReturns().fit_transform(to_polars(prices))
    assert returns.columns == ["date", *X.columns]
    assert returns["date"].to_list() == X.index.tolist()
    assert_allclose(returns["SP500"][1:], X["SP500"][1:], atol=1e-14)


def test_the_factor_model_keeps_the_names(convert, X):
    expected = skdfm.DFVCMVolatility(**SMALL).fit(X).forecast_variance(3)
    assert skdfm.DFVCMVolatility(**SMALL).fit(convert(X)).forecast_variance(3).equals(expected)


def test_the_guards_of_dated_rows_act(convert, X, y):
    with pytest.raises(ValueError, match="sort"):
        HARForecaster().fit(None, convert(y[::-1]))
    with pytest.raises(ValueError, match="dates of `X` and `y` differ"):
        HARForecaster().fit(convert(X[1:]), convert(y[:-1]))
    with pytest.raises(ValueError, match="not after the forecast origin"):
        HARForecaster().fit(None, convert(y)).update(None, convert(y[-2:]))


def test_series_nulls_lazy_tables_and_two_date_columns(y):
    table = to_polars(y)
    assert HARForecaster().fit(None, table["VIX"]).forecast(1).columns.tolist() == ["VIX"]
    with pytest.warns(UserWarning, match="before the last row: VIX from 2000-12-28"):
        HARForecaster().fit(None, table.with_columns(pl.col("VIX").shift(-1)))
    with pytest.raises(ValueError, match="lazy table"):
        HARForecaster().fit(None, table.lazy())
    with pytest.raises(ValueError, match="several columns of dates"):
        HARForecaster().fit(None, table.with_columns(settled=pl.col("date")))
