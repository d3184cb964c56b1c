import io
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import skdfm
from skdfm.cli._options import COMMANDS
from skdfm.cli._study.models import MODELS
from skdfm.cli._values import MODEL_NAMES
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.io import load_panel
from tests.market import make_market
from tests.rounding import assert_same_table


@pytest.mark.slow
def test_the_demo_leads_with_the_recommended_model(run):
    out, _ = run("demo")
    order = [
        out.index(word)
        for word in ("pretrained-har", "high", "UVF", "paper-uvf", "attribution", "factor0")
    ]
    assert order == sorted(order)
    assert "uvf has beaten" in out
    assert "qar has beaten" in out


@pytest.mark.parametrize(
    ("words", "model"),
    [
        ([], skdfm.PretrainedHARForecaster(ridge=0.1, max_horizon=3)),
        (
            ["--model", "pooled-har"],
            skdfm.QuantileForecaster(
                skdfm.PooledHARForecaster(ridge=0.1, max_horizon=3), max_horizon=3
            ),
        ),
    ],
)
def test_forecast_equals_the_library(run, write, words, model):
    paths = write()
    options = ["--format", "csv", "--set", "ridge=0.1", *words]
    out, err = run("forecast", paths[0], "--horizon", 3, paths[1], *options)
    table = pd.read_csv(io.StringIO(out))
    panel = load_panel(*paths)
    model = clone(model).fit(panel.X, panel.y)
    assert_allclose(table["forecast"], model.forecast(3)["VIX"])
    assert_allclose(table.filter(like="q0"), model.forecast_quantiles(3))
    assert table["date"].tolist() == ["2001-01-02", "2001-01-03", "2001-01-04"]
    assert "beaten the flat forecast" in err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "settings"), [("uvf", {}), ("paper-qar", {**PAPER_SETTINGS, "n_factors": 3})]
)
def test_the_factor_models_have_the_defaults_or_the_papers_settings(run, tmp_path, name, settings):
    data = skdfm.datasets.load_vix()
    path = tmp_path / "closes.csv"
    np.exp(data.X.cumsum()).join(data.y)[-190:].to_csv(path)
    out, _ = run("forecast", path, "--model", name, "--horizon", 3, "--format", "csv")
    model = skdfm.VolIndexForecaster(name.removeprefix("paper-"), **settings)
    expected = model.fit(data.X[-189:], data.y[-189:]).forecast(3)["VIX"]
    assert_allclose(pd.read_csv(io.StringIO(out))["forecast"], expected)


def test_a_backtest_leaves_out_the_papers_models_unless_asked(run, write):
    out, _ = run("backtest", *write(), "--origins", 2, "--horizon", 2, "--format", "csv")
    models = pd.read_csv(io.StringIO(out))["model"].unique().tolist()
    assert models == ["pretrained-har", "pooled-har", "har", "flat", "uvf", "qar"]


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_every_model_works_on_one_short_index_and_one_price_file(run, write, model):
    settings = ["--set", "order=1,0,0"] if model == "arima" else []
    out, err = run("forecast", *write(70), "--model", model, "--format", "json", *settings)
    rows = json.loads(out)
    is_shortened = model != "pretrained-har"
    assert len(rows) == (11 if is_shortened else 22)
    assert all(row["flat"] / 3 < row["q0.05"] < row["q0.95"] < 3 * row["flat"] for row in rows)
    assert ("the horizon is 11 steps" in err) == is_shortened
    assert "past dates" in err


def test_weekly_forecasts_and_too_few_rows_for_a_record(run, write):
    out, _ = run("forecast", *write(), "--weekly", "--horizon", 2)
    assert "2001-01-12" in out
    out, err = run("forecast", *write(5), "--model", "flat", "--horizon", 10)
    assert "band is the one learned on public indexes" in err
    assert "90% prediction interval" in out and "too few rows to test" in out


def test_an_index_without_an_underlying_stays_where_the_model_allows(run, write, y, tmp_path):
    y["index1"].rename("OVX").to_csv(tmp_path / "oil.csv")
    words = ["forecast", *write(), tmp_path / "oil.csv", "--horizon", 1]
    assert "OVX" in run(*words)[0]
    assert "OVX: left out, because uvf needs" in run(*words, "--model", "uvf")[1]


@pytest.mark.slow
def test_backtest_ranks_the_models_on_any_number_of_jobs(run, write, tmp_path):
    words = ["backtest", *write(), "--models", "mean,flat", "HAR", "--origins", 20, "--horizon", 2]
    out, err = run(*words, "--out", tmp_path / "one.csv", "--progress")
    assert out.index("flat") < out.index("mean") and "60/60" in err
    on_two, _ = run(*words, "--jobs", 2, "--format", "csv")
    assert_same_table(on_two, (tmp_path / "one.csv").read_text())


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_backtest_on_a_scheduler(run, write, cluster):
    words = ["backtest", *write(), "--models", "har", "--origins", 9, "--format", "csv"]
    assert_same_table(run(*words, "--scheduler", cluster.scheduler_address)[0], run(*words)[0])
    assert cluster.scheduler.n_tasks > 0


def test_read_shows_what_was_understood(run, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("Datum;=cmd()\n01.02.2024;1,234\n")
    assert "--dayfirst" in run("read", path, status=2)[1]
    words = ["read", path, "--dayfirst", "--decimal", ","]
    assert run(*words, "--format", "csv")[0] == "date,series,value\n2024-02-01,'=cmd(),1.234\n"
    assert json.loads(run(*words, "--format", "json")[0])[0]["series"] == "=cmd()"
    assert "2024-02-01" in run(*words)[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--model", "best"], "unknown model 'best'"),
        (["--set", "windw=3"], "'windw' is not a setting"),
        (["--set", "window=-1"], "`window` must be at least 1"),
        (["--horizon", "0"], "above 0"),
        (["--horizon", "900"], "Too few rows"),
        (["--index", "VIX=DAX"], "No one series is named 'DAX'"),
        (["--column", "Open"], "no column 'Open'"),
        (["--out", "nowhere/a.csv"], "existing folder"),
        (["missing.csv"], "cannot open"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, write, words, message):
    out, err = run("forecast", *write(), *words, status=2)
    assert out == "" and len(err.splitlines()) == 1 and message in err


def test_a_file_is_never_written_over_an_input_or_in_part(run, write, tmp_path, monkeypatch):
    paths, link, old = write(), tmp_path / "link.csv", tmp_path / "old.csv"
    os.link(paths[0], link)
    assert "is an input" in run("read", *paths, "--out", link, status=2)[1]

    def fail(*_):
        raise OSError(28, "No space left on device")

    old.write_text("date,series,value\n")
    monkeypatch.setattr(os, "replace", fail)
    assert "No space left" in run("read", *paths, "--out", old, status=2)[1]
    assert old.read_text() == "date,series,value\n" and len(list(tmp_path.iterdir())) == 4


@pytest.mark.slow
def test_a_closed_pipe_ends_quietly(write):
    command = [sys.executable, "-m", "skdfm", "read", *write(), "--format", "csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(run, command):
    assert f"example:\n  skdfm {command}" in run(command, "--help")[0]


@pytest.mark.parametrize("words", [["--help"], ["--version"], ["forecast", "--help"], ["forecast"]])
def test_help_and_mistakes_wait_for_no_large_package(words):
    command = [sys.executable, "-X", "importtime", "-m", "skdfm", *words]
    imports = subprocess.run(command, capture_output=True, text=True).stderr
    assert "skdfm.cli" in imports
    assert "numpy" not in imports


def test_every_name_on_the_command_line_has_a_model():
    assert tuple(MODELS) == MODEL_NAMES


def test_a_missing_extra_names_its_packages(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    err = run("demo", "--report", tmp_path / "a.html", status=2)[1]
    assert "pip install matplotlib jinja2" in err


@pytest.mark.parametrize("role", ["--weights", "--events", "--log"])
def test_the_limits_hold_for_a_file_in_any_role(run, write, tmp_path, monkeypatch, role):
    monkeypatch.setattr("skdfm.io._formats.limits.MAX_JSON_VALUES", 2)
    path = tmp_path / ("log.csv" if role == "--log" else "input.json")
    path.write_text('{"SPY": 1, "A": 1, "B": 1}')
    command = "risk" if role == "--weights" else "forecast"
    assert "limit of 2 values" in run(command, *write(), role, path, status=2)[1]


def test_encoding_reaches_every_file_that_is_not_unicode(run, market, tmp_path):
    def write(name, text):
        (tmp_path / name).write_bytes(text.encode("gbk"))
        return tmp_path / name

    closes = market[["SPY"]][-130:].set_axis(["沪深300"], axis=1).rename_axis("日期")
    prices = write("prices.csv", closes.to_csv())
    holdings = write("holdings.csv", "名称,权重\n沪深300,100%\n")
    events = write("events.csv", "name,日期\n沪深300,2024-05-02\n沪深300,2024-10-30\n")
    (tmp_path / "other.csv").write_text(closes.set_axis(["Nestlé"], axis=1).to_csv(), "utf-8")
    words = ["risk", prices, tmp_path / "other.csv", "--weights", holdings, "--events", events]
    assert "--encoding" in run(*words, status=2)[1]
    out, err = run(*words, "--encoding", "GBK", "--format", "csv")
    assert "\n沪深300," in out and "Nestlé" in err


@pytest.mark.parametrize(
    ("end", "words", "is_fair"),
    [
        ("2016-12-30", ["forecast"], True),
        ("2016-12-30", ["backtest", "--models", "uvf"], True),
        ("2016-12-30", ["backtest", "--models", "uvf", "--origins", 250], False),
        ("2016-03-31", ["backtest", "--models", "uvf"], False),
    ],
)
def test_its_own_origins_follow_the_training_years_where_enough_do(run, files, end, words, is_fair):
    command, *options = words
    _, err = run(command, *files(make_market(700, end)[["VIX", "SPY"]]), *options)
    assert ("not out of sample" not in err) == is_fair
