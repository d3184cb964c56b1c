"""The setting `events`: its forms, its hours, its names, and the rows that it falls on."""

import numpy as np
import pandas as pd
import pytest

from skdfm._data.events.matching import asset_aliases, index_aliases, match_once
from skdfm._data.events.schedule import days_of
from skdfm.exceptions import DataWarning

TEXTS = ["2024-08-01", "2024-10-31"]
DATES = pd.to_datetime(TEXTS)
TABLE = pd.DataFrame({"ticker": "AMZN", "date": DATES})


def read(events, name="AMZN"):
    return match_once(events, asset_aliases([name]))[name]


def hours_of(schedule):
    sides = [schedule.is_before_close, schedule.is_after_close]
    return np.select(sides, ["before", "after"], "unknown").tolist()


FORMS = {
    "table": TABLE,
    "text": {"AMZN": TEXTS},
    "another spelling": {"amzn US Equity": DATES.date},
    "a set": {"AMZN": set(DATES)},
    "newest first, twice": pd.concat([TABLE, TABLE])[::-1],
    "month first": {"AMZN": ["8/1/2024", "10/31/2024"]},
    "day first": {"AMZN": ["01.08.2024", "31.10.2024"]},
    "midnight in UTC": {"AMZN": DATES.tz_localize("UTC")},
    "numbers": TABLE.assign(date=[20240801, 20241031]),
    "dates alone": TEXTS,
    "by ticker": TABLE.set_index("ticker")["date"],
    "by date": TABLE.set_index("date")["ticker"],
    "grouped": TABLE.groupby("ticker")["date"].apply(list),
    "pairs": [("AMZN", text) for text in TEXTS],
    "records": TABLE.to_dict("records"),
    "columns": TABLE.to_dict("list"),
    "a column a ticker": pd.DataFrame({"AMZN": [*DATES, pd.NaT]}),
    "a vendor's": pd.DataFrame(
        {"name": "Amazon", "symbol": "AMZN", "fiscalDateEnding": "2024-06-30", "reportDate": TEXTS}
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_dates(form):
    schedule = read(FORMS[form])
    assert schedule.to_index().tolist() == DATES.tolist()
    assert hours_of(schedule) == ["unknown"] * 2


def test_a_polars_table():
    table = pytest.importorskip("polars").DataFrame({"ticker": ["AMZN"] * 2, "date": TEXTS})
    assert read(table).to_index().tolist() == DATES.tolist()


@pytest.mark.parametrize(
    ("name", "written", "day", "side"),
    [
        ("AMZN", "2024-10-31 07:00", "2024-10-31", "before"),
        ("AMZN", "2024-10-31 15:59", "2024-10-31", "before"),
        ("AMZN", "2024-10-31 4:00 PM", "2024-10-31", "after"),
        ("AMZN", "2024-11-29 13:30", "2024-11-29", "after"),  # a half day
        ("AMZN", "2024-10-31T19:00Z", "2024-10-31", "before"),
        ("AMZN", pd.Timestamp("2024-11-01 05:05", tz="Asia/Tokyo"), "2024-10-31", "after"),
        ("ACME", "2024-10-31 16:05-04:00", "2024-10-31", "after"),
        ("ACME", "2024-10-31 08:00", "2024-10-31", "before"),
        ("ACME", "2024-10-31 15:30", "2024-10-31", "unknown"),  # Tokyo has closed, New York not
    ],
)
def test_an_hour_is_held_against_the_close(name, written, day, side):
    schedule = read({name: written}, name)
    assert schedule.to_index().tolist() == [pd.Timestamp(day)]
    assert hours_of(schedule) == [side]


def test_a_column_of_hours_may_have_a_calendars_words():
    words = ["BMO", "time-after-hours", "Before Market Open", "16:30", "time-not-supplied", None]
    table = pd.DataFrame({"date": pd.date_range("2020", periods=6, freq="QS"), "time": words})
    assert hours_of(read(table)) == ["before", "after", "before", "after", "unknown", "unknown"]


def test_an_hour_in_utc_says_nothing_of_an_unknown_exchange():
    with pytest.warns(DataWarning, match="timed in UTC.* only their dates"):
        assert hours_of(read({"ACME": "2024-10-31T19:00Z"}, "ACME")) == ["unknown"]


def test_one_event_that_is_given_twice_counts_once():
    assert hours_of(read(["2024-10-31", "2024-10-31 16:05"])) == ["after"]
    with pytest.warns(DataWarning, match="such as 2024-11-01, follow another"):
        assert len(read(["2024-11-01", "2024-10-31"]).days) == 1


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ("earnings.csv", "Read a file first"),
        ({"AMZN": ["soon"]}, "'soon', which is no date"),
        ({"AMZN": ["2024-10"]}, "'2024-10', which is no date"),
        ({"AMZN": ["2024-02-30"]}, "which is no date"),
        ({"AMZM": TEXTS}, "'AMZM' match no series"),
        ({"AMZM": TEXTS, "SPY": TEXTS}, "'AMZM' match no series .*, and 'AMZN' has none"),
        (TABLE.rename(columns={"date": "fiscalDateEnding"}), "end the fiscal periods"),
        ({"AMZN": ["2024-06-30", "2024-09-30"]}, "ends of fiscal quarters"),
        ({"AMZN": pd.date_range("2023-01", periods=4, freq="3ME")}, "ends of fiscal quarters"),
        ({"AMZN": pd.date_range("2023-04", periods=4, freq="13W-SAT")}, "ends of fiscal quarters"),
        ({"AMZN": ["01/02/2024"]}, "the day or the month first"),
        (TABLE.assign(ticker=["AMZN", None]), "has no ticker"),
        (TABLE.assign(date="x").rename(columns={"date": "x"}), "No column of the events has dates"),
        (TABLE.assign(a=DATES, b=DATES).drop(columns="date"), "several columns of dates"),
        (TABLE.assign(a="x").rename(columns={"ticker": "b"}), "which column .* has the tickers"),
        (TEXTS, "no ticker, and there are 2 series"),
    ],
)
def test_what_cannot_be_read_is_refused(events, words):
    with pytest.raises(ValueError, match=words):
        match_once(events, asset_aliases(["AMZN", "SPY"]))


def test_an_index_takes_its_own_and_its_underlyings_events_and_no_namesakes():
    events = {"AMZN": TEXTS[0], "VXAZN": TEXTS[1], "ACME": TEXTS, "CL": TEXTS, "ES": TEXTS}
    aliases = index_aliases(["VXAZN", "mine", "OVX", "VIX"], {"mine": "ACME", "OVX": "CL=F"})
    with pytest.warns(DataWarning, match="'CL', 'ES' match no series"):
        found = match_once(events, aliases)
    assert {name: len(schedule.days) for name, schedule in found.items()} == {"VXAZN": 2, "mine": 2}


@pytest.mark.parametrize(
    ("spacing", "written", "first", "second"),
    [
        ("B", "2024-10-31", "2024-10-31", "2024-11-01"),
        ("B", "2024-11-01 17:00", "2024-11-04", "2024-11-04"),
        ("B", "2024-11-01 08:00", "2024-11-01", "2024-11-01"),
        ("B", "2024-11-02", "2024-11-04", "2024-11-04"),
        ("W-FRI", "2024-10-31", "2024-11-01", "2024-11-01"),
        ("W-FRI", "2024-11-01", "2024-11-01", "2024-11-08"),
        ("W-SUN", "2024-11-01 17:00", "2024-11-10", "2024-11-10"),
        ("W-MON", "2024-10-31", "2024-10-28", "2024-11-04"),  # Yahoo's weeks, or Mondays' closes
    ],
)
def test_the_rows_that_may_show_an_event(spacing, written, first, second):
    dates = pd.date_range("2024-06-01", "2024-12-31", freq=spacing)
    schedule = read(["2020-01-02", written, "2026-01-02"])
    rows = schedule.rows_among(days_of(dates), 252 if spacing == "B" else 52)
    assert rows.first.tolist() == [-1, dates.get_loc(first), len(dates)]
    assert rows.second.tolist() == [-1, dates.get_loc(second), len(dates)]


@pytest.mark.parametrize(
    ("later", "end", "is_missing"),
    [
        ([], "2024-10-23", False),
        ([], "2024-10-24", True),  # a week before it is due
        (["2024-11-07"], "2024-10-31", False),  # it is known to be late
        (["2025-01-30"], "2024-10-31", True),  # a quarter was skipped
        (["2024-12-05"], "2024-11-20", False),
    ],
)
def test_a_date_that_is_due_and_not_given_is_a_warning(later, end, is_missing, recwarn):
    (day,) = days_of(pd.DatetimeIndex([end]))
    due = read(["2024-02-01", "2024-05-02", "2024-08-01", *later]).due_after(day)
    if due is not None:
        due.warn_if_within("A", day)
    texts = [str(warning.message) for warning in recwarn]
    assert ["stop on 2024-08-01" in text for text in texts] == [True] * is_missing


def test_the_next_event_is_due_at_the_latest_rhythm():
    days = np.cumsum([30] * 13 + [91] * 12)
    schedule = read(pd.Timestamp("2019-01-01") + pd.to_timedelta(days, "D"))
    last = schedule.days[-1]
    due = schedule.due_after(last)
    assert due.days[due.chances.argmax()] == last + 91
    assert due.chances @ due.days == pytest.approx(last + 91)


def test_only_the_event_of_a_year_before_counts_three_times():
    days = 91 * np.arange(8) + [-3, 0, 0, 0, 3, 0, 0, 0]
    schedule = read(pd.Timestamp("2022-02-03") + pd.to_timedelta(days, "D"))
    due = schedule.due_after(schedule.days[-1])
    chances = pd.Series(due.chances, due.days - due.usual_day)
    # The events weigh 10 in all, and each one's own day has 1 of its 1.8.
    assert chances.loc[[-3, 0, 3]].tolist() == pytest.approx([1 / 18, 6 / 18, 3 / 18])


@pytest.mark.parametrize(
    ("name", "cell", "word", "day", "side"),
    [
        ("0700.HK", "2024-08-14 04:30:00-04:00", "", "2024-08-14", "after"),
        ("0700.HK", "2024-08-13 23:45:00-04:00", "", "2024-08-14", "before"),
        ("ASX:BHP", "2024-08-26 18:30:00-04:00", "", "2024-08-27", "before"),
        ("MC.PA", "2024-07-23 11:45:00-04:00", "", "2024-07-23", "after"),
        ("AMZN", "2025-02-06 20:00:00Z", "", "2025-02-06", "after"),
        ("NVDA", "2025-02-26 15:00:00-05:00", "", "2025-02-26", "after"),
        ("AMZN", "2025-02-06 15:00", "", "2025-02-06", "before"),
        ("AMZN", "2025-02-06 10:00:00-05:00", "AMC", "2025-02-06", "after"),
        ("AMZN", "2025-02-07 01:00:00Z", "AMC", "2025-02-06", "after"),
        ("NVDA", "2025-02-26 21:00:00Z", "BeforeMarket", "2025-02-26", "before"),
        ("AMZN", "2024-10-30 20:00:00-04:00", "", "2024-10-31", "unknown"),
        ("AMZN", "October 31, 2024 at 4 PM EDT", "", "2024-10-31", "after"),
        ("AMZN", "Oct 31, 2024, 7 AMEDT", "", "2024-10-31", "before"),
        ("AMZN", "2024-10-31", "1 PM", "2024-10-31", "before"),
        ("AMZN", "2024-09-30 AMC", "", "2024-09-30", "after"),
    ],
)
def test_an_hour_is_put_on_the_exchanges_clock_and_a_word_wins(name, cell, word, day, side):
    schedule = read(pd.DataFrame({"Earnings Date": [cell], "Call Time": [word]}), name)
    assert schedule.to_index().tolist() == [pd.Timestamp(day)]
    assert hours_of(schedule) == [side]


OTHER_DAYS = ["2024-05-22", "2024-09-12"]
PERIOD_ENDS = ["2024-06-30", "2024-09-30"]


@pytest.mark.filterwarnings("ignore:Passed over 2 rows")
@pytest.mark.parametrize(
    "columns",
    [
        {"date": [*TEXTS, *OTHER_DAYS], "Event Type": ["Earnings", "Earnings", "Meeting", "Call"]},
        {"filingDate": [*TEXTS, *OTHER_DAYS], "form": ["10-Q", "10-K", "4", "8-K"]},
        {
            "filingDate": [*TEXTS, *OTHER_DAYS],
            "form": "8-K",
            "items": ["2.02", "2.02,9.01", "5.07", ""],
        },
        {"reportDate": PERIOD_ENDS, "filingDate": TEXTS, "primaryDocument": "amzn.htm"},
        {"fiscalDateEnding": PERIOD_ENDS, "reportDate": TEXTS},
        {"period_end": PERIOD_ENDS, "date": TEXTS, "currency": "USD"},
        {"date": ["TBD", *TEXTS, None, "-"]},
        {"date": TEXTS, "type": ["FOMC", "CPI"]},
    ],
)
def test_only_the_days_of_announcements_are_taken(columns):
    assert read(pd.DataFrame(columns)).to_index().tolist() == DATES.tolist()
