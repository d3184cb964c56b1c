import io
import json
import os
import subprocess
import sys
import threading
from contextlib import redirect_stdout
from pathlib import Path

import pandas as pd
import pytest

from skdfm.cli import main
from skdfm.cli._display.writing import lock_of, write_whole
from skdfm.cli._log import file as log_file
from skdfm.cli._log.file import Log

HEADER = "model,series,origin,step,date,forecast,flat"
ROW = "flat,VIX,2024-01-02,1,2024-01-03,13.20,13.20"


@pytest.fixture
def log(tmp_path):
    (tmp_path / "logs").mkdir()
    return tmp_path / "logs" / "log.csv"


@pytest.fixture
def add(run, files, market, log):
    paths = files(market[["VIX"]][-40:])

    def add(*words, status=0):
        words = ["--horizon", 2, "--format", "csv", "--log", log, *words]
        return run("forecast", *paths, *words, status=status)

    return add


def strays(log):
    return set(log.parent.iterdir()) - {log, lock_of(log)}


def one_forecast(series):
    origin, date = pd.to_datetime(["2024-01-02", "2024-01-03"])
    return pd.DataFrame([["m", series, origin, 1, date, 1.5, 1.0]], columns=HEADER.split(","))


def test_the_log_gains_each_runs_csv(add, log):
    first, _ = add("--asof", "2024-08-02")
    assert log.read_text() == first
    second, _ = add()
    assert log.read_text() == first + second.split("\n", 1)[1]
    other_model, _ = add("--model", "har")
    assert log.read_text() == first + second.split("\n", 1)[1] + other_model.split("\n", 1)[1]
    assert not strays(log)


@pytest.mark.parametrize("words", [[], ["--horizon", 1], ["--quantiles", 0.5], ["--above", 30]])
def test_a_rerun_that_asks_for_less_loses_nothing(add, log, words):
    add("--above", 30, "--below", 15)
    before = pd.read_csv(log)
    _, err = add(*words)
    pd.testing.assert_frame_equal(pd.read_csv(log), before)
    assert "replaces" not in err and not strays(log)


def test_a_rerun_that_asks_for_more_adds_it_to_the_same_rows(add, log):
    add("--above", 30, "--horizon", 1)
    second, _ = add("--below", 15)
    table = pd.read_csv(log)
    assert table["p_above_30"].notna().tolist() == [True, False]
    pd.testing.assert_frame_equal(
        table.drop(columns="p_above_30"), pd.read_csv(io.StringIO(second))
    )


def test_the_values_that_a_rerun_changes_are_kept_beside_the_log(add, log):
    runs = [add("--model", "har", "--set", f"log={flag}") for flag in (True, False, True)]
    (first, _), (second, err), (third, _) = runs
    assert first != second and log.read_text() == third
    assert log.with_name("log.csv.replaced").read_text() == first + second
    assert "replaces 2 logged forecasts" in err and "log.csv.replaced" in err


def test_so_is_a_date_that_another_calendar_changes(add, log):
    first, _ = add("--asof", "2024-08-02")
    second, _ = add("--asof", "2024-08-02", "--calendar", "24/7")
    assert log.read_text() == second
    assert log.with_name("log.csv.replaced").read_text() == first


def test_every_line_that_the_user_typed_stays_where_it_was(add, log):
    header, first, second = add("--asof", "2024-08-02")[0].splitlines()
    typed = ["My log; 2024", header, "# Fed day, 2 pm, 50 bp, 3 votes, 1 cut", first]
    typed += ['"not closed, this', second, "Mean,,,,,12.90,12.8"]
    log.write_text("\n".join(typed))
    add("--asof", "2024-08-02")
    assert log.read_text().splitlines() == typed
    later = add()[0].splitlines()[1:]
    assert log.read_text().splitlines() == typed + later


def test_a_log_that_has_only_its_header_or_a_very_long_name(add, log):
    log.write_text(f"{HEADER}\n")
    first, _ = add()
    assert log.read_text() == first
    long_name = log.with_name(f"{'a' * 250}.csv")
    add("--log", long_name)
    assert long_name.read_text() == first


def test_new_columns_go_at_the_end_and_old_cells_keep_their_text(add, log):
    log.write_bytes(f'\ufeff{HEADER},remark\r\n{ROW},"NA, 007"\r\n'.encode())
    add("--above", 30, "--quantiles", 0.5)
    header, old, new, _ = log.read_text().splitlines()
    assert header == f"{HEADER},remark,q0.5,p_above_30"
    assert old == f'{ROW},"NA, 007",,'
    assert new.split(",")[7] == "" and float(new.split(",")[8]) > 0


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("date,VIX\n2024-01-02,13.2\n", "not a log of forecasts, since it has no column 'model'"),
        ('[{"model": "flat"}]', "no column 'series'"),
        (json.dumps([dict(zip(HEADER.split(","), ROW.split(","), strict=True))]), "Save it as CSV"),
        (f"{HEADER},actual\n{ROW},14\n", "it has outcomes"),
        (f"{HEADER}\n{ROW}\nflat,VIX,2024-01", "in line 3, the date is missing"),
        (f"{HEADER}\n{ROW}\n{ROW.replace('2024-01-02', '####')}", "line 3, the origin '####'"),
        (f"{HEADER}\n{ROW},7\n", "line 2 has 8 cells"),
        (f"{HEADER}\n{ROW.replace('13.20,', 'high,')}\n", "the forecast 'high' is not a number"),
        (f"{HEADER}\n{ROW.replace('13.20,', '1.32E+15,')}\n", "lost its decimal point"),
        (f"{HEADER},a,a\n{ROW},1,2\n", "two columns are named 'a'"),
        (f"{HEADER}\nflat,VIX,01/01/2024,1,01/02/2024,1.5,1.5\n", "Pass --dayfirst"),
        (f"{HEADER}\n{ROW.replace('01-03', '01-12')}\n", "holds weekly forecasts"),
    ],
)
def test_a_file_that_is_no_such_log_is_never_written_over(add, log, contents, message):
    contents = contents.encode() if isinstance(contents, str) else contents
    log.write_bytes(contents)
    out, err = add(status=2)
    assert out == "" and len(err.splitlines()) == 1 and message in err
    assert log.read_bytes() == contents and not strays(log)


def test_weekly_forecasts_do_not_replace_a_fridays_daily_ones(add, log):
    daily, _ = add("--asof", "2024-08-02")
    _, err = add("--asof", "2024-08-02", "--weekly", "--horizon", 1, status=2)
    assert "holds daily forecasts, and these are weekly" in err and log.read_text() == daily


def test_no_other_output_is_written_over_a_log(add, run, log, tmp_path):
    add()
    assert "another output" in add("--out", log, status=2)[1]
    assert "is an input" in add("--log", tmp_path / "VIX.csv", status=2)[1]
    assert "is an input" in run("track", log, tmp_path / "VIX.csv", "--out", log, status=2)[1]


@pytest.mark.parametrize("function", ["fsync", "replace"])
def test_ctrl_c_leaves_the_old_log_and_nothing_else(add, log, monkeypatch, function):
    before, _ = add("--asof", "2024-08-02")

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, function, interrupt)
    add(status=130)
    assert log.read_text() == before and not strays(log)


def test_runs_at_once_lose_no_row(log, monkeypatch):
    def write_slowly(path, text):
        threading.Event().wait(0.03)  # so that, without the lock, all have read before any writes
        write_whole(path, text)

    monkeypatch.setattr(log_file, "write_whole", write_slowly)
    threads = [
        threading.Thread(target=Log(log).add, args=(one_forecast(name), 252)) for name in "ABCDEFGH"
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(Log(log).read()[0]["series"]) == list("ABCDEFGH")
    assert not strays(log)


def test_a_run_that_was_killed_blocks_no_other(log):
    code = (
        "import os, pathlib, sys; from skdfm.cli._display.writing import locked\n"
        "with locked(pathlib.Path(sys.argv[1])): os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", code, log]).returncode == 9
    Log(log).add(one_forecast("VIX"), 252)
    assert not strays(log)


@pytest.mark.parametrize("separator", [";", "\t", ", "])
def test_a_log_that_was_saved_another_way_can_still_be_read(log, separator):
    lines = [separator.join(line.split(",")[::-1]) for line in (HEADER.title(), "  ", ROW)]
    log.write_text("\n".join(lines))
    row = Log(log).read()[0].iloc[0]
    assert (row["series"], row["step"], row["flat"], row["date"].day) == ("VIX", 1, 13.2, 3)


@pytest.mark.parametrize("name", ["=VIX", "NA", 'a,"b"', "007"])
def test_an_odd_name_comes_back_as_it_went_in(log, name):
    Log(log).add(one_forecast(name), 252)
    Log(log).add(one_forecast(name), 252)
    assert Log(log).read()[0]["series"].tolist() == [name]


def test_a_read_only_log_is_left_alone(add, log):
    before, _ = add("--asof", "2024-08-02")
    log.chmod(0o444)
    assert "is read-only" in add(status=2)[1] and log.read_text() == before


def test_a_log_that_is_open_in_a_spreadsheet_must_be_closed(add, log, monkeypatch):
    before, _ = add("--asof", "2024-08-02")

    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    with monkeypatch.context() as on_windows:
        on_windows.setattr(os, "replace", refuse)
        assert "close it" in add(status=2)[1] and log.read_text() == before
    log.with_name(".~lock.log.csv#").touch()
    assert "Close it without saving" in add()[1]


def test_what_a_killed_run_left_is_cleared_by_the_next_of_that_log(log, monkeypatch):
    with monkeypatch.context() as killed:
        killed.setattr(os, "replace", lambda *_: None)
        killed.setattr(Path, "unlink", lambda *_, **__: None)
        write_whole(log.with_name("log.csv.other.csv"), "text")
        of_other_file = strays(log)
        write_whole(log, "text")
    assert len(strays(log)) == 2
    Log(log).add(one_forecast("VIX"), 252)
    assert strays(log) == of_other_file


def test_a_loop_of_links_is_refused_in_one_line(add, log):
    log.symlink_to(log)
    _, err = add(status=2)
    assert len(err.splitlines()) == 1 and "cannot write" in err


@pytest.mark.parametrize("name", ["Volatilité", "日経VI"])
def test_data_on_standard_output_is_utf_8(files, market, name):
    (path,) = files(market[["VIX"]][-40:].rename(columns={"VIX": name}))
    with redirect_stdout(io.TextIOWrapper(buffer := io.BytesIO(), "cp1252")):
        main(["forecast", str(path), "--index", name, "--format", "csv"])
        assert f"pretrained-har,{name},".encode() in buffer.getvalue()
