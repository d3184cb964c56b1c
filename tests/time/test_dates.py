"""Every kind of date label is understood or refused, and a gap is told from a holiday."""

import io
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import (
    TimeSeriesSplit,
    cross_val_score,
)

from skdfm import FlatForecaster, HARForecaster, RollingOriginSplit, backtest, flat_scorer
from skdfm.datasets import load_vix
from skdfm.exceptions import DataWarning
from skdfm.post_shock import Episode

pytest.importorskip("pyarrow")

LABELS = {
    "pyarrow timestamps": lambda dates: dates.astype("timestamp[us][pyarrow]"),
    "pyarrow days": lambda dates: pd.Index(dates.date, dtype="date32[pyarrow]"),
    "pyarrow text": lambda dates: dates.strftime("%Y-%m-%d").astype("string[pyarrow]"),
    "string": lambda dates: dates.strftime("%Y-%m-%d").astype("string"),
    "object": lambda dates: dates.strftime("%Y-%m-%d").astype(object),
    "categorical": pd.CategoricalIndex,
    "categorical text": lambda dates: pd.CategoricalIndex(dates.strftime("%Y-%m-%d")),
    "date objects": lambda dates: pd.Index(dates.date),
    "periods": lambda dates: dates.to_period("D"),
    "month first": lambda dates: dates.strftime("%m/%d/%Y"),
    "day first": lambda dates: dates.strftime("%d.%m.%Y"),
    "month names": lambda dates: dates.strftime("%b %d, %Y"),
    "whole numbers": lambda dates: dates.strftime("%Y%m%d").astype(int),
    "unix seconds": lambda dates: pd.Index(dates.as_unit("s").asi8),
    "a level": lambda dates: pd.MultiIndex.from_product([["close"], dates]),
    "two offsets": lambda dates: pd.Index(map(str, dates.tz_localize("Europe/Berlin"))),
}


@pytest.mark.parametrize("kind", LABELS)
def test_labels_of_any_kind_are_dates(kind, y):
    labelled = y.set_axis(LABELS[kind](y.index))
    table = backtest(
        FlatForecaster(), None, labelled, RollingOriginSplit(horizon=1, start="2000-12-28")
    )
    assert table.origins.tolist() == [pd.Timestamp("2000-12-28")]
    with pytest.raises(ValueError, match="sort"):
        FlatForecaster().fit(None, labelled[::-1])
    with pytest.raises(ValueError, match="start on 2000-12-18, which is not after"):
        FlatForecaster().fit(None, labelled).update(None, labelled.iloc[250:])


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["01/13/2024", "14/01/2024", "01/15/2024"], "'14/01/2024' cannot be read"),
        (["2024-01-02", None, "2024-01-04"], "missing date in row 1"),
        (["2024-01-02 09:00 Mars/Olympus"] * 3, "Olympus' cannot be read"),
        (["2024-01-02", "2024-01-03", "Total"], "'Total' cannot be read"),
        (["2024-01-02", "2024-02-30", "2024-03-01"], "'2024-02-30' cannot be read"),
        (["2024-01-02 00:00+01:00", "2024-01-03", "2024-01-04"], "Only some dates"),
    ],
)
def test_doubtful_dates_are_refused(labels, message):
    with pytest.raises(ValueError, match=message):
        FlatForecaster().fit(None, pd.Series([1.0, 2.0, 3.0], labels))


@pytest.mark.parametrize("labels", [["a", "c", "b"], [7, 3, 5]])
def test_other_labels_only_name_the_rows(labels):
    model = FlatForecaster().fit(None, pd.Series([1.0, 2.0, 3.0], labels))
    assert model.state_.history.dates is None


def test_an_episode_from_a_file_with_berlins_two_offsets_ends_before_its_shock():
    dates = pd.bdate_range("2016-01-04", "2016-07-29", tz="Europe/Berlin")
    returns = pd.Series(np.random.default_rng(0).normal(0, 0.01, len(dates)), dates, name="DAX")
    saved = pd.read_csv(io.StringIO(returns.to_csv()), index_col=0)["DAX"]
    episode = Episode.from_history(saved, None, "2016-06-23", window=None)
    assert episode.returns.iloc[-1] == pytest.approx(returns["2016-06-23"])


@pytest.mark.parametrize("gap", [1, 2])
def test_a_splitters_gap_is_counted_by_our_scores_and_is_a_warning_for_others(gap):
    data = load_vix()
    cv = TimeSeriesSplit(2, test_size=8, gap=gap)
    scores = partial(cross_val_score, HARForecaster(), data.X, data.y, cv=cv)
    errors = backtest(HARForecaster(), data.X, data.y, cv).score().mean().item()
    assert scores().mean() == pytest.approx(errors)
    assert scores(scoring=flat_scorer()).mean() == pytest.approx(errors)
    with pytest.warns(DataWarning, match="backtest") as caught:
        scores(scoring="neg_mean_squared_error")
    assert len(caught) == 2


def test_no_holiday_of_five_years_is_a_gap_and_one_missing_day_is():
    y = load_vix().y
    days = y.index.to_numpy().astype("datetime64[D]")
    after_holidays = np.flatnonzero(np.busday_count(days[:-1], days[1:]) > 1) + 1
    assert len(after_holidays) > 40
    for row in after_holidays:
        FlatForecaster().fit(None, y[:row]).update(None, y[row : row + 1])  # a warning would fail
    for row in range(300, len(y) - 1, 7):
        with pytest.warns(DataWarning):
            FlatForecaster(trust=True).fit(None, y[:row]).update(None, y[row + 1 : row + 2])


@pytest.mark.parametrize("frequency", ["D", "W-FRI", "ME", "5min"])
def test_a_missing_row_at_other_spacings(frequency):
    y = pd.Series(20.0, pd.date_range("2020-01-01", periods=60, freq=frequency))
    FlatForecaster().fit(None, y[:50]).update(None, y[50:])
    with pytest.warns(DataWarning):
        FlatForecaster().fit(None, y[:50]).update(None, y[51:])
