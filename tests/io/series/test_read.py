import gzip
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from examples.panels import read_weekly
from skdfm.io import ReadError, read_series
from skdfm.io._formats import limits, text

DATES = pd.to_datetime(["2024-01-12", "2024-01-15", "2024-02-01"])
VALUES = [1234.5, 1240.25, 998.0]
PLAIN = "Date,Close\n2024-01-12,1234.5\n2024-01-15,1240.25\n2024-02-01,998\n"

#: The same three closes of SPY, written in many ways.
LAYOUTS = {
    "plain": PLAIN,
    "title, footer": f'Prices, as of\n2024-02-02,"by us, for you"\n\n{PLAIN}\n,\nSource: us\n',
    "no header": PLAIN.partition("\n")[2],
    "newest first, tabs": "CLOSE\tDATE\n998\t2/1/24\n1240.25\t1/15/24\n1234.5\t1/12/24",
    "german": "sep=;\nDatum;Eröffnung;Schluß;Volumen\n12.01.2024;1;1.234,5 €;7\n"
    "15.01.2024;1;1.240,25 €;7\n\n01.02.2024;1;998 €;7\n02.02.2024;1;#NV;7\n",
    "french": "Date|Ouverture|Clôture\n12 janv. 2024|1|1 234,5\n15 janv. 2024|1|1\xa0240,25\n"
    "1er févr. 2024|1|998\n",
    "dollars": 'Date,Close*,Adj Close**\n"Fri, Jan 12, 2024",1,"$1,234.50"\n'
    '"Mon, January 15th, 2024",1,"$1,240.25"\n01-FEB-2024,1,$998.00\n',
    "zones": "time,last\n2024-01-12T23:00:00-05:00,1234.5\n2024-01-15 00:00:00+09:00,1240.25\n"
    "2024-02-01 4:00 PM EST,998\n",
    "compact": "<TICKER>,<DATE>,<CLOSE>,<VOL>\nSPY,20240112,1234.5,20240101\n"
    "SPY,20240115,1240.25,5\nSPY,20240201,998,6\n",
    "dated title": "2024-02-02,,\nDate,Open,Close\n2024-01-12,1,1234.5\n2024-01-15,1,1240.25\n"
    "2024-02-01,1,998\n",
    "terminal": "Period,D\n,SPY\n,Last Price\nDates,PX_LAST\n" + PLAIN.partition("\n")[2],
    "tooltips": PLAIN.replace("Close", "Adj Close Adjusted close price adjusted for splits."),
    "two labels": "Ticker,Name,2024-01-12,2024-01-15,2024-02-01\nSPY,Fund,1234.5,1240.25,998\n",
    "serial": "Date,Price\n45303,1234.5\n45306,1240.25\n45323,998\n",
    "unix": "timestamp,close\n1705017600000,1234.5\n1705276800000,1240.25\n1706745600000,998\n",
    "field over ticker": "Price,Open,Close\nTicker,SPY,SPY\nDate,,\n2024-01-12,1,1234.5\n"
    "2024-01-15,1,1240.25\n2024-02-01,1,998\n",
    "ticker over field": ",SPY,\n,Open,Close\n2024-01-12,1,1234.5\n2024-01-15,1,1240.25\n"
    "2024-02-01,1,998\n",
    "units": "Currency,USD\nDate,Close\n,USD\n" + PLAIN.partition("\n")[2],
    "transposed": "Our data\nSymbol,2024-01-12,2024-01-15,2024-02-01\nSPY,1234.5,1240.25,998\n",
    "r": '"SPY.Close" "SPY.Adjusted"\n"2024-01-12" 1 1234.5\n"2024-01-15" 1 1240.25\n'
    '"2024-02-01" 1 998\n',
    "full width": PLAIN.replace("1234.5", "１２３４．５").replace("2024-02", "２０２４-02"),
    "wrapped header": 'Date,Close,"Adj\nClose"\n2024-01-12,1,1234.5\n2024-01-15,1,1240.25\n'
    "2024-02-01,1,998\n",
    "counted": ",Date,SPY\n0,2024-01-12,1234.5\n1,2024-01-15,1240.25\n2,2024-02-01,998\n",
    "other dates": "realtime_start,date,value\n2024-03-01,2024-01-12,1234.5\n"
    "2024-03-01,2024-01-15,1240.25\n2024-03-01,2024-02-01,998\n",
}


def assert_is_spy(table):
    assert list(table.columns) == ["SPY"]
    assert list(table.index) == list(DATES)
    assert table["SPY"].tolist() == VALUES


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    assert_is_spy(read(LAYOUTS[layout]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_gzip(read, encoding, newline):
    data = LAYOUTS["german"].replace("\n", newline).encode(encoding)
    assert_is_spy(read(data))
    assert_is_spy(read(gzip.compress(data), "SPY_history (1).csv.gz"))


@pytest.mark.parametrize("write", ["to_excel", "to_parquet"])
def test_workbooks_and_parquet(tmp_path, write):
    columns = pd.MultiIndex.from_product([["Open", "Close"], ["SPY"]])
    table = pd.DataFrame(np.c_[[1.234] * 3, VALUES], DATES, columns)
    path = tmp_path / ("a.xlsx" if write == "to_excel" else "a.parquet")
    getattr(table, write)(path)
    assert_is_spy(read_series(path))
    assert read_series(path, column="open", decimal=",")["SPY"].tolist() == [1.234] * 3
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(ReadError, match="damaged"):
        read_series(path)


def test_wide_long_and_side_by_side_tables_agree(read):
    wide = read("Date,LOW,High Yield\n2024-01-12,1.5,\n2024-01-15,2.5,3.5\n")
    assert list(wide.columns) == ["LOW", "High Yield"]
    long = "kind,day,value\nLOW,2024-01-12,1.5\nLOW,2024-01-15,2.5\nHigh Yield,2024-01-15,3.5\n"
    beside = "Date,LOW,,Date,High Yield\n2024-01-12,1.5,,2024-01-15,3.5\n2024-01-15,2.5,,,\n"
    pd.testing.assert_frame_equal(read(long), wide)
    pd.testing.assert_frame_equal(read(beside), wide)


def test_a_name_in_two_spellings_is_one_series(read):
    long = "date,name,close\n2024-01-12,nestlé.,1.5\n2024-01-15,Nestlé,2.5\n2024-01-16,Nestlé,3\n"
    with pytest.warns(UserWarning, match="read 'nestlé.' as 'Nestlé'"):
        table = read(long)
    assert table["Nestlé"].tolist() == [1.5, 2.5, 3]


def test_tickers_under_any_label_and_beside_a_comment(read):
    header = "Price,Close,Close,Open,\nPapier,A,B,A,\nDate,,,,note\n"
    table = read(header + "2024-01-12,1.5,2.5,3.5,ok\n")
    assert table.iloc[0].to_dict() == {"A": 1.5, "B": 2.5}


def test_numeric_tickers_and_numbers_with_a_unit(read):
    table = read("DATE,SYMBOL,CLOSE\n2024-01-12,7203,1.5\n2024-01-12,6758,2.5\n")
    assert table.iloc[0].to_dict() == {"7203": 1.5, "6758": 2.5}
    with pytest.warns(UserWarning, match="did not read the text in column 'B'"):
        read("Date,A,B\n2024-01-12,1.5,2.5 pts\n")


def test_times_stay_only_where_a_day_has_several_rows(read):
    table = read("Date,Time,Close\n2024-01-12,09:30,1.5\n2024-01-12,1:05 pm,2.5\n")
    assert list(table.index.strftime("%H:%M")) == ["09:30", "13:05"]


def test_what_the_file_cannot_decide_takes_an_option(read):
    dates = "Date,Close\n01/02/2024,1.5\n01/03/2024,2.5\n"
    with pytest.raises(ReadError, match="SPY.csv: no date shows.*line 2.*--dayfirst"):
        read(dates)
    assert read(dates, dayfirst=True).index[1] == pd.Timestamp("2024-03-01")
    assert read(dates, dayfirst=False).index[1] == pd.Timestamp("2024-01-03")
    numbers = "Date;Close\n2024-01-12;1.234\n2024-01-15;1.240\n"
    with pytest.raises(ReadError, match="'1.240' is for decimals or thousands.*--decimal"):
        read(numbers)
    assert read(numbers, decimal=",").iloc[0, 0] == 1234
    assert read(numbers.replace(";", ",")).iloc[0, 0] == 1.234
    assert read("Date;Close;Open\n2024-01-12;1.234;1.233,5\n").iloc[0, 0] == 1234
    fields = "Date,Open,High\n2024-01-12,1.5,2.5\n"
    with pytest.raises(ReadError, match="no column is a close.*--column.*'Open', 'High'"):
        read(fields)
    assert read(fields, column="high").iloc[0, 0] == 2.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("1240.25", "12x0"), "line 3, 'Close': '12x0' is not a number"),
        (PLAIN.replace("1240.25", '"1240,25"'), "line 3.*not a number with the decimal mark '.'"),
        (PLAIN.replace("1240.25", "1,240.25"), "line 3 has 3 cells"),
        (PLAIN.replace("01-15", "02-30"), "line 3: '2024-02-30' is not a date"),
        (PLAIN.replace("2024-01-15", "soon"), "line 3: 'soon' is not a date"),
        (PLAIN.replace("2024-01-12", "2024-0112"), "line 2: '2024-0112' is not a date"),
        (PLAIN.replace("01-15", "01-12"), "two different values on 2024-01-12"),
        ("Date,A\n13/01/2024,1.5\n01/14/2024,1.5\n", "is not a date with the month first"),
        ("Date,A,A\n2024-01-12,1,2\n", "two columns are named 'A'"),
        ("a,b\n1,2\n", "no column or row of dates"),
        ("", "empty"),
        ("<!DOCTYPE html><p>Log in", "web page"),
        (b"\x89PNG\0\0\0\rIHDR" + bytes(range(256)), "not text"),
    ],
)
def test_what_would_be_a_misread_is_refused(read, content, message):
    with pytest.raises(ReadError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("2024-02-01,998\n", "merged 1 row"),
        ("Average,1157.6\n", "passed over.*line 5"),
        ("2024-0", "passed over.*line 5"),
    ],
)
def test_what_may_be_data_is_not_dropped_in_silence(read, extra, message):
    with pytest.warns(UserWarning, match=message):
        assert_is_spy(read(PLAIN + extra))


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("VIX_History.csv", "VIX"),
        ("vixcurrent.csv", "VIX"),
        ("^spx_d.csv", "^spx"),
        ("daily_adjusted_SPY.csv", "SPY"),
        ("intraday_5min_IBM.csv", "IBM"),
        ("RVX.TO.csv", "RVX.TO"),
        ("hist_india_vix_2024.csv", "INDIA VIX"),
        ("Gold Futures Historical Data.csv", "Gold Futures"),
    ],
)
def test_names_from_files(read, file, name):
    assert list(read(PLAIN, file)) == [name]


def test_the_size_limit_holds_after_unpacking_too(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 500)
    for content in (PLAIN * 20, gzip.compress(PLAIN.encode() * 20)):
        with pytest.raises(ReadError, match="over the size limit"):
            read(content)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_pandas_parser_for_long_files_agrees(read, layout, monkeypatch):
    monkeypatch.setattr(text, "_MANY_ROWS", 0)
    assert_is_spy(read(LAYOUTS[layout]))


def test_real_downloads(shared):
    for file, expected in json.loads((shared / "formats/expected.json").read_text()).items():
        if expected["kind"] != "prices":
            continue
        table = read_series(shared / "formats" / file)
        assert table.shape[1] == len(expected["series"])
        for series in expected["series"]:
            column = (
                table[series["name"]] if expected["name_in_file"] else table.squeeze()
            ).dropna()
            ends = [(str(column.index[i].date()), column.iloc[i]) for i in (0, -1)]
            assert ends == [(series[f"{e}_date"], series[f"{e}_value"]) for e in ("first", "last")]
            assert len(column) == series["rows"]


@pytest.mark.parametrize("file", ["Weekly_MTS_6Yr.csv", "Weekly_VTS_6Yr.csv"])
def test_series_in_rows(shared, file):
    table, expected = read_series(shared / "data/weekly" / file), read_weekly(file)
    assert list(table.columns) == list(expected.columns)
    assert_allclose(table, expected, rtol=1e-12)


@pytest.mark.parametrize("units", [",-,-", "-,USD,USD", ",,USD"])
def test_a_row_of_units_under_the_header_names_nothing(tmp_path, units):
    path = tmp_path / "a.csv"
    path.write_text(f"date,VIX,SPX\n{units}\n2024-10-29,19.34,5832.92\n2024-10-30,20.35,5813.67\n")
    assert read_series(path).iloc[0].to_dict() == {"VIX": 19.34, "SPX": 5832.92}
