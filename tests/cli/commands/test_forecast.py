"""The daily forecast, on the files that a morning brings."""

import io
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skdfm
from skdfm.cli._display.outlook import Outlook, _show_chance, _with_article, forecast_sentences
from skdfm.io import load_panel
from tests.market import make_market

pytestmark = pytest.mark.slow


@pytest.fixture
def forecast(run):
    def forecast(paths, *words):
        out, err = run("forecast", *paths, "--horizon", 3, "--format", "csv", *words)
        return pd.read_csv(io.StringIO(out)), err

    return forecast


def warnings_in(err):
    """The warnings, which must come before all else."""
    lines = err.splitlines()
    found = [line for line in lines if line.startswith("warning: ")]
    assert lines[: len(found)] == found
    return [re.split("[.,)]", line.removeprefix("warning: "))[0] for line in found]


def starts(table):
    first = table.groupby("series")[["origin", "flat"]].first()
    return {name: tuple(row) for name, row in first.iterrows()}


def test_clean_files_give_no_warning_however_old(forecast, files, market):
    _, err = forecast(files(market), "--strict")
    assert warnings_in(err) == []
    n_days = (date.today() - date(2024, 8, 5)).days
    assert f"note: The newest close is from 2024-08-05, {n_days} days ago." in err


@pytest.mark.parametrize("model", ["pretrained-har", "pooled-har", "har"])
def test_late_prices_do_not_hold_back_a_spike(forecast, files, market, model):
    market = market[["VIX", "SPY"]] * [23.39 / market["VIX"].iloc[-2], 1]
    market.iloc[-1] = [38.57, np.nan]
    table, err = forecast(files(market), "--model", model)
    assert starts(table) == {"VIX": ("2024-08-05", 38.57)}
    assert table["date"][0] == "2024-08-06" and table["q0.95"][0] > 35
    assert warnings_in(err) == ["SPY: late"]


def test_a_model_that_needs_late_prices_warns_of_its_old_origin(forecast, files, market):
    market.loc["2024-08-05", "SPY"] = np.nan
    table, err = forecast(files(market), "--model", "uvf")
    assert table.groupby("series")["origin"].first().tolist() == ["2024-08-02", "2024-08-05"]
    assert warnings_in(err)[1].startswith("VIX: forecast from 2024-08-02")
    assert err.count("before the last close") == 1


def test_a_late_index_rolls_no_other_back(forecast, files, market):
    market.loc["2024-08-05", "VIX"] = np.nan
    table, err = forecast(files(market))
    assert starts(table) == {
        "VIX": ("2024-08-02", market.loc["2024-08-02", "VIX"]),
        "VXN": ("2024-08-05", market.loc["2024-08-05", "VXN"]),
    }
    assert warnings_in(err) == ["VIX: late"]


def test_a_bad_print_spares_the_others_and_heads_the_report(forecast, files, market, tmp_path):
    market = market[["VIX", "VXN"]].copy()
    alone, _ = forecast(files(market[["VXN"]]))
    market.loc["2024-08-05", "VIX"] *= 10
    table, err = forecast(files(market), "--report", tmp_path / "a.html")
    assert_allclose(table[table["series"] == "VXN"].iloc[:, 5:], alone.iloc[:, 5:])
    assert warnings_in(err) == ["Left out: VIX on 2024-08-05 (bad print"]
    page = (tmp_path / "a.html").read_text()
    assert page.index("bad print") < page.index("<h1>") < page.index("<img")


@pytest.mark.parametrize("fault", ["late", "frozen", "partial", "bad print"])
@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_strict_gives_status_3_and_no_result(run, files, market, tmp_path, fault, command):
    market = market[["VIX", "SPY"]].copy()
    if fault == "late":
        market.iloc[-1, 0] = np.nan
    elif fault == "frozen":
        market.iloc[-4:, 0] = 14.1
    elif fault == "partial":
        market = market.rename(index={market.index[-1]: pd.Timestamp("2024-08-05 10:31")})[["VIX"]]
    else:
        market.iloc[-1, 0] *= 10
    paths = files(market)
    words = [command, *paths, "--horizon", 1, "--out", tmp_path / "out.csv"]
    words += ["--log", tmp_path / "log.csv"] if command == "forecast" else ["--origins", 2]
    out, err = run(*words, "--strict", "--report", tmp_path / "a.html", status=3)
    assert out == "" and sorted(tmp_path.iterdir()) == sorted(paths)
    (warning,) = warnings_in(err)
    assert "VIX" in warning and warning.endswith(fault)
    assert warnings_in(run(*words)[1]) == [warning]


@pytest.mark.parametrize("model", ["pretrained-har", "har"])
def test_warnings_come_before_the_progress_of_the_band_and_record(forecast, files, market, model):
    market.loc["2024-08-05", "SPY"] = np.nan
    _, err = forecast(files(market), "--progress", "--model", model)
    assert warnings_in(err) == ["SPY: late"]
    assert "63/63" in err and ("128/128" in err) == (model == "har")


def test_asof_gives_that_days_forecast_whatever_follows(forecast, files, market):
    expected, _ = forecast(files(market[:"2024-07-03"]))
    market.loc["2024-07-04":] *= 7
    table, err = forecast(files(market), "--asof", "2024-07-03", "--strict")
    assert table.equals(expected) and table["date"][0] == "2024-07-05"
    assert "days ago" not in err


def test_chances_are_columns_and_sentences(run, forecast, files, market):
    paths = files(market)
    level = round(market["VIX"].iloc[-1] * 1.1)
    words = ["--above", level, "--below", "vxn=12.5", "--above", "^VIX=99"]
    table, err = forecast(paths, *words)
    assert list(table)[-4:] == ["q0.95", f"p_above_{level}", "p_above_99", "p_below_12.5"]
    panel = load_panel(*paths)
    model = skdfm.PretrainedHARForecaster(max_horizon=3).fit(panel.X, panel.y)
    above = model.probability(3, above=level)
    assert_allclose(table[f"p_above_{level}"], above.to_numpy().ravel("F"))
    assert_allclose(
        table["p_below_12.5"], [np.nan] * 3 + [*model.probability(3, below=12.5)["VXN"]]
    )

    sentence = rf"VIX: an? {above['VIX'][3]:.0%} chance of a close above {level} by 8 August\."
    out, _ = run("forecast", *paths, "--horizon", 3, *words)
    assert re.search(sentence, out) and re.search(sentence, err)
    assert "VIX: less than a 1% chance of a close above 99" in out


@pytest.mark.parametrize(
    ("quantiles", "band"),
    [
        ([], "90% band is {q0_05:.2f} to {q0_95:.2f}"),
        (["--quantiles", "0.1,0.9"], "80% band is {q0_1:.2f} to {q0_9:.2f}"),
        (["--quantiles", "0.99"], "99% ceiling is {q0_99:.2f}"),
    ],
)
def test_the_result_and_the_report_lead_with_the_forecast(
    run, forecast, files, market, tmp_path, quantiles, band
):
    paths = files(market[["VIX"]][-60:])
    words = ["--horizon", 3, "--above", 45, *quantiles]
    table, _ = forecast(paths, *words)
    last = table.rename(columns=lambda name: name.replace(".", "_")).iloc[-1]
    expected = (
        f"VIX closed at {market['VIX'].iloc[-1]:.2f}, and is forecast at {last['forecast']:.2f} "
        f"on {last['date']}. Its {band.format(**last)}."
    )
    printed, _ = run("forecast", *paths, *words, "--report", tmp_path / "a.html")
    assert " ".join(printed.split("\n\n")[1].split()) == expected
    page = (tmp_path / "a.html").read_text()
    opening = re.search("</h1>\n<p.*?>(.*)</p>", page)[1]
    assert opening.startswith(f"{expected} VIX: ")
    assert "chance of a close above 45" in opening
    assert "flat forecast" in page.partition("<h2>Record against flat</h2>\n")[2].split("\n")[0]


def test_of_many_indexes_the_one_that_moves_most_leads():
    table = pd.DataFrame({"series": list("ABCD"), "flat": [10, 20, 40, 80], "step": 1})
    table["forecast"] = [11, 16, 45, 70]
    table["date"] = pd.Timestamp("2024-08-06")
    assert forecast_sentences(Outlook("har", table, {})) == (
        "Of the 4 indexes, B is forecast to move most. B closed at 20.00, and is forecast at 16.00 "
        "on 2024-08-06."
    )


def test_a_chance_reads_as_it_is_spoken():
    spoken = [_with_article(_show_chance(chance)) for chance in (0, 0.08, 0.11, 0.12, 0.85, 1)]
    assert spoken == ["less than a 1%", "an 8%", "an 11%", "a 12%", "an 85%", "more than a 99%"]


@pytest.mark.parametrize("model", ["pretrained-har", "har"])
def test_quantiles_replace_the_usual_ones(run, forecast, files, market, model):
    paths = files(market[["VIX"]])
    usual, _ = forecast(paths, "--model", model)
    table, _ = forecast([], "--quantiles", 0.99, 0.25, *paths, "--model", model)
    assert list(table)[7:] == ["q0.25", "q0.99"]
    assert_allclose(table["q0.25"], usual["q0.25"])
    assert (table["q0.99"] > usual["q0.95"]).all()
    out, _ = run("forecast", *paths, "--quantiles", "0.25,0.99", "--horizon", 1, "--model", model)
    assert "below q0.99 in 99% of cases" in out and "prediction interval" not in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--above", "-3"], "a level above 0"),
        (["--below", "nan"], "a level above 0"),
        (["--above", "OVX=30"], "No one series is named 'OVX'"),
        (["--above", "30", "--model", "har"], "har gives no chances"),
        (["--quantiles", "5,95"], "between 0 and 1"),
        (["--quantiles", "0.1", "--set", "quantiles=0.2,"], "Give one of them"),
        (["--asof", "05/08/2024"], "such as 2024-08-05"),
        (["--asof", "1999-01-01"], "no value up to 1999-01-01"),
        (["--calendar", "MOON"], "No exchange has the calendar code"),
    ],
)
def test_a_bad_option_is_one_line(run, files, market, words, message):
    out, err = run("forecast", *files(market), *words, status=2)
    assert out == "" and len(err.splitlines()) == 1 and message in err


def test_the_calendar_can_be_named_and_a_guess_at_it_is_a_note(forecast, files, market):
    market = market[["VIX"]].set_axis(pd.bdate_range(end="2024-07-03", periods=130))
    paths = files(market.rename(columns={"VIX": "mine"}))
    table, err = forecast(paths, "--index", "mine", "--strict")
    assert table["date"][0] == "2024-07-04" and "note: No exchange's calendar fits mine" in err
    table, err = forecast(paths, "--index", "mine", "--calendar", "xnys")
    assert table["date"][0] == "2024-07-05" and "calendar" not in err


def test_a_seven_day_index_keeps_its_weekends_beside_one_that_closes(forecast, files, market):
    crypto = market[["VXN"]].set_axis(pd.date_range(end="2024-08-04", periods=130))
    paths = files(market.loc[:"2024-08-02", ["VIX", "SPY"]])
    alone, _ = forecast(paths)
    paths += files(crypto.rename(columns={"VXN": "DVOL"}))
    table, err = forecast(paths, "--index", "VIX", "--index", "DVOL", "--asof", "2024-08-02")
    assert table["date"].str[-2:].tolist() == ["05", "06", "07", "03", "04", "05"]
    assert_allclose(table["forecast"][:3], alone["forecast"])
    assert warnings_in(err) == [] and "beaten the flat forecast" in err


def test_many_indexes_get_an_overview_and_few_notes(run, forecast, files, market):
    names = ["VXD", "RVX", "GVZ", "OVX", "VXEEM", "VXEWZ"]
    for number, name in enumerate(names):
        market[name] = (market["VIX"] + number)[5 + number :]
    paths = files(market)
    table, all_notes = forecast(paths, "--verbose")
    out, err = run("forecast", *paths, "--horizon", 3)
    rows = [line.split() for line in out.splitlines() if re.match(r" *[A-Z]+ 2024-08-05", line)]
    assert [row[0] for row in rows] == ["VIX", "VXN", *names] and out.count("VXEWZ") == 1
    own = table[table["series"] == "OVX"]
    expected = [own["flat"].iloc[0], *own["forecast"].iloc[[0, 2]], *own.iloc[2, [7, 11]]]
    assert rows[5][2:] == [f"{level:.2f}" for level in expected]
    assert "note: Series that start late: VXD, RVX, GVZ, OVX and 2 more." in err
    assert "starts late" not in err and all_notes.count("starts late") == 6


def test_a_long_index_with_a_short_underlying_gets_a_true_record(run, files):
    market = make_market(1500)[["VIX", "SPY"]].copy()
    market.iloc[:-120, 1] = np.nan
    words = ["forecast", *files(market), "--horizon", 1]
    out, err = run(*words)
    first_origin = market.index[-2 - 249 * 3].date()
    assert f"250 past dates, {first_origin}" in " ".join(out.split()) and "short" not in err
    out, err = run(*words, "--model", "uvf")
    assert "past dates" in out and "short, since SPY has only 119 returns" in err

    market.iloc[:-10, 1] = np.nan
    out, _ = run("forecast", *files(market), "--horizon", 3, "--model", "garch")
    assert "since SPY has only 9 returns" in " ".join(out.split()) and "too few rows" not in out


def test_a_price_that_never_moved_is_refused_and_if_trusted_done_without(
    run, forecast, files, market
):
    alone, _ = forecast(files(market[["VIX"]]), "--model", "pooled-har")
    paths = files(market[["VIX"]].assign(SPY=500.0))
    assert "SPY, 2024-01-30: its closes are all equal" in run("forecast", *paths, status=2)[1]
    table, _ = forecast(paths, "--model", "pooled-har", "--trust", "SPY")
    assert_allclose(table["forecast"], alone["forecast"], rtol=0.01)  # one row fewer


def test_a_record_with_no_ratio_does_not_cost_the_forecast(run, files, market):
    market = market[["VIX"]][-25:].copy()
    market.iloc[-4:] = market.iloc[-4]  # the only three origins, and their outcomes
    out, _ = run("forecast", *files(market), "--horizon", 1, "--trust", "VIX")
    assert "2024-08-06" in out and "too few rows to test" in out


def test_small_numbers_keep_their_significant_digits(run, forecast, files, market):
    paths = files((market[["VIX"]] ** 2 / 252e4).rename(columns={"VIX": "rv5"}))
    table, _ = forecast(paths, "--index", "rv5")
    out, _ = run("forecast", *paths, "--index", "rv5", "--horizon", 3)
    cells = next(line for line in out.splitlines() if "2024-08-06" in line).split()[3:]
    expected = table.loc[0, ["flat", "forecast", "q0.05", "q0.95"]].astype(float)
    assert_allclose(np.array(cells, float), expected, rtol=1e-3)
    out, _ = run("backtest", *paths, "--index", "rv5", "--models", "flat", "--origins", 9)
    assert 0 < float(out.splitlines()[1].split()[3]) < 1e-3


def test_the_demo_is_dated_by_the_exchange(run):
    table = pd.read_csv(io.StringIO(run("demo", "--format", "csv")[0]))
    assert list(table)[:7] == ["model", "series", "origin", "step", "date", "forecast", "flat"]
    assert table["model"].unique().tolist() == ["pretrained-har", "uvf", "qar"]
    expected = pd.bdate_range("2019-01-02", "2019-02-01").drop("2019-01-21").astype(str).tolist()
    assert table["date"].tolist() == 3 * expected


def test_a_backtest_leads_with_the_default_and_reports_from_the_last_close(
    run, files, market, tmp_path
):
    market.loc["2024-08-05", "SPY"] = np.nan
    words = ["backtest", *files(market), "--origins", 2, "--horizon", 1, "--format", "csv"]
    table = pd.read_csv(io.StringIO(run(*words)[0]))
    assert table["model"].unique().tolist()[:2] == ["pretrained-har", "pooled-har"]
    assert list(table)[5:8] == ["forecast", "flat", "actual"]
    run(*words, "--models", "har", "--report", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "<h1>VIX, VXN: a backtest of 1 model</h1>" in page
    assert re.findall("<h2>(.*)</h2>", page)[:3] == [
        "Leaderboard",
        "Record against flat",
        "Overview",
    ]
    assert "har forecast from 2024-08-05." in page


def test_a_backfilled_file_is_forecast_as_its_real_rows_are_with_one_warning(run, files, market):
    real = market[["VIX"]][-63:]
    expected, _ = run("forecast", *files(real[1:]), "--above", 30)
    paths = files(real.reindex(market.index).bfill())
    out, err = run("forecast", *paths, "--above", 30)
    assert out == expected and "warning: Left out: VIX from" in err
    run("forecast", *paths, "--strict", status=3)


def test_a_stuck_stretch_is_said_once(run, files, market):
    market.loc[market.index[-65:-5], "VIX"] = 15.0
    _, err = run("forecast", *files(market[["VIX"]]))
    assert err.count("filled") == 1 and "not moved" not in err
