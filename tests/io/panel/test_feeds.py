"""Late, frozen and partial feeds, doubtful last prints, and panels that end raggedly."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm.exceptions import DataWarning
from skdfm.io import ReadError, load_panel
from tests.market import make_market, open_days, save


@pytest.fixture
def market():
    return make_market()


@pytest.fixture
def load(tmp_path):
    def load(table, **options):
        """The panel, whose warnings must be just those that Python gave."""
        paths = table if isinstance(table, list) else save(table, tmp_path)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            panel = load_panel(*paths, **options)
        assert [str(warning.message) for warning in caught] == panel.warnings
        assert all(warning.category is DataWarning for warning in caught)
        return panel

    return load


def subjects(panel):
    return [text.split(".")[0] for text in panel.warnings]


def kinds(panel):
    return dict(panel.findings[["series", "kind"]].to_numpy())


@pytest.mark.parametrize("frequency", [None, "weekly", "monthly"])
def test_clean_files_give_no_warning_and_the_same_panel_either_way(load, market, frequency):
    market = market[:"2024-05-31"]  # a Friday
    ragged = load(market, frequency=frequency)
    cut = load(market, ragged=False, frequency=frequency)
    assert ragged.warnings == cut.warnings == [] and ragged.findings.empty
    assert ragged.y.equals(cut.y) and ragged.X.equals(cut.X) and ragged.notes == cut.notes


def test_a_late_file_cuts_a_panel_that_is_not_ragged_with_a_warning(load, market):
    market.loc["2024-08-05", "SPY"] = np.nan
    panel = load(market, ragged=False)
    assert panel.y.index[-1] == pd.Timestamp("2024-08-02")
    assert subjects(panel)[0] == "SPY: late"
    assert subjects(panel)[1].startswith("VIX, VXN: closes after 2024-08-02 are cut off")


@pytest.mark.parametrize("n_late", [1, 30])
@pytest.mark.parametrize("name", ["SPY", "VIX"])
def test_by_default_a_panel_keeps_every_close_and_fills_nothing(load, market, name, n_late):
    market.loc[market.index[-n_late:], name] = np.nan
    panel = load(market)
    assert subjects(panel) == [f"{name}: late"]
    assert_allclose(panel.y, market[["VIX", "VXN"]][1:])
    assert_allclose(panel.X, np.log(market[["SPY", "QQQ"]]).diff()[1:], atol=1e-14)


def test_an_index_is_late_behind_a_price_file_and_behind_asof(load, market):
    assert subjects(load(market[["VIX"]][:-1], asof="2024-08-05")) == ["VIX: late"]
    assert load(market[["VIX"]][:-1], asof="2024-08-04").warnings == []  # a Sunday
    market.loc["2024-08-05", "VIX"] = np.nan
    assert subjects(load(market[["VIX", "SPY"]])) == ["VIX: late"]


def test_a_closed_market_is_not_late(load, market):
    market = market.loc[:"2024-07-03", ["VIX", "SPY"]]
    europe = pd.Series(15 + np.sin(np.arange(131)), name="VSTOXX")
    europe.index = open_days("XETR", "2023-01-01", "2024-07-04")[-131:]
    panel = load(market.join(europe, how="outer"))
    assert panel.warnings == []
    assert panel.y.apply(pd.Series.last_valid_index).dt.day.tolist() == [3, 4]

    market.loc[pd.Timestamp("2024-07-04"), "VIX"] = market["VIX"].iloc[-1] + 0.1  # as Cboe prints
    assert load(market, ragged=False).warnings == []
    panel = load(market)
    assert panel.warnings == [] and panel.X["SPY"].iloc[-1] == 0


def test_a_discontinued_column_is_a_note_but_a_stale_file_a_warning(load, market, tmp_path):
    market.loc["2024-03-01":, "VXN"] = np.nan
    market.to_csv(tmp_path / "wide.csv")
    panel = load([tmp_path / "wide.csv"])
    assert panel.warnings == [] and "VXN: left out, because it ended on 2024-02-29." in panel.notes
    assert subjects(load([tmp_path / "wide.csv"], indexes=["VIX", "VXN"])) == ["VXN: late"]
    assert subjects(load(market)) == ["VXN: late"]


def test_a_weekly_file_is_late_only_by_a_whole_week(load, market):
    weekly = market[["VIX", "SPY"]].assign(VIX=market["VIX"][market.index.day_of_week == 4])
    assert load(weekly).warnings == []
    weekly.loc["2024-08-02", "VIX"] = np.nan
    assert subjects(load(weekly)) == ["VIX: late"]


def test_a_later_price_does_not_push_an_index_back_a_week(load, market):
    market = market.loc[:"2024-08-02", ["VIX", "SPY"]]
    market.loc["2024-08-02", "VIX"] = np.nan
    panel = load(market, frequency="weekly", trust="VIX=2024-08-01")
    assert panel.y["VIX"].iloc[-1] == market.loc["2024-08-01", "VIX"]
    week = market.loc["2024-08-01", "SPY"] / market.loc["2024-07-26", "SPY"]
    assert panel.X["SPY"].iloc[-1] == pytest.approx(np.log(week))


@pytest.mark.parametrize("frequency", [None, "weekly"])
def test_asof_reads_nothing_later(load, market, frequency):
    expected = load(market[:"2024-06-14"], frequency=frequency)
    market.loc["2024-06-15":] *= -50
    panel = load(market, asof="2024-06-14", frequency=frequency)
    assert panel.y.equals(expected.y) and panel.X.equals(expected.X)
    assert panel.notes == expected.notes and panel.warnings == []


@pytest.mark.parametrize(
    ("asof", "message"),
    [("2001-01-01", "no value up to"), ("2024-06-12 10:00", "time of day"), ("x", "be a date")],
)
def test_a_bad_asof_is_refused(load, market, asof, message):
    with pytest.raises((ReadError, ValueError), match=message):
        load(market, asof=asof)


@pytest.mark.parametrize("name", ["VIX", "SPY"])
def test_four_equal_closes_are_frozen_and_over_a_week_of_them_refused(load, market, name):
    market.loc["2024-08-01":, name] = market.loc["2024-08-01", name]
    assert load(market).warnings == []
    for first in ("2024-07-31", "2024-07-29"):
        market.loc[first:, name] = market.loc[first, name]
        panel = load(market)
        assert kinds(panel) == {name: "frozen"}
        assert pd.concat([panel.X, panel.y], axis=1)[name].last_valid_index() == pd.Timestamp(first)
    market.loc["2024-07-26":, name] = market.loc["2024-07-26", name]
    with pytest.raises(ReadError, match=f"frozen.*--trust {name}=2024-07-29"):
        load(market)
    assert load(market, trust=f"{name}=2024-07-29").warnings == []


def with_last_moves(market, **factors):
    market = market[list(factors)].copy()
    market.iloc[-1] = market.iloc[-2] * pd.Series(factors)
    return market


@pytest.mark.parametrize(
    ("factors", "bad"),
    [
        ({"VIX": 10, "SPY": 0.9, "VXN": 1.5}, ["VIX"]),
        ({"VIX": 0.1}, ["VIX"]),
        ({"VIX": 10, "VXN": 10}, ["VIX", "VXN"]),
        ({"VIX": 2.16, "SPY": 1.001}, ["VIX"]),
        ({"VIX": 2.16, "VXN": 1.01}, ["VIX"]),
        ({"VIX": 2.16, "VXN": 0.65}, ["VIX"]),  # as large a move, but the other way
        ({"VIX": 2.16, "SPY": 0.959}, []),  # 2018-02-05
        ({"VIX": 2.16, "VXN": 1.6}, []),
        ({"VIX": 1.74}, []),  # 2024-12-18
        ({"VIX": 0.6, "SPY": 1.001}, []),  # a stock's index after earnings
        ({"VIX": 1.5, "SPY": 0.7}, []),
    ],
)
def test_a_large_last_move_needs_confirming(load, market, factors, bad):
    panel = load(with_last_moves(market, **factors))
    assert kinds(panel) == dict.fromkeys(bad, "bad print")


def test_a_large_last_move_without_a_witness_is_refused(load, market):
    market["GVZ"] = market["VXN"].sample(frac=1, random_state=0).rolling(9, 1).mean().to_numpy()
    for others in ({}, {"GVZ": 1.01}, {"SPY": 1.0}):  # none, an unrelated one, and a frozen one
        with pytest.raises(ReadError, match="VIX, 2024-08-05: .* has no witness"):
            load(with_last_moves(market, VIX=2.16, **others))


def test_an_index_that_was_not_asked_for_confirms_a_move(load, market):
    assert load(with_last_moves(market, VIX=2.16, VXN=1.6), indexes="VIX").warnings == []


def test_a_wrong_unit_is_doubted_on_its_second_day_and_its_correction_is_not(load, market):
    market.loc[market.index[-2:], "VIX"] *= 10
    assert load(market).y["VIX"].last_valid_index() == market.index[-3]
    market.loc[market.index[-1], "VIX"] /= 10
    assert load(market).y["VIX"].isna().tolist()[-3:] == [False, True, False]


def test_a_real_crash_in_percent_returns_is_believed(load, market):
    market = with_last_moves(market, VIX=1.4, SPY=0.88)
    assert load(market.assign(SPY=100 * np.log(market["SPY"]).diff())).warnings == []


@pytest.mark.parametrize(
    ("usual", "last", "is_partial"),
    [
        ("00:00", "2024-08-05 10:31", True),
        ("00:00", "2024-08-05 16:15", False),
        ("09:30", "2024-08-05 11:47", True),
        ("09:30", "2024-08-05 09:30", False),
        ("16:00", "2024-08-05 15:20", True),
        ("16:00", "2024-08-05 16:00", False),
        ("16:00", "2024-08-05 00:00", False),
        ("21:00", "2024-08-05 20:00", False),  # UTC, after the clocks changed
        ("21:00", "2024-08-05 17:12", True),
        ("16:00", "2024-07-03 13:00", False),  # a half day
        ("16:00", "2024-07-03 10:31", True),
    ],
)
def test_a_last_row_from_before_the_close_is_partial(load, market, usual, last, is_partial):
    vix = market.loc[: last[:10], ["VIX"]]
    vix.index = pd.DatetimeIndex([*(vix.index[:-1] + pd.Timedelta(f"{usual}:00")), last])
    panel = load(vix)
    assert list(kinds(panel).values()) == ["partial"] * is_partial
    assert panel.y["VIX"].iloc[-1] == vix["VIX"].iloc[-2 if is_partial else -1]
    assert load(vix, asof=vix.index[-2].normalize()).warnings == []


def test_bars_that_stop_early_are_partial_and_make_no_other_file_late(load, market, tmp_path):
    times = [day + pd.Timedelta(hours=hour) for day in market.index for hour in range(10, 17)]
    bars = pd.DataFrame({"VIX": market["VIX"].to_numpy().repeat(7)}, times)
    assert load(bars).warnings == []
    paths = save(bars[:-1], tmp_path) + save(market[["SPY"]][:-1], tmp_path)
    panel = load(paths)
    assert kinds(panel) == {"VIX": "partial"} and len(panel.warnings) == 1


def test_a_partial_row_of_a_long_table_is_found(load, market, tmp_path):
    long = market[["VIX", "VXN"]].stack().rename_axis(["date", "symbol"]).reset_index(name="close")
    long.loc[len(long) - 1, "date"] += pd.Timedelta("10:31:00")
    long.to_csv(tmp_path / "long.csv", index=False)
    assert kinds(load([tmp_path / "long.csv"])) == {"VXN": "partial"}


@pytest.mark.parametrize("asof", [None, "2018-02-05", "2020-03-16", "2024-08-05", "2024-12-18"])
def test_real_spikes_give_no_warning(shared, load, asof):
    assert load([shared / "data/daily/vix_spx.csv"], asof=asof).warnings == []


@pytest.mark.parametrize("name", ["VIX", "SPY"])
def test_a_series_starts_after_its_backfilled_rows(load, market, name):
    market.loc[: market.index[59], name] = market[name].iloc[59]
    panel = load(market)
    assert kinds(panel) == {name: "filled"}
    column = pd.concat([panel.X, panel.y], axis=1)[name]
    assert column.first_valid_index() == market.index[60]
