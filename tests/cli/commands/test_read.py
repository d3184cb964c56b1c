import csv
import io
import json

import pandas as pd
import pytest

from skdfm.cli._display.formats import name_in_csv

NAMES = ["＝1+2", "a;=1+2;", 'a;"@x', "b,-1", "\x1b[31mred", "a\x9b2J", "-SPY", "plain;name"]


@pytest.mark.parametrize("separator", [",", ";"])
def test_names_stay_text_in_csv_under_either_separator(run, tmp_path, separator):
    path = tmp_path / "names.json"
    path.write_text(json.dumps([{"date": "2024-01-12"} | dict.fromkeys(NAMES, 1.5)]))
    out, _ = run("read", path, "--format", "csv")
    assert out.replace("\n", "").isprintable()
    for row in csv.reader(io.StringIO(out), delimiter=separator):
        assert not any(cell.lstrip('" ').startswith(tuple("=+-@＝")) for cell in row), row
    assert pd.read_csv(io.StringIO(out))["series"].map(name_in_csv).tolist() == NAMES


def test_a_change_of_unit_is_pointed_out_and_left_in(run, tmp_path, market):
    prices = market["SPY"].copy()
    prices.iloc[:100] *= 10
    prices.to_csv(path := tmp_path / "SPY.csv")
    out, err = run("read", path, "--format", "csv")
    assert f"SPY on {prices.index[100].date()} (split, ÷9.93)" in err
    assert pd.read_csv(io.StringIO(out))["value"].tolist() == pytest.approx(prices.tolist())


def test_tz_reaches_the_reader_and_a_lost_weekday_is_refused(run, tmp_path, market):
    paths = [tmp_path / "VIX.csv", tmp_path / "SPY.csv"]
    market["VIX"].to_csv(paths[0])
    evenings = market["SPY"].shift(21, "h").tz_localize("America/New_York").tz_convert("UTC")
    evenings.to_csv(paths[1])
    words = ["forecast", *paths, "--model", "flat", "--strict"]
    run(*words, "--tz", "America/New_York")
    evenings[:-1].to_csv(paths[1])
    assert "SPY runs from Tuesday to Saturday" in run(*words, status=2)[1]
