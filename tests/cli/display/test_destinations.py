"""A command replaces only its own kind of output."""

import re

import pandas as pd
import pytest

from skdfm.datasets import make_chain
from tests.market import make_market, save

COMMANDS = ["forecast", "backtest", "track", "risk", "read", "chain"]


@pytest.fixture
def command(run, tmp_path):
    """Run a command, on small inputs that suit it."""
    market = make_market()
    (index,) = save(market[["VIX"]][-40:], tmp_path)
    prices = save(market[["SPY"]][-130:], tmp_path)
    chain, asof = make_chain()
    chain.assign(quote_time=asof).to_csv(tmp_path / "chain.csv", index=False)
    log = tmp_path / "tracked.csv"
    log.write_text(
        "model,series,origin,step,date,forecast,flat,remark\nm,VIX,2024-08-01,1,2024-08-02,2,2,ok\n"
    )
    inputs = {
        "forecast": [index, "--horizon", 2, "--above", 30, "--explain"],
        "backtest": [index, "--models", "flat", "--horizon", 2],
        "track": [log, index],
        "risk": [*prices, "--horizon", 1],
        "read": [index],
        "chain": [tmp_path / "chain.csv"],
    }
    return lambda name, *words, status=0: run(name, *inputs[name], *words, status=status)


def assert_refuses(command, name, option, path, words="would write over"):
    before = path.read_bytes()
    out, err = command(name, option, path, status=2)
    assert out == "" and words in err and path.read_bytes() == before


@pytest.mark.parametrize("form", ["csv", "json", "table"])
@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_replaces_its_own_table_and_no_other_command_does(command, tmp_path, name, form):
    path = tmp_path / "out.txt"
    path.touch()  # as `mktemp` leaves it
    command(name, "--out", path, "--format", form)
    first = path.read_text()
    command(name, "--out", path, "--format", form)
    # A leaderboard's seconds differ from run to run.
    assert re.sub(r"\d", "0", path.read_text()) == re.sub(r"\d", "0", first) != ""
    for other in set(COMMANDS) - {name}:
        assert_refuses(command, other, "--out", path)
    assert_refuses(command, "forecast", "--report", path)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_table_that_the_user_has_added_to_is_kept(command, tmp_path, name):
    path = tmp_path / "out.csv"
    command(name, "--out", path)
    text = path.read_text()
    pd.read_csv(path).assign(mine=1).to_csv(path, index=False)
    assert_refuses(command, name, "--out", path, "the column 'mine'")
    path.write_text(f"{text}# sent to the desk")
    assert_refuses(command, name, "--out", path)


@pytest.mark.parametrize(
    "contents",
    [
        b"Date,Close\n2024-01-02,472.65\n",
        b"SPY,60%\nIEF,40%",
        b'[\n{"date": "2024-01-02", "close": 1},\n7\n]',
        b"[\n1,\n2\n]",
        b"<!doctype html><p>My own page",
        b"PK\x03\x04\x00\xff",
        b"\n",
    ],
)
@pytest.mark.parametrize("option", ["--out", "--report"])
def test_no_file_of_the_users_is_replaced(command, tmp_path, contents, option):
    path = tmp_path / "mine"
    path.write_bytes(contents)
    assert_refuses(command, "risk", option, path)


def test_a_report_whose_name_was_forgotten_takes_no_price_file(run, tmp_path):
    paths = save(make_market()[["SPY", "QQQ"]], tmp_path)
    before = paths[0].read_text()
    assert "such as report.html" in run("risk", "--report", *paths, status=2)[1]
    assert paths[0].read_text() == before


@pytest.mark.slow
def test_a_report_and_the_demos_table_of_several_models_replace_themselves(run, tmp_path):
    for _ in range(2):
        run("demo", "--report", tmp_path / "demo.html", "--out", tmp_path / "demo.csv")
    assert pd.read_csv(tmp_path / "demo.csv")["model"].nunique() > 1


def test_out_is_no_slip_for_log(command, tmp_path):
    log = tmp_path / "log.csv"
    command("forecast", "--log", log, "--asof", "2024-08-02")
    assert_refuses(command, "forecast", "--out", log, "over a log")
    text = log.read_text()
    rows = text.partition("\n")[2]
    for other_run in (rows.replace("2024-08-02", "2024-08-01"), rows.replace("pretrained-", "")):
        copy = tmp_path / "copy.csv"  # without the lock beside it
        copy.write_text(text + other_run)
        assert_refuses(command, "forecast", "--out", copy, "over a log")

    log.unlink()
    for day in ("2024-08-01", "2024-08-02"):
        command("forecast", "--out", log, "--asof", day)
    assert set(pd.read_csv(log)["origin"]) == {"2024-08-02"}
