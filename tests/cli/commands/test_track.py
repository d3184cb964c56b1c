import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def log(tmp_path, market):
    def log(origins, steps=(1, 2, 5), names=("VIX",)):
        """Forecasts of 2% up, within 5% of the close. Their dates ignore holidays."""
        rows = []
        for name in names:
            for origin in pd.to_datetime(origins):
                flat = market[name].sort_index().asof(origin)
                for step in steps:
                    keys = ["mine", name, origin, step, origin + pd.offsets.BDay(step)]
                    rows.append([*keys, 1.02 * flat, flat, 0.95 * flat, 1.05 * flat])
        columns = ["model", "series", "origin", "step", "date", "forecast", "flat", "q0.1", "q0.9"]
        pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "log.csv", index=False)
        return tmp_path / "log.csv"

    return log


@pytest.fixture
def track(run):
    def track(*words):
        out, err = run("track", *words, "--format", "csv")
        return pd.read_csv(io.StringIO(out)), err

    return track


def test_a_step_is_a_row_and_not_the_logged_date(track, log, files, market):
    market.loc[pd.Timestamp("2024-07-04"), "VIX"] = 1.01 * market.loc["2024-07-03", "VIX"]
    table, err = track(log(["2024-07-03", "2024-07-04", "2024-08-02"]), *files(market))
    days = ["07-05", "07-08", "07-11"] * 2 + ["08-05"]
    assert table["actual_date"][:7].str[5:].tolist() == days
    assert table["actual"][:7].tolist() == [market.loc[f"2024-{day}", "VIX"] for day in days]
    assert table["actual"][7:].isna().all() and table["date"][0] == "2024-07-04"
    assert "3 outcomes came on another date" in err


def test_the_record_by_index_and_step_is_right(run, log, files, market):
    path = log(market.index[20:100], names=("VIX", "VXN"))
    out, _ = run("track", path, *files(market))
    printed = {tuple(line.split()[:2]): line.split()[2:] for line in out.splitlines()}
    for name in ("VIX", "VXN"):
        for step in (1, 5):
            flat = market[name][20:100]
            actual = market[name].shift(-step)[20:100]
            ratio = ((actual - 1.02 * flat) ** 2).mean() / ((actual - flat) ** 2).mean()
            held = (actual / flat).between(0.95, 1.05).mean()
            assert printed[name, str(step)] == ["80", f"{ratio:.3f}", f"{held:.0%}"]
    assert "outcomes for 480 of its 480 forecasts" in out and "80% band" in out


def test_over_all_the_indexes_each_counts_alike_whatever_its_units(run, log, files, market):
    # This one is ten times as high, and falls steadily, so that a forecast of 2% up is far off.
    market["VXN"] = 200 * 0.99 ** np.arange(len(market))
    path = log(market.index[20:100], steps=(1,), names=("VIX", "VXN"))
    out, _ = run("track", path, *files(market))
    flat = market[["VIX", "VXN"]][20:100]
    actual = market[["VIX", "VXN"]].shift(-1)[20:100]
    ratios = ((actual - 1.02 * flat) ** 2).mean() / ((actual - flat) ** 2).mean()
    printed = {tuple(line.split()[:2]): line.split()[2:] for line in out.splitlines()}
    assert printed["all", "1"][:2] == ["160", f"{ratios.mean():.3f}"]


@pytest.mark.slow
def test_what_forecast_logs_is_found_on_its_own_dates(run, track, files, market, tmp_path):
    paths = files(market.rename(columns={"VXN": "=mine"}))
    path = tmp_path / "log.csv"
    words = ["--index", "VIX", "--index", "^mine", "--log", path, "--horizon", 4]
    run("forecast", *paths, *words, "--asof", "2024-06-17")
    run("forecast", *paths, *words, "--asof", "2024-07-02", "--model", "har", "--quantiles", 0.99)
    table, err = track(path, *paths, "--report", tmp_path / "a.html")
    assert table["series"].unique().tolist() == ["VIX", "'=mine"]
    assert table["actual_date"].equals(table["date"])
    assert_allclose(table["actual"][4:8], market.loc["2024-06-18":"2024-06-24", "VXN"])
    assert "Its 90% band held" in " ".join(err.split()) and "99% ceiling" in " ".join(err.split())
    assert (tmp_path / "a.html").read_text().count("<img") == 4


def test_weekly_steps_count_weeks_and_wait_for_the_week_to_end(track, log, files, market):
    path = log(["2024-07-17"], steps=(2, 3))
    logged = pd.read_csv(path).assign(date=["2024-08-02", "2024-08-09"])
    logged.to_csv(path, index=False)
    table, err = track(path, *files(market))
    assert_allclose(table["actual"], [market.loc["2024-08-02", "VIX"], np.nan])
    assert "warning" not in err


def test_a_late_or_doubtful_close_is_no_outcome(track, log, files, market):
    path = log(["2024-08-01"], steps=(1, 2), names=("VIX", "VXN"))
    market.loc["2024-08-05", ["VIX", "VXN"]] *= [10, np.nan]
    table, err = track(path, *files(market))
    assert table["actual"].notna().tolist() == [True, False, True, False]
    assert err.count("warning:") == 2


def test_asof_hides_later_forecasts_and_outcomes(track, log, files, market):
    table, _ = track(log(["2024-06-03", "2024-06-10"]), *files(market), "--asof", "2024-06-05")
    assert table["actual"].notna().tolist() == [True, True, False]


def test_a_gap_or_a_short_file_gives_no_wrong_outcome(track, log, files, market):
    path = log(["2024-02-05", "2024-04-01"], names=("VIX", "VXN"))
    short = market[["VIX"]]["2024-03-01":].drop(market["2024-04-03":"2024-05-15"].index)
    table, err = track(path, *files(short))
    assert table["actual"].dropna().tolist() == [market.loc["2024-04-02", "VIX"]]
    assert err.startswith("warning: VIX: no score for 2 forecasts")
    assert "from before 2024-03-01" in err and "VXN: no outcomes" in err


def test_another_series_under_the_same_name_is_pointed_out(run, log, files, market):
    _, err = run("track", log(["2024-06-03"]), *files(market / 100), "--strict", status=3)
    assert "the logged close is not the files'" in err
    _, err = run("track", log(["2024-06-03", "2024-06-04"]), *files(market / 100), status=2)
    assert "Pass the files of the series that was forecast" in err


def test_a_log_with_no_outcome_yet_is_no_error(run, log, files, market, tmp_path):
    out, _ = run("track", log(["2024-08-05"]), *files(market), "--report", tmp_path / "a.html")
    assert "no outcome yet for its 3 forecasts" in out


def test_the_wrong_files_are_refused(run, log, files, market):
    vix, vxn = files(market[["VIX", "VXN"]])
    path = log(["2024-06-03"])
    assert "is not a log" in run("track", vix, path, status=2)[1]
    assert "but the files give VXN" in run("track", path, vxn, status=2)[1]
    assert "steps are daily" in run("track", path, vix, "--weekly", status=2)[1]
    path.write_text(path.read_text() + path.read_text().splitlines()[1])
    assert "two forecasts of VIX" in run("track", path, vix, status=2)[1]


def test_an_index_that_the_log_spells_two_ways_is_scored_as_one(run, track, log, files, market):
    path = log(market.index[20:40])
    expected, _ = run("track", path, *files(market))
    rows = pd.read_csv(path)
    rerun = rows[-3:].assign(series="^VIX", forecast=99.0)  # replaced by the rows after it
    rows.loc[:5, "series"] = "^VIX"
    pd.concat([rerun, rows]).to_csv(path, index=False)
    out, err = run("track", path, *files(market))
    assert out == expected
    assert "^VIX, VIX: scored as one index" in err and "3 forecasts" in err
    assert track(path, *files(market))[0]["series"].value_counts()["^VIX"] == 9


@pytest.mark.parametrize("others", ["none", "whole", "holed", "weekly"])
def test_other_files_change_no_outcome(track, log, files, market, others):
    market.loc[pd.Timestamp("2024-07-04"), "VIX"] = 1.01 * market.loc["2024-07-03", "VIX"]
    market = market.sort_index()
    path = log(["2024-07-02"], steps=(1, 2, 3, 4))
    prices = {
        "none": market[[]],
        "whole": market[["SPY"]],
        "holed": market[["SPY"]].drop(pd.to_datetime(["2024-07-03", "2024-07-05"])),
        "weekly": market.loc[market.index.day_of_week == 0, ["SPY"]],
    }[others]
    table, _ = track(path, *files(market[["VIX"]]), *files(prices), "--strict")
    days = ["2024-07-03", "2024-07-05", "2024-07-08", "2024-07-09"]
    assert table["actual"].tolist() == market.loc[days, "VIX"].tolist()


@pytest.mark.parametrize("name", ["VIX", "fear"])
def test_a_hole_in_the_index_moves_no_later_outcome(track, log, files, market, name):
    market[name] = market["VIX"]
    path = log(["2024-07-15"], names=[name])
    table, err = track(path, *files(market[[name]].drop(pd.Timestamp("2024-07-16"))))
    assert_allclose(table["actual"], [np.nan, *market.loc[["2024-07-17", "2024-07-22"], name]])
    assert err.startswith(f"warning: {name}: no score for 1 forecast, as for 2024-07-16")


def test_closes_on_all_weekdays_are_all_steps(track, log, files, market):
    market.index = pd.bdate_range(end="2024-08-05", periods=len(market), name="date")
    table, _ = track(log(["2024-07-03"]), *files(market))
    assert table["actual_date"].equals(table["date"])


def test_a_backtest_keeps_the_outcome_of_a_holidays_print(track, log, files, market):
    market.loc[pd.Timestamp("2024-07-04"), "VIX"] = 17.0
    path = log(["2024-07-03"], steps=[1])
    pd.read_csv(path).assign(actual=17.0).to_csv(path, index=False)
    table, _ = track(path, *files(market.sort_index()[["VIX"]]))
    assert table[["actual", "actual_date"]].to_numpy().tolist() == [[17.0, "2024-07-04"]]


@pytest.mark.parametrize("last_day", ["2024-03-08", "2024-03-20"])
def test_a_feed_that_was_frozen_gives_no_outcome(track, log, files, market, last_day):
    market.loc["2024-03-04":last_day, "VIX"] = market.loc["2024-03-04", "VIX"]
    table, err = track(log(["2024-03-01"], steps=(1, 2, 5, 15)), *files(market))
    assert table["actual"].notna().tolist() == [True, False, False, True]
    assert "warning: Left out: VIX from 2024-03-05 (filled)" in err


@pytest.mark.parametrize(("today", "is_known"), [("2024-07-31", False), ("2024-08-02", True)])
def test_a_week_under_its_monday_is_no_outcome_until_it_ends(
    track, log, files, market, today, is_known
):
    path = log(["2024-07-22"], steps=[1])
    weeks = market[:today].resample("W-MON", label="left", closed="left").last()
    logged = pd.read_csv(path).assign(date="2024-07-29", flat=weeks.loc["2024-07-22", "VIX"])
    logged.to_csv(path, index=False)
    table, _ = track(path, *files(pd.concat([weeks, market[today:today]])))
    assert_allclose(table["actual"], market.loc[today, "VIX"] if is_known else np.nan)


def test_on_no_known_calendar_a_step_is_a_close(track, log, files, market):
    market["fear"] = market["VIX"]
    market.index = pd.bdate_range(end="2024-08-05", periods=len(market), name="date")
    path = log(["2024-07-15"], steps=[1], names=["fear"])
    table, _ = track(path, *files(market[["fear"]].drop(pd.Timestamp("2024-07-16"))), "--strict")
    assert table["actual_date"].tolist() == ["2024-07-17"]
