"""Amounts and their units, as brokers, spreadsheets and people write them."""

import pandas as pd
import pytest

from skdfm.io import ReadError, load_holdings, load_prices
from tests.io.holdings.conftest import CLOSES, usual_prices, values_of, weights_of

BROKER = """\
"Positions for account 123 as of 09:15 PM ET, 2024/06/28"

"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","% of Acct","Type",
"spy","S&P 500, the fund","1,200","$500.00","$600,000.00","48%","Cash",
"IEF","Treasuries","4,000","$100.00","$400,000.00","32%","Cash",
"SPAXX**","Held in money market","--","--","$250,000.00","20%","Cash",
"Account Total","--","--","--","$1,250,000.00","--","--",

"The data in this file is for information alone."
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("SPY,0.6\nIEF,0.4\n", None),
        ("SPY;0,6\r\nIEF;0,4\r\n", None),
        ("SPY 60%\nIEF 40%\nTotal 100%\n", None),
        ("SPY,60\nIEF,40\n", None),
        ('{"SPY": 0.3, "IEF": 0.4, "SPY": 0.3}', None),
        ('{"SPY": "60%", "IEF": "40%"}', None),
        ('Symbol,Description,Weight\nSPY,"Stocks\nCUSIP: 78462",0.6\nIEF,"Bonds\n7",0.4\n', None),
        ("SPY,IEF\n0.6,0.4\n", None),
        (",0\nSPY,0.6\nIEF,0.4\n", None),
        ("My portfolio\n\nName,Ticker,Weight (%)\nStocks,SPY,60\nBonds,IEF,40\n,,100\n", None),
        ("Ticker,Weight %\nSPY,0.6\nIEF,0.4\n", None),
        ("variable,value\nSPY,0.6\nIEF,0.4\nGONE,0\n", None),
        ("Holding,Value\nTicker,Weight\nSPY,0.6\nIEF,0.4\n", None),
        ('[{"ticker": "SPY", "weight": 0.6}, {"ticker": "IEF", "weight": 0.4}]', None),
        ("SPY,$6000\nIEF,$4000\n", 10_000),
        ("Symbol\tShares\tCost basis\nSPY\t10\t1\nIEF\t40\t2\nSPY US Equity\t2\t3\n", 10_000),
        (
            "Papier;Stück;Wert in USD\nSPY;12;6.000,00 $\nIEF;40;4.000,00 $\nSumme;;10.000,00 $\n",
            10_000,
        ),
    ],
)
def test_sixty_forty_in_any_form(read, text, value):
    holdings = read(text)
    assert weights_of(holdings) == pytest.approx({"SPY": 0.6, "IEF": 0.4})
    assert holdings.value == pytest.approx(value)


def test_a_workbook_and_a_json_object(read, tmp_path):
    weights = {"SPY": 0.6, "IEF": -0.4}
    assert weights_of(read('{"SPY": 0.6, "IEF": -0.4}', name="weights.json")) == weights
    pytest.importorskip("openpyxl")
    pd.Series(weights, name="Weight").to_excel(tmp_path / "weights.xlsx")
    assert weights_of(load_holdings(tmp_path / "weights.xlsx", usual_prices(), value=5)) == weights


def test_a_brokers_cash_counts_in_the_value_and_its_total_does_not(read):
    holdings = read(BROKER)
    assert (weights_of(holdings), holdings.value) == ({"SPY": 0.48, "IEF": 0.32}, 1_250_000)
    said = " ".join(holdings.notes)
    assert "taken as cash: 'SPAXX**'" in said and "line 7, as a total" in said
    assert weights_of(read(BROKER, value=2e6)) == {"SPY": 0.3, "IEF": 0.2}


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Value\nSPY,300\nIEF,(100)\n",
        "Ticker,Side,Value\nSPY,Long,300\nIEF,Short,100\n",
        "Ticker,Quantity,Value\nSPY,0.6,300\nIEF,-1,100\n",
    ],
)
def test_a_short_position_in_any_form(read, text):
    assert weights_of(read(text)) == {"SPY": 1.5, "IEF": -0.5}


def test_a_book_that_nets_to_nothing_is_measured_by_its_size(read):
    holdings = read("Ticker,Value\nSPY,100\nIEF,-100\n")
    assert (weights_of(holdings), holdings.value) == ({"SPY": 0.5, "IEF": -0.5}, 200)


def test_names_are_matched_in_any_spelling_but_not_across_scripts(read):
    assert weights_of(read("brk.b_us,0.5\n東証,0.5\n")) == {"BRK-B": 0.5, "東証": 0.5}
    with pytest.raises(ReadError, match="no file has prices for '上海'"):
        read("上海,1\n")


def test_shares_are_worth_their_traded_close_on_the_day_asked_for(read):
    table = pd.DataFrame({"SPY Close": 1.25 * CLOSES["SPY"], "SPY Adj Close": CLOSES["SPY"]})
    prices = load_prices(table, asof=CLOSES.index[-5])
    value = read("Ticker,Shares\nSPY,8\n", prices).value
    assert value == pytest.approx(10 * CLOSES["SPY"].iloc[-5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SPY,0.6\nQQQ,0.3\nVIX,0.1\n", "prices for 'QQQ', 'VIX'.*VIX is a volatility index"),
        ("Ticker,Name,Value\nSPY,a,5\nCOWZ,US Cash Cows,5\n", "no file has prices for 'COWZ'"),
        ("Name,Value\nSPY,500\nTotal Bond,200\n", "line 3: 'Total Bond' has no prices"),
        ("SPY,100\nIEF,200\n", "add up to 300, which does not show their unit"),
        ("Ticker,Weight (%)\nSPY,2\nIEF,3\n", "add up to 5, which does not show their unit"),
        ("SPY,60%\nIEF,0.4\n", "some amounts have a % sign"),
        ("Ticker,Weight\nSPY,0.6\nIEF,\n", "line 3: 'IEF' has '' for an amount"),
        ("Ticker,Weight\nSPY,0.6\nqqq,\n", "line 3: 'qqq' has '' for an amount"),
        ("Ticker,Weight\nSPY,1,5\n", "line 2 has 3 cells"),
        ("Ticker,Price\nSPY,0.6\n", "no header says that a column of numbers"),
        ('Ticker,Shares\nSPY,"1,000"\n', "decimals or thousands"),
        ("Ticker,Weight\n", "no row has a name and an amount"),
        ("Ticker,Weight\nCash,100%\n", "nothing with prices is held"),
    ],
)
def test_what_would_need_a_guess_is_refused(read, text, message):
    with pytest.raises(ReadError, match=f"holdings.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    "weights",
    [
        {"SPY": 0.6, "IEF": 0.4},
        pd.Series({"SPY": 0.6, "IEF": 0.4}),
        pd.DataFrame({"weights": {"SPY": 0.6, "IEF": 0.4}}),
        pd.DataFrame({"Ticker": ["SPY", "IEF"], "Shares": [12, 40]}, index=[2023, 2024]),
    ],
)
def test_a_table_in_memory(weights):
    holdings = load_holdings(weights, CLOSES[["SPY", "IEF"]], value=10_000)
    assert values_of(holdings) == pytest.approx({"SPY": 6000, "IEF": 4000})


def test_the_table_has_each_position_and_the_files_other_texts(read):
    text = (
        "Account,Symbol,Sector,Quantity,Cost,kind\n"
        "Joint,SPY,Stocks,6,1,a\nIRA,SPY,Stocks,6,2,a\nIRA,IEF,,30,3,b\nIRA,Cash,,1000,,\n"
    )
    holdings = read(text)
    assert (holdings.value, holdings.currency) == (pytest.approx(10_000), "USD")
    expected = {
        "series": ["SPY", "IEF", "USD cash"],
        "kind": ["asset", "asset", "cash"],
        "quantity": [12, 30, 1000],
        "currency": ["USD"] * 3,
        "value": pytest.approx([6000, 3000, 1000]),
        "exposure": pytest.approx([6000, 3000, 1000]),
        "weight": pytest.approx([0.6, 0.3, 0.1]),
        "name": ["SPY", "IEF", "Cash"],
        "Account": ["IRA, Joint", "IRA", "IRA"],
        "Sector": ["Stocks", "", ""],
        "kind in the file": ["a", "b", ""],
    }
    assert holdings.table.to_dict("list") == expected
    assert list(holdings.table) == list(expected)
