"""--events, --shock and --explain, and the record beside a chance."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm import PooledHARForecaster, PretrainedHARForecaster, RollingOriginSplit, backtest
from skdfm.cli._display.chances import _describe
from skdfm.risk import portfolio_risk
from tests.earnings import DATES, EVE, EVENTS, make_index, make_returns
from tests.market import save

X = make_returns()["2022-04":EVE]
Y = make_index()["2022-04":EVE]
PRICES = 100 * np.exp(X.cumsum())


@pytest.fixture
def paths(tmp_path):
    pd.DataFrame({"ticker": "AMZN", "date": DATES}).to_csv(tmp_path / "dates.csv", index=False)
    index, stock, _ = save(Y.join(PRICES), tmp_path)
    return index, stock, tmp_path / "dates.csv"


def words_of(text):
    return " ".join(text.split())


def test_the_table_is_the_librarys_with_its_scenario_and_parts(run, paths, tmp_path):
    index, stock, dates = paths
    options = ["--events", dates, "--shock", "amzn=-2%", "--explain", "--horizon", 5]
    log = tmp_path / "log.csv"
    out, err = run("forecast", index, stock, *options, "--format", "csv", "--strict", "--log", log)
    table = pd.read_csv(io.StringIO(out))
    model = PretrainedHARForecaster(events=EVENTS, max_horizon=5).fit(X[1:], Y[1:])
    assert_allclose(table["forecast"], model.forecast(5)["VXAZN"])
    assert_allclose(table.filter(regex="^part_"), model.explain(5))
    scenario = model.scenario({"AMZN": np.log(0.98)}, 5).iloc[0]
    assert table["scenario_q0.95"].iloc[-1] == pytest.approx(scenario["q0.95"])
    assert table["scenario_forecast"].notna().tolist() == [True, False, False, False, True]
    assert "If AMZN moves -2% by the next close, VXAZN goes from" in err
    assert "so it says little" in words_of(err)
    assert list(pd.read_csv(log))[-1] == "q0.95"


@pytest.mark.slow
def test_the_report_has_the_reason_the_scenario_and_the_record(run, paths, tmp_path):
    index, stock, dates = paths
    options = ["--events", dates, "--shock", "AMZN=-2%", "--explain", "--horizon", 2, "--above", 45]
    out, _ = run("forecast", index, stock, *options, "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for text in (words_of(out), page):
        assert "The largest reason is its events" in text
        assert "If AMZN moves -2%" in text
        assert f"That is a rise of {45 / Y.iloc[-1].item() - 1:.1%}" in text
    assert "The parts of the forecast of VXAZN" in page


def test_a_chance_has_the_record_of_the_same_move(run, paths):
    last = Y.iloc[-1].item()
    levels = ["--below", round(0.98 * last, 2), "--above", round(0.5 * last), "--horizon", 3]
    out, _ = run("forecast", paths[0], "--events", paths[2], *levels)
    model = PretrainedHARForecaster(events=EVENTS, max_horizon=3)
    move = round(0.98 * last, 2) / last - 1
    result = backtest(
        model, None, Y, RollingOriginSplit(250, horizon=3), refit=len(Y) // 20, moves=move
    )
    scores = result.chances().iloc[-1]
    assert f"a fall of 2.0%, which came after {250 * scores['seen']:.0f} of 250 past dates" in out
    assert f"skill {scores['skill']:.1%}, AUC {scores['auc']:.2f}" in out
    assert "already there, so this has no record" in out


@pytest.mark.parametrize(
    ("seen", "skill", "auc", "words"),
    [
        (0.3, 0.05, 0.6, "record at that: skill 5.0%, AUC 0.60"),
        (0.3, -0.01, 0.6, "no skill at that (skill -1.0%"),
        (0.3, 0.01, 0.49, "no skill"),
        (0.03, 0.5, 0.9, "too few cases"),
        (0.97, 0.5, 0.9, "too few cases"),
    ],
)
def test_a_record_says_where_it_has_no_skill(seen, skill, auc, words):
    assert words in _describe(0.2, pd.Series({"seen": seen, "skill": skill, "auc": auc}), 250)[1]


def test_what_the_forecast_does_not_know_is_a_warning(run, paths):
    index, stock, dates = paths
    short = ["--horizon", 1, "--strict"]
    assert "note: 'VXAZN' has dropped" in run("forecast", index, *short)[1]
    _, err = run(
        "forecast", index, stock, "--events", dates, "--shock", "AMZN=-50%", *short, status=3
    )
    assert "warning: A return of -0.693 is beyond any" in err
    dates.write_text("AMZN,2024-01-25\n")
    assert "stop on 2024-01-25" in run("forecast", index, "--events", dates, *short, status=3)[1]
    dates.write_text("AMZM,2024-01-25\n")
    assert (
        "'AMZM' match no series" in run("forecast", index, "--events", dates, *short, status=2)[1]
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--model har --events DATES", "har cannot use --events"),
        ("--model har --explain", "har cannot use --explain"),
        ("--model pooled --shock AMZN=1%", "pooled-har cannot use --shock"),
        ("--shock SPY=1% --events DATES", "no index has the underlying 'SPY'. Name one of AMZN"),
        ("--events DATES --set events=1", "say the same thing"),
        ("--events DATES --out DATES", "is an input"),
    ],
)
def test_options_that_cannot_work_are_refused(run, paths, options, words):
    options = [paths[2] if word == "DATES" else word for word in options.split()]
    assert words in run("forecast", *paths[:2], *options, status=2)[1]


def test_a_backtest_gives_the_events_to_the_models_that_take_them(run, paths):
    options = ["--models", "pooled", "flat", "--origins", 2, "--horizon", 3, "--format", "csv"]
    out, err = run("backtest", paths[0], paths[2], "--events", paths[2], *options)
    found = pd.read_csv(io.StringIO(out)).query("model == 'pooled-har'")
    model = PooledHARForecaster(events=EVENTS, max_horizon=3).fit(None, Y[:-3])
    assert_allclose(found["forecast"][-3:], model.forecast(3)["VXAZN"])
    assert "flat: without the events" in err


def test_risk_takes_the_events_from_the_prices_own_folder(run, paths, tmp_path):
    paths[0].unlink()
    options = ["--weights", "AMZN=0.5,SPY=0.5", "--events", paths[2], "--format", "csv"]
    out, err = run("risk", tmp_path, *options)
    expected = portfolio_risk(PRICES, [0.5, 0.5], events=EVENTS).table
    assert_allclose(pd.read_csv(io.StringIO(out))["value_at_risk"], expected["value_at_risk"])
    assert f"allow for the events of AMZN on {EVE}." in words_of(err)
