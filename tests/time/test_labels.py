"""Row labels and files' cells go through one parser, and labels settle their own order."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skdfm import FlatForecaster, HARForecaster, LogReturns, RollingOriginSplit
from skdfm._time.written.labels import date_index
from skdfm.io import ReadError, load_panel

DAYS = pd.bdate_range("2018-10-01", "2018-12-31")
MONTHS = pd.date_range("2014-01-01", periods=60, freq="MS")
SERIALS = (DAYS - pd.Timestamp("1899-12-30")).days

SPELLINGS = {
    "a weekday first": DAYS.strftime("%a %Y-%m-%d"),
    "a weekday and slashes": DAYS.strftime("%A, %d/%m/%Y"),
    "Korean": DAYS.strftime("%Y년 %m월 %d일"),
    "Korean points": DAYS.strftime("%Y. %m. %d."),
    "Japanese": DAYS.strftime("%Y年%m月%d日(月)"),
    "German": DAYS.strftime("%d. %b %Y").str.replace("Oct", "Okt").str.replace("Dec", "Dez"),
    "Spanish": DAYS.strftime("%d de %b de %Y").str.replace("Dec", "dic"),
    "spaces": DAYS.strftime("%d %m %Y"),
    "an apostrophe": DAYS.strftime("'%Y-%m-%d"),
    "a short year first": DAYS.strftime("%y/%m/%d"),
    "a number with its time": DAYS.strftime("%Y%m%d000000").astype(np.int64),
    "a spreadsheet's days": SERIALS,
    "a spreadsheet's days as text": SERIALS.astype(str),
    "Unix times as text": pd.Index(DAYS.as_unit("s").asi8).astype(str),
}


def levels_on(labels):
    moves = np.random.default_rng(0).normal(0, 0.05, len(labels))
    return pd.DataFrame({"VIX": 20 * np.exp(moves.cumsum())}, index=labels)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_what_load_panel_reads_as_a_date_is_one_to_a_model(spelling):
    y = levels_on(SPELLINGS[spelling].rename("Date"))
    assert load_panel(y).y.index.tolist() == DAYS.tolist()
    fitted = FlatForecaster().fit(None, y)
    assert fitted.state_.history.dates.to_index().tolist() == DAYS.tolist()
    with pytest.raises(ValueError, match="not sorted: 2018-12-28 comes after 2018-12-31"):
        FlatForecaster().fit(None, y[::-1])


def test_a_stray_label_among_a_spreadsheets_days_is_refused():
    with pytest.raises(ValueError, match="'Total' cannot be read"):
        date_index(pd.Index([*SERIALS, "Total"], name="Date"), "y")


@pytest.mark.parametrize(
    "labels",
    [[("a", 1), ("b", 2)], [True, False], ["1", "2"], [None, None], ["market 10", "decile 10"]],
)
def test_labels_of_other_kinds_only_name_the_rows(labels):
    assert date_index(pd.Index(labels, dtype=object, tupleize_cols=False), "y") is None


@pytest.mark.parametrize("name", [None, "time", "trade"])
def test_numbers_under_another_name_are_no_spreadsheets_days(name):
    assert date_index(SERIALS.rename(name), "y") is None


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("2024Q2", "2024-04-01"),
        ("202402", "2024-02-01"),
        ("02/2024", "2024-02-01"),
        ("20240102T0930", "2024-01-02 09:30"),
        ("2024-01-02 09", "2024-01-02 09:00"),
        ("2 Jan 2024 3pm", "2024-01-02 15:00"),
        ("2024-01-02 09:30:00.25", "2024-01-02 09:30:00.250"),
        ("2024-01-02T09:30:00.000125Z", "2024-01-02 09:30:00.000125+00:00"),
        ("2024-01-02 09:30 EST", "2024-01-02 14:30+00:00"),
    ],
)
@pytest.mark.parametrize("n_rows", [1, 200])
def test_labels_keep_periods_and_parts_of_seconds(label, expected, n_rows):
    assert set(date_index(pd.Index([label] * n_rows), "y")) == {pd.Timestamp(expected)}


@pytest.mark.parametrize("layout", ["%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y"])
@pytest.mark.parametrize("dates", [MONTHS, MONTHS[::3], MONTHS[7:14]], ids=len)
def test_month_starts_are_read_in_the_order_that_makes_them_regular(layout, dates):
    assert date_index(dates.strftime(layout), "y").tolist() == dates.tolist()
    with pytest.raises(ValueError, match="not sorted"):
        FlatForecaster().fit(None, levels_on(dates.strftime(layout))[::-1])


def test_month_ends_with_a_hole_are_not_read_year_first():
    dates = pd.date_range("2001-01-31", periods=240, freq="ME").delete(range(100, 110))
    assert date_index(dates.strftime("%d/%m/%y"), "y").tolist() == dates.tolist()


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["01/02/2024", "01/03/2024", "01/04/2024"], "the day or the month first"),
        (["01/02/2024", "03/04/2023", "05/06/2025"], "the day or the month first"),
        (["2024-W05", "2024-W06", "2024-W07"], "'2024-W05' cannot be read"),
        (["Nov-14", "Dec-14", "Jan-15"], "'Nov-14' cannot be read"),
        (["Q3 2024", "Q2 2024", "Q1 2024"], "'Q3 2024' cannot be read"),
        (["31 дек. 2018", "28 дек. 2018", "27 дек. 2018"], "2018' cannot be read"),
        (["2018_12_31", "2018_12_28", "2018_12_27"], "'2018_12_31' cannot be read"),
        ([20180231, 20180228, 20180227], "'20180231' cannot be read"),
    ],
    ids=["both regular", "neither", "weeks", "months", "quarters", "Russian", "marks", "numbers"],
)
def test_labels_that_stay_in_doubt_are_refused(labels, message):
    # Fitted as undated, rows that are newest first would give a forecast from the oldest.
    with pytest.raises(ValueError, match=f"{message}.*pd.to_datetime"):
        FlatForecaster().fit(None, pd.Series([1.0, 2.0, 3.0], labels))


@pytest.mark.parametrize("layout", ["%m/%d/%Y", "%d/%m/%Y"])
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_few_later_rows_are_read_as_the_training_rows_were(layout, library):
    y = levels_on(MONTHS.strftime(layout).rename("date"))
    if library == "polars":
        y = pytest.importorskip("polars").DataFrame(y.reset_index().to_dict("list"))
    fitted = HARForecaster().fit(None, y[:55])
    for row in range(55, 60):
        fitted.update(None, y[row : row + 1])
    expected = HARForecaster().fit(None, levels_on(MONTHS))
    pd.testing.assert_frame_equal(fitted.forecast_table(3), expected.forecast_table(3))


def test_the_short_folds_of_month_starts_score_as_on_timestamps():
    cv = RollingOriginSplit(4, horizon=2)
    model = make_pipeline(LogReturns(), HARForecaster())
    scores = []
    for y in (levels_on(MONTHS), levels_on(MONTHS.strftime("%m/%d/%Y"))):
        for scoring in (None, cv.scorer(), "neg_mean_squared_error"):
            scores.append(cross_val_score(model, 5 * y, y, cv=cv, scoring=scoring))
    assert_allclose(scores[3:], scores[:3])


def test_load_panel_does_not_judge_a_named_index_as_a_model_would():
    y = levels_on(pd.Index([*SERIALS[:30], 7, *SERIALS[30:]], name="Date"))
    with pytest.raises(ReadError, match="'7' is not a date"):
        load_panel(y)
