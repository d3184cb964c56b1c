"""A log that a spreadsheet has saved again, and the user's own columns in it."""

import io
import json

import pandas as pd
import pytest

from skdfm.cli._log.file import Log, spacing_of
from skdfm.io._shared import Spelling

DAYS = pd.to_datetime(["2024-07-01", "2024-07-02", "2024-07-03", "2024-07-05"])
TABLE = pd.DataFrame(
    {
        "model": "modèle",
        "series": "VIX",
        "origin": DAYS[[0, 0, 1, 1]],
        "step": [1, 2, 1, 2],
        "date": DAYS[[1, 2, 2, 3]],
        "forecast": [13.381, 13.559, 12.4218, 12.5],
        "flat": [13.3, 13.3, 12.34, 12.34],
        "q0.95": [14.6, 15.25, 13.125, None],
        "pnl": [-3.5, 2.0, 0.25, -1.0],
    }
)
PLAIN = TABLE.to_csv(index=False)
SERIALS = {name: (TABLE[name] - pd.Timestamp("1899-12-30")).dt.days for name in ("origin", "date")}
SAVED = {
    "US dates": TABLE.to_csv(index=False, date_format="%m/%d/%Y").replace(",0", ","),
    "British dates": TABLE.to_csv(index=False, date_format="%d/%m/%Y"),
    "short years": TABLE.to_csv(index=False, date_format="%m/%d/%y"),
    "slashes": TABLE.to_csv(index=False, date_format="%Y/%m/%d"),
    "month names": TABLE.to_csv(index=False, date_format="%d %b %Y"),
    "serials": TABLE.assign(**SERIALS).to_csv(index=False),
    "some serials": TABLE.assign(origin=SERIALS["origin"]).to_csv(index=False),
    "German": TABLE.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y"),
    "Windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "Unicode text": TABLE.to_csv(index=False, sep="\t").encode("utf-16"),
    "a line for Excel": "sep=;\n" + TABLE.to_csv(index=False, sep=";"),
    "title and totals": f"My log\n\n{PLAIN}\nMean,,,,,12.9,12.8,,\n",
    "empty columns": PLAIN.replace("\n", ",,\n") + ",,,,,,,,,,\n",
    "moved columns": TABLE.iloc[:, ::-1].rename(columns=str.upper).to_csv(index=False),
    "whole lines quoted": "".join(f'"{line}"\n' for line in PLAIN.splitlines()),
}


@pytest.fixture
def log(tmp_path):
    def log(contents):
        path = tmp_path / "log.csv"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path

    return log


def assert_is_the_table(table):
    found = table.rename(columns={"PNL": "pnl"})[list(TABLE)].astype(TABLE.dtypes)
    pd.testing.assert_frame_equal(found, TABLE, check_exact=True)


@pytest.mark.parametrize("form", SAVED)
def test_it_is_read_and_added_to(log, form):
    path = log(SAVED[form])
    assert_is_the_table(Log(path).read()[0])
    Log(path).add(TABLE.iloc[:1, :7].assign(model="new"), 252)
    text = path.read_text().replace("My log\n", "").replace("Mean,,,,,12.9,12.8,,\n", "")
    written = pd.read_csv(io.StringIO(text), parse_dates=["origin", "date"], date_format="%Y-%m-%d")
    assert_is_the_table(written[:4])
    assert written["model"].tolist()[4:] == ["new"]


def test_a_workbook_is_read_and_not_written_over(tmp_path):
    TABLE.to_excel(path := tmp_path / "log.xlsx", index=False)
    assert_is_the_table(Log(path).read()[0])
    with pytest.raises(ValueError, match="Save it as CSV"):
        Log(path).check()


def test_the_options_of_other_files_count_only_where_the_log_is_in_doubt(log):
    assert_is_the_table(Log(log(SAVED["US dates"]), Spelling(dayfirst=True, decimal=",")).read()[0])
    path = log("model,series,origin,step,date,forecast,flat\nm,VIX,01/01/2024,1,01/02/2024,2,2")
    for dayfirst, date in ((True, "2024-02-01"), (False, "2024-01-02")):
        assert Log(path, Spelling(dayfirst)).read()[0]["date"][0] == pd.Timestamp(date)


def test_a_title_and_totals_are_written_again(log):
    path = log(SAVED["title and totals"])
    Log(path).add(TABLE.iloc[:, :8], 252)
    assert path.read_text() == f"My log\n{PLAIN}Mean,,,,,12.9,12.8,,\n"


def test_two_stray_quotation_marks_hide_no_forecast(log):
    lines = PLAIN.splitlines()
    remarks = ["remark", '"so', "", "", 'so"']
    path = log("\n".join(map(",".join, zip(lines, remarks, strict=True))))
    assert_is_the_table(Log(path).read()[0])


def test_a_remark_keeps_its_line_break_and_its_forecast_through_a_rerun(log):
    remarks = ['one\n"two", three', "", "007", "=1+1"]
    path = log(TABLE.assign(remark=remarks).to_csv(index=False))
    assert Log(path).add(TABLE.iloc[:2, :8], 252) == []
    written = pd.read_csv(path, dtype=str, keep_default_na=False)
    assert written["remark"].tolist() == remarks


def test_own_columns_are_guarded_and_their_numbers_stay_numbers(run, log, files, market):
    path = log(TABLE.assign(**{"=cmd": ["-x", "007", "-7", ""]}).to_csv(index=False))
    words = ["track", path, *files(market[["VIX"]]), "--format"]
    table = pd.read_csv(io.StringIO(run(*words, "csv")[0]), dtype=str)
    assert table["pnl"][0] == "-3.5" and table["'=cmd"].tolist()[:3] == ["'-x", "007", "-7"]
    records = json.loads(run(*words, "json")[0])
    assert [record["=cmd"] for record in records] == ["-x", "007", -7, ""]
    assert records[0]["pnl"] == -3.5


@pytest.mark.slow
def test_a_names_escape_character_stays_out_of_a_report(run, log, files, market, tmp_path):
    name = "fear\x1b[31m"
    path = log(TABLE.assign(series=name, model="a\x1bb").to_csv(index=False))
    paths = files(market[["VIX"]].rename(columns={"VIX": name}))
    _, err = run("track", path, *paths, "--report", tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "fear [31m" in page and "\x1b" not in page and "Glyph" not in err


def test_an_own_column_may_have_nearly_the_name_of_one_of_ours(log):
    own = {"Forecast %": 1, "Actual?": "no"}
    table, _ = Log(log(TABLE.assign(**own).to_csv(index=False))).read()
    assert table.iloc[0, -2:].to_dict() == own


def test_weeks_from_an_origin_late_in_its_own_week_are_still_weekly():
    mondays = pd.date_range("2024-07-08", periods=3, freq="W-MON")
    run = TABLE[:3].assign(origin=pd.Timestamp("2024-07-05"), step=[1, 2, 3], date=mondays)
    assert spacing_of(run) == "weekly" and spacing_of(TABLE) == "daily"
