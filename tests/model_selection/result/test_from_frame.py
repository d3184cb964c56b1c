"""A long table of forecasts, from any source, scores as the backtest that made it."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm import FlatForecaster, MeanForecaster, QuantileForecaster, RollingOriginSplit, backtest
from skdfm.exceptions import DataWarning
from skdfm.model_selection import BacktestResult

MODELS = {
    "mean": MeanForecaster(20),
    "band": QuantileForecaster(FlatForecaster(), quantiles=(0.1, 0.9), n_origins=10),
}


@pytest.fixture
def result(y):
    return backtest(MODELS, None, y, RollingOriginSplit(30, horizon=4, stride=2))


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv(index=False)))


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 2, 3, 4])
def test_rounding_does_not_move_the_confidence_set_where_two_models_are_the_same(result, step):
    noise = np.random.default_rng(0).normal(0, 1e-14, len(result.forecasts))
    table = result.forecasts.assign(forecast=result.forecasts["forecast"] + noise)
    pvalues = BacktestResult.from_frame(table).compare(step).table["mcs_pvalue"]
    assert_allclose(pvalues, result.compare(step).table["mcs_pvalue"], rtol=1e-9)


def assert_same_scores(opened, result, step):
    def same(got, expected):
        pd.testing.assert_frame_equal(got, expected, check_like=True, atol=1e-9)

    same(opened.score(by=["series", "step"]), result.score(by=["series", "step"]))
    same(opened.coverage(), result.coverage())
    same(opened.compare(step).table, result.compare(step).table)
    same(opened.timing(step=step).table, result.timing(step=step).table)


@pytest.mark.slow
@pytest.mark.parametrize(
    "store",
    [
        through_csv,
        lambda table: through_csv(table).to_dict("records"),
        lambda table: table.sample(frac=1, random_state=0),
        lambda table: table.set_index(["model", "origin"]).assign(remark="any"),
        lambda table: pytest.importorskip("polars").from_pandas(table),
    ],
    ids=["csv", "records", "shuffled", "indexed", "polars"],
)
def test_a_stored_table_scores_as_its_backtest(result, store):
    assert_same_scores(BacktestResult.from_frame(store(result.forecasts)), result, 4)


@pytest.mark.slow
@pytest.mark.parametrize("stride", [1, 3, 6])
@pytest.mark.parametrize("frequency", ["B", "D", "W-FRI", "ME", None])
def test_the_spacing_and_overlap_are_found_from_the_table(y, frequency, stride):
    y = y.reset_index(drop=True)
    if frequency is not None:
        y.index = pd.date_range("2000-01-03", periods=len(y), freq=frequency)
    result = backtest(MODELS, None, y, RollingOriginSplit(30, horizon=4, stride=stride))
    assert_same_scores(BacktestResult.from_frame(through_csv(result.forecasts)), result, 4)

    one_step = BacktestResult.from_frame(through_csv(result.forecasts.query("step == 4")))
    assert one_step.steps.tolist() == [4]
    assert_allclose(one_step.compare(4).pvalue, result.compare(4).pvalue)
    assert_allclose(one_step.timing(step=4).table, result.timing(step=4).table)


def test_it_gives_its_table_back(result):
    pd.testing.assert_frame_equal(
        BacktestResult.from_frame(result.forecasts).forecasts, result.forecasts
    )


def test_rows_that_cannot_be_scored_are_left_out_with_a_word(result):
    table = result.forecasts
    is_last = table["origin"] == table["origin"].max()
    expected = BacktestResult.from_frame(table[~is_last]).score()
    with pytest.warns(DataWarning, match="24 rows of the table with no `actual`"):
        opened = BacktestResult.from_frame(table.assign(actual=table["actual"].mask(is_last)))
    assert opened.score().equals(expected)
    with pytest.warns(DataWarning, match="Left out 12 rows of the table, whose series"):
        opened = BacktestResult.from_frame(table[~is_last | (table["model"] == "mean")])
    assert opened.score().equals(expected)


def with_first(table, **values):
    table = table.astype(dict.fromkeys(values, object))
    for column, value in values.items():
        table.loc[0, column] = value
    return table


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="flat"), r"lacks \['flat'\]"),
        (lambda table: table[:0], "no rows"),
        (lambda table: pd.concat([table, table[:1]]), "two forecasts of 'index0' at step 1"),
        (lambda table: with_first(table, forecast=np.nan), "'forecast' must be given.*row 0"),
        (lambda table: with_first(table, forecast="n/a"), "a finite number.*'n/a'"),
        (lambda table: with_first(table, step=0), "a whole number, from 1"),
        (lambda table: with_first(table, step=1.5), "a whole number, from 1"),
        (lambda table: with_first(table, flat=0), "a positive level"),
        (lambda table: with_first(table, actual=99.0), "disagree on the 'actual'"),
        (lambda table: table.assign(date=table["origin"]), "must come after its 'origin'"),
        (lambda table: table.assign(origin="soon"), "must hold dates or row numbers"),
        (lambda table: table.assign(actual=np.nan), "nothing to score yet"),
    ],
)
def test_a_faulty_table_is_refused(result, spoil, message):
    with pytest.raises(ValueError, match=message):
        BacktestResult.from_frame(spoil(result.forecasts))


def test_what_needs_the_whole_data_says_so(result):
    with pytest.raises(ValueError, match="`deviation_window` needs the levels"):
        BacktestResult.from_frame(result.forecasts).timing(deviation_window=20)
