"""The advice in a refusal or a warning leads to the right result, beside other files too."""

import io
import zipfile

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm.io import load_panel
from tests.market import make_market

MARKET = make_market()
SHORT = MARKET["2024-07-01":"2024-07-12"]
VIX = SHORT["VIX"].round(2)
SPY = (10 * SHORT["SPY"]).round()
US_DATES = MARKET["VIX"].round(2)[:"2024-07-12"].to_csv(date_format="%m/%d/%Y")


def fields(closes, *titles):
    return pd.DataFrame({title: closes + k for k, title in enumerate(titles)}).to_csv()


#: The files of VIX and SPY, the advice, and the words that follow it.
CASES = {
    "order of dates": (
        US_DATES,
        SPY.to_csv(date_format="%d/%m/%Y"),
        "--dayfirst",
        ["--dayfirst"],
    ),
    "decimal mark": (
        US_DATES,
        (SPY * 10).map("{:,.0f}".format).str.replace(",", ".").to_csv(sep=";"),
        "--decimal",
        ["--decimal", ","],
    ),
    "one unknown header": (
        fields(VIX, "Mid", "Open", "High"),
        fields(SPY, "Mid", "Open", "High"),
        "--column with one of 'Mid'",
        ["--column", "Mid"],
    ),
    "two unknown headers": (
        fields(VIX, "Bid", "Open", "High"),
        fields(SPY, "Ask", "Open", "High"),
        "--column with one of 'Bid'",
        ["--column", "Bid", "--column", "Ask"],
    ),
    "no header": (
        VIX.to_csv(),
        fields(SPY, "a", "b").partition("\n")[2],
        "--column with one of 2, 3",
        ["--column", "2"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_an_option_that_one_file_needs_does_not_break_the_other(run, save, case):
    index, price, advice, words = CASES[case]
    paths = [save(index, "VIX.csv"), save(price, "SPY.csv")]
    assert advice in run("read", *paths, status=2)[1]
    out, _ = run("read", *paths, *words, "--format", "csv")
    table = pd.read_csv(io.StringIO(out)).pivot(index="date", columns="series", values="value")
    table = table.dropna()
    assert table.index.tolist() == VIX.index.astype(str).tolist()
    assert_allclose(table["VIX"], VIX)
    assert_allclose(table["SPY"], SPY * (10 if case == "decimal mark" else 1))


def test_a_column_that_no_file_has_is_still_refused(run, save):
    paths = [save(fields(VIX, "Bid", "Open"), "VIX.csv"), save(fields(SPY, "Bid", "Open"))]
    words = ["--column", "Bid", "--column", "Aks"]
    assert "there is no column 'Aks'" in run("read", *paths, *words, status=2)[1]


def test_a_column_that_continues_in_another_file_keeps_its_name(save):
    fear = MARKET["VIX"].rename("fear")
    paths = [save(fear[:80].to_csv(), "old.csv"), save(fear[70:].to_csv(), "new.csv")]
    assert_allclose(load_panel(*paths, column="fear", indexes="fear").y["fear"], fear)


@pytest.mark.parametrize(("name", "series"), [("AAPL", "VIX"), ("XYZ", "SPY")])
def test_a_price_that_is_named_as_the_index_is_refused(run, save, name, series):
    """The first is known by its name, and the second by its calm."""
    closes = MARKET[series] ** (1 if name == "AAPL" else 0.3)
    path = save(closes.rename("Close").to_csv(), f"{name}.csv")
    assert "Prices are not forecast" in run("forecast", path, status=2)[1]
    assert f"{name} looks like a price" in run("forecast", path, "--index", name, status=2)[1]
    assert name in run("forecast", path, "--index", name, "--trust", name)[0]
    assert load_panel(closes.rename(f"{name} volatility")).warnings == []


def test_an_open_document_is_not_to_be_unpacked(run, save):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in ("mimetype", "content.xml"):
            archive.writestr(name, "")
    assert "Save it as .xlsx or CSV" in run("read", save(buffer.getvalue()), status=2)[1]
