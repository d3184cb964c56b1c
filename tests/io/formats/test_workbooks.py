"""What a workbook's cells do not show."""

import io

import openpyxl
import pandas as pd
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from skdfm.exceptions import DataWarning
from skdfm.io import ReadError

ROWS = [["Date", "Close"], [44183, 24.09], [44184, 18.36]]


def xlsx(rows, **settings):
    book = openpyxl.Workbook()
    for name, value in settings.items():
        setattr(book, name, value)
    for row in rows:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xls_from_1904(rows):
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("closes")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_day_numbers_count_from_the_workbooks_own_year(read):
    assert read(xlsx(ROWS)).index[-1] == pd.Timestamp("2020-12-19")
    for content in (xlsx(ROWS, epoch=CALENDAR_MAC_1904), xls_from_1904(ROWS)):
        assert read(content).index[-1] == pd.Timestamp("2024-12-20")


def test_formulas_that_were_never_calculated_are_named(read):
    with pytest.raises(ReadError, match="formulas were never calculated.*save it again"):
        read(xlsx([["Date", "Close"], ["2024-12-19", "=20+4"], ["2024-12-20", "=B2-6"]]))
    with pytest.warns(DataWarning, match="formulas were never calculated"):
        table = read(xlsx([["Date", "Close"], ["2024-12-19", 24.0], ["2024-12-20", "=B2-6"]]))
    assert table["SPY"].tolist() == [24.0]


def test_a_sheet_is_measured_by_its_values_before_it_is_read(read):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.active["XFD1"].number_format = "0.00"
    book.active["A5000"].number_format = "0.00"
    book.save(buffer := io.BytesIO())
    assert read(buffer.getvalue())["SPY"].tolist() == [24.09, 18.36]
    book.active["XFD5000"] = 1
    book.save(buffer := io.BytesIO())
    with pytest.raises(ReadError, match="limit of 50,000,000 cells, with 81,920,000"):
        read(buffer.getvalue())


def test_of_several_sheets_the_one_with_the_most_numbers_is_read(read):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 2024])
    sheet = book.create_sheet("Closes")
    for row in [
        ["Prices"],
        ["Ticker", "2024-12-19", "2024-12-20"],
        ["VIX", 24.09, 18.36],
        ["Ours"],
    ]:
        sheet.append(row)
    book.save(buffer := io.BytesIO())
    with pytest.warns(DataWarning, match="read the sheet 'Closes'.*and not Sheet"):
        assert read(buffer.getvalue()).iloc[-1].to_dict() == {"VIX": 18.36}
