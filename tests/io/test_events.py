"""A file of events."""

from datetime import timedelta, timezone

import pandas as pd
import pytest

from skdfm.io import ReadError
from skdfm.io._shared import Spelling, read_events

DATES = {"AMZN": ["2024-08-01T00:00", "2024-10-31T00:00"], "GS": ["2024-10-15T00:00"]}
FILES = {
    "plain.csv": "ticker,date\nAMZN,2024-08-01\nGS,2024-10-15\nAMZN,2024-10-31\n",
    "headerless.txt": "2024-08-01\tAMZN\n2024-10-31\tAMZN\n\n2024-10-15\tGS",
    "german.csv": "Termine\n\nSymbol;Datum\nAMZN;01.08.2024\nAMZN;31.10.2024\nGS;15.10.2024\n",
    "days.csv": "Ticker,Date,Time\nAMZN,45505,\nAMZN,45596,--\nGS,45580,TAS\n",
    "wide.csv": "AMZN,GS\n2024-08-01,2024-10-15\n2024-10-31,\n",
    "pandas.csv": ",ticker,date\n0,AMZN,2024-08-01\n1,AMZN,2024-10-31\n2,GS,2024-10-15\n",
    "records.json": (
        '[{"symbol": "AMZN", "date": "2024-08-01", "eps": 1.2}, {"symbol": "AMZN", "date": '
        '"2024-10-31", "eps": null}, {"symbol": "GS", "date": "2024-10-15", "eps": 8}]'
    ),
    "by_ticker.json": '{"AMZN": ["2024-08-01", "2024-10-31"], "GS": ["2024-10-15"]}',
}


def as_texts(path, dayfirst=None):
    events, _ = read_events([path], Spelling(dayfirst), [["AMZN"], ["BRK-B"]])
    texts = {}
    for name, (times, _) in events.items():
        for clock, offset in zip(times.clock, times.offsets, strict=True):
            time = pd.Timestamp(clock, unit="us")
            if not pd.isna(offset):
                time = time.tz_localize(timezone(timedelta(microseconds=offset)))
            texts.setdefault(name, []).append(time.isoformat(timespec="minutes"))
    return texts


@pytest.fixture
def read(tmp_path):
    def read(text, name="events.csv", dayfirst=None):
        (tmp_path / name).write_text(text)
        return as_texts(tmp_path / name, dayfirst)

    return read


@pytest.mark.parametrize("name", FILES)
def test_each_layout_gives_the_same_dates(read, name):
    assert read(FILES[name], name) == DATES


def test_a_workbook(tmp_path):
    pytest.importorskip("openpyxl")
    table = pd.DataFrame({"Symbol": ["GS"], "Earnings Date": pd.to_datetime(["2024-10-15"])})
    table.to_excel(tmp_path / "events.xlsx", index=False)
    assert as_texts(tmp_path / "events.xlsx") == {"GS": DATES["GS"]}


def test_hours_and_zones_are_kept(read):
    text = (
        'ticker,date,time\nA,2024-08-01,AMC\nA,"Oct 31, 2024 4:05 PM EDT",\nA,2025-02-06,07:30\n'
        "A,2025-05-01 09:00+05:30,BMO"
    )
    assert read(text)["A"] == [
        "2024-08-01T00:00",
        "2024-10-31T16:05-04:00",
        "2025-02-06T07:30",
        "2025-05-01T09:00+05:30",
    ]


def test_the_order_of_day_and_month_is_the_whole_files(read):
    assert read("A,01/02/2024\nB,13/02/2024")["A"] == ["2024-02-01T00:00"]
    assert read("date\n01/02/2024", dayfirst=False) == {None: ["2024-01-02T00:00"]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ticker,date\n", "it has no events"),
        ("ticker,date\nA,01/02/2024", "--dayfirst"),
        ("ticker,date\nA,2024-01-02\nB,soon", "an event of 'B': 'soon' is not a date"),
        (
            "ticker,date\nB,soon\nA,2024-01-02\nA,2024-04-02",
            "an event of 'B': 'soon' is not a date",
        ),
        ("B,soon\nA,2024-01-02\nA,2024-04-02", "an event of 'B': 'soon' is not a date"),
        ("ticker,date\nA,2024-01-02\n,2024-04-02", "has no ticker"),
        ("ticker,weight\nA,1", "No column of the events has dates"),
        ("AMZN\n", "No column of the events has dates"),
    ],
)
def test_what_cannot_be_read_is_refused(read, text, words):
    with pytest.raises(ReadError, match=f"events.csv: .*{words}"):
        read(text)


@pytest.mark.parametrize(
    ("file_name", "whose"),
    [
        ("AMZN.csv", "AMZN"),
        ("earnings_dates_brk-b (1).csv", "brk-b"),
        ("0700.HK_earnings.csv", "0700.HK"),
        ("earnings.csv", None),
        ("my dates.csv", None),
    ],
)
def test_a_files_name_may_say_whose_they_are(read, file_name, whose):
    text = 'Earnings Date,EPS\nTBD,\n"October 31, 2024 at 4 PM EDT",1.4\n'
    assert read(text, file_name) == {whose: ["2024-10-31T16:00-04:00"]}
    assert list(read("ticker,date\nGS,2024-10-15", file_name)) == ["GS"]


def test_so_may_a_symbol_beside_the_table(read):
    quarter = '{"fiscalDateEnding": "2024-09-30", "reportedDate": "2024-10-31"}'
    text = f'{{"symbol": "AMZN", "quarterlyEarnings": [{quarter}, {quarter}]}}'
    assert read(text, "query.json") == {"AMZN": ["2024-10-31T00:00"] * 2}
