"""Vendors' codes and headers, and the containers and encodings that downloads come in."""

import io
import json
import warnings
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlwt
from numpy.testing import assert_allclose

from skdfm.exceptions import DataWarning
from skdfm.intraday import to_curves
from skdfm.io import ReadError, load_panel, read_series
from skdfm.io._table import vendors
from skdfm.preprocessing import realized_variance
from tests.io.series.test_read import DATES, PLAIN, VALUES, assert_is_spy

ISO = list(DATES.astype(str))
UNIX = DATES.as_unit("s").asi8.tolist()
MILLISECONDS = [1000 * time for time in UNIX]


def lines(header, *columns):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize("code", [-99.99, -999])
def test_codes_for_a_missing_value(read, code):
    with pytest.warns(DataWarning, match=f"{code} is a code for a missing value .1 in 'Mkt'"):
        table = read(lines(",Mkt,PnL", ISO, [0.2, code, -1.31], [-2000, code, 5]))
    assert table["Mkt"].dropna().tolist() == [0.2, -1.31]
    assert table["PnL"].tolist() == [-2000, code, 5]


def test_crsp_marks_prices_with_a_minus_and_has_codes_of_its_own(read):
    text = lines("PERMNO,date,PRC,RET", [10001] * 3, ISO, [10, -11, 12], ["C", -66.0, -0.02])
    with pytest.warns(DataWarning, match="minus before a price is CRSP's mark"):
        assert read(text)["10001"].tolist() == [10, 11, 12]
    with pytest.warns(DataWarning, match="-66 is a code"):
        assert read(text, column="RET")["10001"].tolist() == [-0.02]
    assert read(lines("date,Close", ISO, [10, -37.63, 0])).iloc[:, 0].tolist() == [10, -37.63, 0]


def test_a_long_table_gives_its_close_among_unknown_columns(read):
    text = "id,date,ticker,PRC,RETX\n1,2024-01-12,A,27.5,-0.02\n2,2024-01-12,B,38,0.01\n"
    assert read(text).iloc[0].to_dict() == {"A": 27.5, "B": 38}


def test_a_long_table_merges_repeats_only_where_they_agree(read):
    text = "date,ticker,close\n2024-01-12,A,1.5\n2024-01-12,B,2.5\n2024-01-12,B,2.5\n"
    with pytest.warns(DataWarning, match="merged 1 row"):
        assert read(text).iloc[0].to_dict() == {"A": 1.5, "B": 2.5}
    with pytest.raises(ReadError, match="'B' has two different values on 2024-01-12"):
        read(text + "2024-01-12,B,3\n")


def test_a_future_gives_its_settlement_and_a_price_of_zero_is_missing(read):
    with pytest.warns(DataWarning, match="a price of 0 counts as missing"):
        table = read(lines("Date,Close,Settle", ISO, [0, 0, 13.9], [0, 13.6, 13.96]))
    assert table.iloc[:, 0].tolist() == [13.6, 13.96]
    assert_is_spy(read(lines("Date,Close,Settle", ISO, VALUES, ["0.00"] * 3)))
    assert read(lines("Date,value", ISO, [0.25, 0, 0])).iloc[:, 0].tolist() == [0.25, 0, 0]


def test_written_dates_come_before_unix_times(read):
    rounded = [f"{time:.5E}" for time in MILLISECONDS]
    assert_is_spy(read(lines("Unix,Date,SPY", rounded, ISO, VALUES)))
    assert_is_spy(read(lines("timestamp,when,SPY", [t - 7200 for t in UNIX], ISO, VALUES)))
    with pytest.raises(ReadError, match="'1.70502E.12', have lost digits"):
        read(lines("Unix,SPY", rounded, VALUES))
    finer = read(lines("date,unix,SPY", [ISO[0]] * 3, [UNIX[0] + 60 * k for k in range(3)], VALUES))
    assert list(finer.index.minute) == [0, 1, 2]


@pytest.mark.parametrize("per_second", [1, 1000])
def test_unix_times_around_1970(read, per_second):
    days = pd.to_datetime(["1950-06-02", "1969-12-26", "1972-10-05"])
    times = per_second * (days.as_unit("s").asi8 + 14 * 3600 + 1800)
    assert list(read(lines("time,close", times, VALUES)).index) == list(days)
    with pytest.raises(ReadError, match="no column or row of dates"):
        read(lines("Date,close", [202401, 202402, 202403], VALUES))


@pytest.mark.parametrize(
    ("encoding", "header", "layout"),
    [
        ("gbk", "日期,开盘价,收盘价(元),前收盘", "%Y年%m月%d日"),
        ("big5", "日期,開盤價,收盤價,漲跌", "%Y/%m/%d"),
        ("big5", "Date,開盤,收盤,Volume", "%Y/%m/%d"),
        ("shift_jis", "データ日付,始値,終値,出来高", "%Y/%m/%d(金)"),
        ("euc_jp", "日付,始値,終値,高値", "%Y/%m/%d"),
        ("euc_kr", "일자,시가,종가,거래량", "%Y년 %m월 %d일"),
        ("utf-8", "날짜,시가,종가,고가", "%Y. %m. %d."),
        ("cp1251", "Дата,Откр,Цена,Объём", "%Y-%m-%d"),
        ("cp1250", "Data,Otwarcie,Zamknięcie,Najwyższy", "%Y-%m-%d"),
    ],
)
def test_headers_and_encodings(read, encoding, header, layout):
    dates = [date.strftime(layout) for date in DATES]
    text = lines(header, dates, [1, 2, 3], VALUES, [4, 5, 6])
    assert_is_spy(read(text.encode(encoding), encoding=encoding))
    assert_is_spy(read(text.encode(), encoding=encoding))  # the option is for other files
    if encoding != "utf-8":
        with pytest.raises(ReadError, match="--encoding .in Python, encoding="):
            read(text.encode(encoding))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize(
    "names",
    [
        ["Société Générale", "Münchener Rück", "Telefónica"],
        ["Ação", "Cotação", "Variações"],
        ["S&P 500® Index", "Nasdaq-100™", "£ “fund” – Säästö"],
    ],
)
def test_western_names_need_no_option_even_in_a_short_file(read, encoding, names):
    text = lines(",".join(["date", *names]), ISO[:1], [1.5], [2.5], [3.5])
    assert list(read(text.encode(encoding))) == names


def test_an_encoding_that_does_not_exist_or_does_not_fit(read):
    with pytest.raises(ValueError, match="`encoding` must be one such as 'gbk'; got 'chinese-ish'"):
        read(PLAIN, encoding="chinese-ish")
    with pytest.raises(ReadError, match="neither Unicode nor euc_kr"):
        read(PLAIN.replace("Close", "Clôture").encode("cp1252"), encoding="euc_kr")
    with pytest.raises(ReadError, match="--encoding"):  # UTF-8, but for one byte
        read(b"\xff title\n" + PLAIN.replace("Close", "Schluß").encode())


def make_quotes():
    rng = np.random.default_rng(0)
    close = 100 * np.exp(rng.normal(0, 0.02, 60).cumsum())
    opening = np.append(100, close[:-1]) * np.exp(rng.normal(0, 0.003, 60))
    quotes = {"o": opening, "c": close, "v": rng.integers(1000, 9000, 60)}
    quotes["h"] = np.maximum(opening, close) + rng.uniform(0, 1, 60)
    quotes["l"] = np.minimum(opening, close) - rng.uniform(0, 1, 60)
    return pd.DataFrame(quotes, pd.bdate_range("2024-01-02", periods=60)).round(2)


@pytest.mark.parametrize("order", ["ohlcv", "cohl", "chlo", "ochlv"])
@pytest.mark.parametrize("step", [1, -1])
def test_the_close_of_a_file_without_a_header(read, order, step):
    quotes = make_quotes()
    with pytest.warns(DataWarning, match=f"no header.*column {order.index('c') + 2}, the close"):
        table = read(quotes[list(order)][::step].to_csv(header=False))
    assert table["SPY"].tolist() == quotes["c"].tolist()


def test_other_files_without_a_header(read):
    quotes = make_quotes()[list("ohlcv")]
    with_unix = quotes.set_axis(quotes.index.as_unit("ms").asi8).to_csv(header=False)
    with_times = quotes.to_csv(header=False, date_format="%Y.%m.%d;16:00").replace(";", ",")
    for text in (with_unix, with_times):
        with pytest.warns(DataWarning, match="no header"):
            assert read(text)["SPY"].to_dict() == quotes["c"].to_dict()
    assert read(lines("", ISO, [10, 11, 12]))["SPY"].tolist() == [10, 11, 12]  # no row counter
    four_series = pd.DataFrame({k: k * quotes["c"] ** (1 / k) for k in (1, 2, 3, 4)})
    for table in (quotes[["c", "v"]], four_series):
        with pytest.raises(ReadError, match="no header.*--column with one of 2, 3"):
            read(table.to_csv(header=False))
    assert (
        read(quotes[["v", "c"]].to_csv(header=False), column=3)["SPY"].iloc[0]
        == quotes["c"].iloc[0]
    )


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("last_close", "VIX"),
        ("Official Close", "VIX"),
        ("open_to_close", "open_to_close"),
        ("close_to_close", "close_to_close"),
        ("high_low", "high_low"),
        ("LOW Close", "LOW"),
    ],
)
def test_a_word_of_a_field_is_no_name(read, header, name):
    assert list(read(lines(f"date,{header}", ISO, VALUES), "VIX_History.csv")) == [name]


def test_beside_a_plain_close_the_last_close_is_another_field(read):
    assert_is_spy(read(lines("date,last_close,close", ISO, [1, 2, 3], VALUES)))
    assert_is_spy(read(lines("DATE,OPEN,CLOSE\n,-,-", ISO, [1, 2, 3], VALUES)))


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_cell_in_quotation_marks_may_have_line_breaks(read, separator):
    remarks = ['"one\n""two""\n\n2024-03-01"', "", '"a, b, c\r\nd, e, f"']
    text = lines("date,remark,close", ISO, remarks, VALUES).replace(",", separator)
    assert_is_spy(read(text))
    with pytest.raises(ReadError, match="line 6, 'close': 'x' is not a number"):
        read(text.replace("1240.25", "x"))


def test_stray_quotation_marks_swallow_no_row(read):
    for remarks in (['"so', "ok", 'so"'], ['"so', "ok", '"so'], ['"so', "", ""], ['a"', "", 'b"']):
        assert_is_spy(read(lines("date,close,remark", ISO, VALUES, remarks)))
    assert_is_spy(read(lines('date,close,"remark', ISO, VALUES, ['so"', "", ""])))
    with pytest.warns(DataWarning, match="too few cells in line 2"):
        table = read(lines("date,remark,close", ISO, ['"so', 'so"', ""], VALUES))
    assert table["SPY"].to_dict() == dict(zip(DATES[1:], VALUES[1:], strict=True))
    with pytest.raises(ReadError, match="line 4, 'close'"):
        read(lines("date,close", ISO, ['"1234.5', 1240.25, '998"']))


def test_a_point_marks_thousands_under_a_decimal_comma_in_a_long_file_too(read):
    days = pd.date_range("2020-01-01", periods=400).astype(str)
    table = read("Date;Close\n" + "".join(f"{day};1.234\n" for day in days), decimal=",")
    assert set(table["SPY"]) == {1234}


RECORDS = [{"date": day, "open": 1, "close": value} for day, value in zip(ISO, VALUES, strict=True)]
BARS = [
    {"t": time, "o": 1, "h": 1, "l": 1, "c": value, "n": 9}
    for time, value in zip(MILLISECONDS, VALUES, strict=True)
]
FRAME = pd.DataFrame({"SPY": VALUES}, DATES)
DOCUMENTS = {
    "records": {"symbol": "SPY", "historical": RECORDS},
    "by date": {
        "Meta Data": {"1. Information": "Daily", "2. Symbol": "SPY"},
        "Time Series": {r["date"]: {"1. open": "1", "4. close": str(r["close"])} for r in RECORDS},
    },
    "bars": {"ticker": "SPY", "status": "OK", "results": BARS},
    "lists": {
        "chart": {
            "result": [
                {
                    "meta": {"symbol": "SPY", "validRanges": ["1d", "5d"]},
                    "timestamp": UNIX,
                    "indicators": {
                        "quote": [{"open": [1, 2, None], "close": [1, 2, 3]}],
                        "adjclose": [{"adjclose": VALUES}],
                    },
                }
            ]
        }
    },
    "header and rows": {
        "dataset": {
            "dataset_code": "SPY",
            "column_names": ["Date", "Close"],
            "data": [[day, value] for day, value in zip(ISO, VALUES, strict=True)],
        }
    },
    "values by date": {"symbol": "SPY", "closes": dict(zip(ISO, VALUES, strict=True))},
    "pairs": {"symbol": "SPY", "prices": list(zip(MILLISECONDS, VALUES, strict=True))},
    "pandas": {"SPY": dict(zip(map(str, MILLISECONDS), VALUES, strict=True))},
    "pandas split": json.loads(FRAME.to_json(orient="split", date_format="iso")),
    "pandas table": json.loads(FRAME.rename_axis("date").to_json(orient="table")),
}


@pytest.mark.parametrize("layout", DOCUMENTS)
def test_json(read, layout):
    assert_is_spy(read(json.dumps(DOCUMENTS[layout], indent=1), "download.json"))


def test_json_lines_several_tickers_and_refusals(read):
    assert_is_spy(read("\n".join(map(json.dumps, RECORDS)), "SPY.jsonl"))
    table = read(json.dumps({"bars": {"SPY": BARS, "QQQ": BARS[1:]}}))
    assert table.count().to_dict() == {"SPY": 3, "QQQ": 2}
    with pytest.raises(ReadError, match="holds no table, only 'You have made too many calls'"):
        read('{"status": "no", "Note": "You have made too many calls"}')
    with pytest.raises(ReadError, match="JSON is damaged"):
        read(json.dumps(RECORDS)[:-9])
    with pytest.raises(ReadError, match="nested too deeply"):
        read("[" * 100_000)
    with pytest.raises(ReadError, match="record 2, 'close': 'x' is not a number"):
        read(json.dumps(RECORDS).replace("1240.25", '"x"'))


def make_xls(date_mode=0):
    book = xlwt.Workbook()
    book.dates_1904 = date_mode
    sheet = book.add_sheet("Prices")
    style = xlwt.easyxf(num_format_str="DD/MM/YY")
    sheet.write(0, 0, "Date")
    sheet.write(0, 1, "Close")
    for i, (date, value) in enumerate(zip(DATES, VALUES, strict=True), 1):
        sheet.write(i, 0, date.to_pydatetime(), style)
        sheet.write(i, 1, value)
    sheet.write(4, 0, datetime(2024, 2, 2), style)
    sheet.row(4).set_cell_error(1, "#N/A!")
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_old_workbooks(read):
    assert_is_spy(read(make_xls(), "SPY.xls"))
    assert_is_spy(read(make_xls(date_mode=1), "SPY.xls"))
    with pytest.raises(ReadError, match="damaged"):
        read(make_xls()[:700])


def test_a_zip_of_one_file(read):
    extras = {"data/": "", "__MACOSX/data/._SPY.csv": "x"}
    assert_is_spy(read(zipped({"data/SPY.csv": PLAIN} | extras), "download.zip"))
    assert_is_spy(read(zipped({"export.xls": make_xls()}), "SPY.zip"))
    with pytest.raises(ReadError, match=r"2 files \(a.csv, b.csv\).*Unpack"):
        read(zipped({"a.csv": PLAIN, "b.csv": PLAIN}))


def test_a_vendor_is_one_entry(read, monkeypatch):
    text = lines("stamp,px1,px2", UNIX, [1, 2, 3], VALUES) + f"{UNIX[-1] + 86400},1,-7777\n"
    headers = {"stamp": "date", "px1": "open", "px2": "close"}
    vendor = vendors.Vendor("Ours", ({"px1", "px2"},), headers, missing_codes=(-7777,))
    monkeypatch.setattr(vendors, "VENDORS", (*vendors.VENDORS, vendor))
    with pytest.warns(DataWarning, match="-7777 is a code"):
        assert_is_spy(read(text))


def test_one_letter_headers_are_a_vendors_only_in_lower_case(read):
    ones = [[1, 2, 3]] * 3
    text = lines("o,h,l,c,t", *ones, VALUES, MILLISECONDS)
    assert_is_spy(read(text))
    assert_is_spy(read(text, column="c"))
    assert list(read(lines("date,O,H,L,C,T", ISO, *ones, VALUES, VALUES))) == list("OHLCT")


@pytest.fixture
def market(X, y):
    return pd.DataFrame({"VIX": y["index0"], "SPY": 100 * np.exp(X["asset0"].cumsum())})


def test_frames_make_the_panel_that_files_do(market, save):
    expected = load_panel(save(market.to_csv()))
    wide = market.rename_axis("ds").reset_index()
    long = wide.melt("ds", var_name="unique_id", value_name="y")
    fields = pd.concat({"Close": market, "Open": 2 * market}, axis=1)
    for sources in (
        [market],
        [wide],
        [long.sample(frac=1, random_state=0).assign(holiday=0)],
        [long.set_index(["unique_id", "ds"])],
        [pl.from_pandas(long)],
        [fields],
        [market.to_period("D")],
        [market.set_axis(market.index.strftime("%Y%m%d").astype(int))],
        [market["VIX"], save(market["SPY"].to_csv())],
    ):
        panel = load_panel(*sources)
        pd.testing.assert_frame_equal(panel.y, expected.y)
        pd.testing.assert_frame_equal(panel.X, expected.X)


def test_a_frame_is_not_changed_and_its_faults_are_named(market):
    market.iloc[7, 1] = -999
    before = market.copy()
    assert "-999 is a code" in load_panel(market).notes[0]
    assert market.equals(before)
    with pytest.raises(ReadError, match="table 2: no column or row of dates"):
        load_panel(market, market.reset_index(drop=True))
    assert load_panel(market.replace(-999, np.inf)).X.equals(load_panel(market).X)
    with pytest.raises(TypeError, match="a file's path or a DataFrame; got ndarray"):
        load_panel(market.to_numpy())


@pytest.mark.parametrize("unit", [1, 100])
def test_ready_made_returns_are_screened_in_their_unit(market, unit):
    market["SPY"] = unit * np.log(market["SPY"]).diff()
    clean = load_panel(market).X
    market.iloc[40, 1] -= unit * np.log(10)
    with pytest.warns(DataWarning, match="Repaired: SPY on 2000-02-28"):
        assert_allclose(load_panel(market).X, clean)


@pytest.mark.parametrize("on_mondays", ["VIX", "SPY"])
@pytest.mark.parametrize("ragged", [False, True])
def test_weeks_dated_on_monday_beside_weeks_dated_on_friday(market, on_mondays, ragged):
    weekly = market.resample("W-FRI").last()
    sources = {name: weekly[name] for name in weekly}
    sources[on_mondays] = weekly[on_mondays].shift(-4, "D")
    panel = load_panel(*sources.values(), ragged=ragged)
    assert list(panel.y.index) == list(weekly.index[1:])
    assert_allclose(panel.y["VIX"], weekly["VIX"][1:])
    assert_allclose(panel.X["SPY"], np.log(weekly["SPY"]).diff()[1:])


@pytest.mark.filterwarnings("ignore:VIX. late")
@pytest.mark.parametrize("n_cut", [1, 2, 4])
def test_weeks_end_with_the_index_where_prices_run_on(market, n_cut):
    panel = load_panel(market["VIX"][:-n_cut], market["SPY"], frequency="weekly", trust="VIX")
    last = market.index[-n_cut - 1]
    assert (panel.y.index[-1], panel.y["VIX"].iloc[-1]) == (last, market["VIX"][last])
    last_return = np.log(market["SPY"][last] / market["SPY"].iloc[-6])
    assert panel.X["SPY"].iloc[-1] == pytest.approx(last_return)


def test_real_downloads_with_known_faults(shared):
    folder = shared / "faults/series"
    for file, all_expected in json.loads((folder.parent / "expected.json").read_text())[
        "series"
    ].items():
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            table = read_series(folder / file, encoding="gbk" if "gbk" in file else None)
        for (_, column), expected in zip(table.items(), all_expected, strict=True):
            column = column.dropna()
            found = {"rows": len(column)}
            for end, row in (("first", 0), ("last", -1)):
                found[f"{end}_date"] = str(column.index[row].date())
                found[f"{end}_value"] = column.iloc[row]
            assert found == expected, file
    in_sydney = realized_variance(read_series(folder / "asx_utc_5min.csv"), tz="Australia/Sydney")
    assert (len(in_sydney), in_sydney.mean().item()) == (10, pytest.approx(1.7375e-05, abs=5e-10))
    in_new_york = read_series(folder / "tradingview_SPY_5min.csv")
    assert len(to_curves(in_new_york, tz="America/New_York")) == 10
    overnight = read_series(folder / "overnight_session.csv")
    assert len(to_curves(overnight, start="18:00", end="17:00")) == 20
    assert len(realized_variance(overnight, start="18:00", end="17:00")) == 20


@pytest.mark.parametrize("column", [None, "Latest"])
def test_barcharts_latest_is_the_close_and_its_files_name_the_ticker(read, column):
    rows = [f"{date},1,999,1,{value},0,+0.00%,0" for date, value in zip(ISO, VALUES, strict=True)]
    lines = ["Time,Open,High,Low,Latest,Change,%Change,Volume", *rows[::-1], '"Downloaded today"']
    assert_is_spy(read("\n".join(lines), "spy_daily_historical-data-12-21-2024.csv", column=column))


def test_the_short_french_word_for_a_close(read):
    rows = [
        f"{date}\t1\t999\t1\t{value}\t5\tEUR\t" for date, value in zip(ISO, VALUES, strict=True)
    ]
    assert_is_spy(read("\n".join(["date\touv\thaut\tbas\tclot\tvol\tdevise\t", *rows])))


def test_the_row_of_symbols_names_series_that_the_last_row_only_describes(read):
    lines = [
        "ISIN;A1;A2;A3",
        "SYMBOL;SMI;SMIC;SLIC",
        "NAME;Swiss PR;Swiss TR;Leaders TR",
        "INDEX TYPE;Price;Total Return;Total Return",
        "DATE;Close;Close;Close",
        "16.09.2024;121.5;299.75;31.25",
        "13.09.2024;120.5;298.75;30.25",
    ]
    assert read("\n".join(lines)).iloc[-1].to_dict() == {
        "SMI": 121.5,
        "SMIC": 299.75,
        "SLIC": 31.25,
    }
