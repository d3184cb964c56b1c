"""Every row counts once: sides, trades, lots, dates, totals and several tables."""

import numpy as np
import pandas as pd
import pytest

from skdfm.io import ReadError, load_holdings, load_prices
from tests.io.holdings.conftest import CLOSES, LAST_CLOSES, usual_prices, values_of

LONG_AND_SHORT = {"SPY": 5000, "IEF": -2000}
BOTH_LONG = {"SPY": 5000, "IEF": 2000}
WITH_CASH = BOTH_LONG | {"USD cash": 300}
TWO_DAYS = (
    "{},Symbol,Shares,{}\n2024-06-27,SPY,2,500\n2024-06-27,IEF,2,100\n"
    "2024-06-28,SPY,{},500\n2024-06-28,IEF,1,100\n"
)
SPY_AT = CLOSES["SPY"].round(2)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Position,Quantity\nSPY,Long,10\nIEF,Short,20\n",
        "Symbol,Side,Quantity\nSPY,Buy,10\nIEF,Sell Short,20\n",
        "Symbol,Side,Quantity\nSPY,B,10\nIEF,S,20\n",
        "Symbol,L/S,Quantity,Value\nSPY,L,10,5000\nIEF,S,-20,2000\n",
        "Symbol,Type,Quantity\nSPY,Margin,10\nIEF,Short,20\n",
        "Symbol,Quantity,Value\nSPY,10,5000\nIEF,20,(2000)\n",
        "Symbol,Value\nLong positions,\nSPY,5000\nShort positions,\nIEF,2000\nTotal short,2000\n",
        "Shorts\nSymbol,Quantity\nIEF,20\n\nLongs\nSymbol,Quantity\nSPY,10\n",
        "Symbol,Side,Quantity\nSPY,Long,14\nIEF,Short,20\nSPY,Short,4\n",
        "Date,Action,Symbol,Quantity\n2024-06-03,Buy,SPY,10\n2024-06-03,Sell Short,IEF,25\n"
        "2024-06-04,Buy to Cover,IEF,5\n",
    ],
)
def test_a_short_however_it_is_marked(read, text):
    assert values_of(read(text)) == pytest.approx(LONG_AND_SHORT)


@pytest.mark.parametrize(
    "text",
    [
        # Trades.
        "Symbol,Current Price,Trade Date,Quantity,Transaction Type\n"
        "SPY,500,20240301,16,BUY\nSPY,500,20240502,6,SELL\nIEF,100,20240301,20,\nAAPL,200,,,\n",
        "Action,Time,Ticker,No. of shares,Total\nMarket buy,2024-03-01 15:00,SPY,10,1\n"
        "Dividend (Ordinary),2024-04-01 12:00,SPY,10,1\nLimit buy,2024-03-01 15:01,IEF,20,1\n"
        "Market buy,2024-03-01 15:02,GONE,0.3,1\nMarket sell,2024-03-04 15:00,GONE,0.1,1\n"
        "Market sell,2024-03-05 15:00,GONE,0.2,1\n",
        # Lots.
        "Symbol,Quantity,LevelOfDetail\nSPY,4,LOT\nSPY,10,SUMMARY\nSPY,6,LOT\nIEF,20,LOT\n",
        "Symbol,Row,Value\nSPY,Position,5000\nSPY,Tax lot,5000\nIEF,Position,2000\n",
        "Symbol,Date Acquired,Quantity\nSPY,Various,10\nSPY,1/2/2020,4\nSPY,1/3/2021,6\n"
        "IEF,1/2/2020,15\nIEF,,5\n",
        "Symbol,Quantity,Value\nSPY,10,5000\n 03/14/2020,4,2000\n 03/15/2021,6,3000\nIEF,20,2000\n",
        "Symbol,Holding Period,Quantity\nSPY,Long,4\nSPY,Short,6\nIEF,Short,20\n",
        # Dates.
        "Date,Ticker,Shares\n2024-06-28,SPY,10\n2024-06-28,IEF,20\n"
        "2024-06-27,SPY,1\n2024-06-27,IEF,2\n2024-06-27,GONE,3\n",
        "As Of,Ticker,Shares\n27.06.2024,AAPL,1\n28.06.2024,SPY,10\n28.06.2024,IEF,20\n",
        "Date,Ticker,Shares\n2023-01-05,SPY,10\n2024-06-03,IEF,20\n",
        "Purchase Date,Ticker,Shares\n2023-01-05,SPY,4\n2024-06-03,SPY,6\n2024-06-03,IEF,20\n",
        "Trade Date,Ticker,Shares,Price\n2023-01-05,SPY,10,380\n2023-01-05,IEF,20,70\n",
        # Totals.
        "Account,Symbol,Price,Value\nA,SPY,500,5000\nA,IEF,100,2000\nTotal,,600,7000\n",
        "Symbol,Value\nTotal,7000\nSPY,5000\nIEF,2000\n",
        "Symbol,Value\nSPY,5000\nTotal stocks,5000\nIEF,2000\nTotal bonds,2000\nGrand Total,7000\n",
        "Symbol,Value\nSPY,3000\nSPY,2000\nSPY Total,5000\nIEF,2000\nIEF Total,2000\n",
        "Symbol,Sector,Value\nSPY,Growth,3000\nIEF,Safe,2000\nSPY,Growth,2000\n"
        "Total Growth,,5000\n,Safe,2000\n",
        # Columns that say nothing of what is held.
        "Benchmark,Symbol,Shares\nAAPL,SPY,10\nBA,IEF,20\n",
        "Symbol,Class,Rating,Shares\nSPY,S,Sell,10\nIEF,A,Buy,20\n",
        "Symbol,Shares,Status\nSPY,10,Open\nIEF,20,Open\nAAPL,5,Closed\n",
        "Symbol,Value ($000s)\nSPY,5\nIEF,2\n",
        "Symbol,Value,Share\nSPY,5000,1%\nIEF,2000,1%\nCash,--,0%\nNo advice, and no offer\n",
        # Tables.
        "IRA\nSymbol,Quantity\nSPY,4\nIEF,20\n\nJoint\nSymbol,Quantity\nSPY,6\n",
        "Stocks\nSymbol,Shares,Price\nSPY,10,500\n\nBonds\nTicker,Market Value\nIEF,2000\n",
        "Symbol,Shares\nSPY,10\nIEF,20\n\nTrade Date,Action,Symbol,Shares\n2024-06-03,Buy,SPY,2\n",
        "Account,Total Value\nIRA,7000\n\nSymbol,Shares\nSPY,10\nIEF,20\n",
    ],
)
def test_each_holding_counts_once(read, text):
    assert values_of(read(text)) == pytest.approx(BOTH_LONG)


STATEMENT = """\
Statement,Header,Field Name,Field Value
Statement,Data,Period,"June 1, 2024 - June 28, 2024"
Account Information,Data,Base Currency,USD
Net Asset Value,Header,Asset Class,Prior Total,Current Total
Net Asset Value,Data,Cash ,900,300
Net Asset Value,Data,Total,7900,7300
Performance,Header,Symbol,Quantity,Gain
Performance,Data,SPY,3,1
Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Value
Open Positions,Data,Summary,Stocks,USD,SPY,10,1,5000
Open Positions,Data,Lot,Stocks,USD,SPY,10,,5000
Open Positions,Data,Summary,Stocks,USD,IEF,20,1,2000
Open Positions,Total,,Stocks,USD,,,,7000
Trades,Header,Symbol,Date/Time,Quantity,T. Price,Proceeds
Trades,Data,SPY,"2024-06-28, 10:00:00",5,500,-2500
"""


@pytest.mark.parametrize(
    "text",
    [
        STATEMENT,
        "Stock value:,7000\nTotal cash:,300\n\nCode,Units held\nSPY,10\nIEF,20\n",
        "Account,Cash Balance,Gain\nIRA,300,7\n\nSymbol,Shares\nSPY,10\nIEF,20\n",
        "Cash,200\n\nSymbol,Shares\nSPY,10\nIEF,20\nVMFXX,100\n",
        "Cash,300\n\nSymbol,Shares\nSPY,10\nIEF,20\nVMFXX,300\n",
        "Symbol,Quantity\nSPY,10\nIEF,20\nCurrencyPrimary,EndingCash\nBASE,301\nUSD,300\n",
        '{"cash": 300, "positions": [{"symbol": "SPY", "qty": 10}, {"symbol": "IEF", "qty": 20}]}',
        "Cash,900\n\nSymbol,Shares\nSPY,10\nIEF,20\nCash,300\n",
        "Symbol,Quantity,Transaction Type\n$$CASH_TX,500,DEPOSIT\n$$CASH_TX,200,WITHDRAWAL\n"
        "SPY,10,BUY\nIEF,20,BUY\n",
    ],
)
def test_a_statements_cash_counts(read, text):
    assert values_of(read(text)) == pytest.approx(WITH_CASH)


def test_a_sheet_may_be_named_for_its_side_but_not_repeat_a_holding(tmp_path):
    pytest.importorskip("openpyxl")

    def load(sheets):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
            for title, (name, quantity) in sheets.items():
                sheet = pd.DataFrame({"Symbol": [name], "Quantity": quantity})
                sheet.to_excel(book, sheet_name=title, index=False)
        return values_of(load_holdings(tmp_path / "book.xlsx", usual_prices()))

    assert load({"Longs": ("SPY", 10), "Shorts": ("IEF", 20)}) == pytest.approx(LONG_AND_SHORT)
    with pytest.raises(ReadError, match="from row 2 and from sheet 'June', row 2 both list 'SPY'"):
        load({"May": ("SPY", 10), "June": ("SPY", 20)})


def test_a_workbooks_positions_need_not_be_its_largest_sheet(tmp_path):
    pytest.importorskip("openpyxl")
    trades = {"Date": "2024-06-03", "Action": "Buy", "Symbol": "AAPL", "Quantity": range(1, 9)}
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame(trades).to_excel(book, sheet_name="Trades", index=False)
        held = pd.DataFrame({"Symbol": ["SPY", "IEF"], "Quantity": [10, 20]})
        held.to_excel(book, sheet_name="Positions", index=False)
        pd.DataFrame({"Cash balance": [300], "Account": "IRA"}).to_excel(book, sheet_name="Cash")
    holdings = load_holdings(tmp_path / "book.xlsx", usual_prices())
    assert values_of(holdings) == pytest.approx(WITH_CASH)
    assert "read the sheet" not in " ".join(holdings.notes)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Ticker,Shares\n2024-06-20,SPY,1\n2024-06-20,IEF,9\n2024-06-24,SPY,10\n"
        "2024-06-24,IEF,20\n2024-06-27,SPY,7\n2024-06-27,IEF,7\n",
        "Date,Action,Ticker,Shares\n2024-06-20,Buy,SPY,10\n2024-06-25,Buy,IEF,20\n"
        "2024-06-26,Sell,SPY,3\n",
    ],
)
def test_nothing_after_asof_is_held(read, text):
    prices = load_prices(CLOSES[["SPY", "IEF"]], asof="2024-06-25")
    assert read(text, prices).table["quantity"].tolist() == [10, 20]
    assert read(text, asof="2024-06-25").table["quantity"].tolist() == [10, 20]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Side,Value\nSPY,Long,5\nIEF,Hedge,2\n", "line 3: 'IEF' has 'Hedge' for a side"),
        (
            "Symbol,Book,Value\nSPY,Long,5\nIEF,Short,2\n",
            "'Book' says Short or Sell.*Side, Action or Comment",
        ),
        ("Symbol,Value\nShorts,\nIEF,20\nFunds,\nSPY,50\n", "line 5: 'SPY' is under a line"),
        ("Symbol,Position,Value\nSPY,L,5\nIEF,S,2\n", "'Position' says Short or Sell"),
        ("Operation,Symbol,Shares\nBuy,SPY,5\nSell,SPY,2\n", "'Operation' says Short or Sell"),
        ("Symbol,Short Qty,Value\nSPY,0,5\nIEF,20,2000\n", "'Short Qty' sets the shorts apart"),
        ("Fund,Ticker,Weight\nA,SPY,60\nA,IEF,40\nB,SPY,100\n", "it has 2 portfolios"),
        (TWO_DAYS.format("Effective", "Lots", 1), "'Effective' either Trade Date or As Of"),
        (TWO_DAYS.format("Date", "Price", 1), "'Date' either Trade Date or As Of"),
        (TWO_DAYS.format("Date", "Lots", -1), "'Date' either Trade Date or As Of"),
        ("Symbol,Side,Value\nSPY,Buy,50\nSPY,Sell,20\n", "line 3: 'SPY' is both bought and sold"),
        ("Action,Symbol,Amount\nBuy,SPY,5000\n", "list of trades, and has no column Quantity"),
        ("Action,Symbol,Shares\nBuy,SPY,1\nSell,IEF,2\n", "line 3: 'IEF' is sold more than"),
        ("Action,Symbol,Shares\nBuy,SPY,1\nStock split,SPY,2\n", "'Stock split' on line 3"),
        ("Action,Symbol,Shares,Total\nDeposit,,,900\nBuy,SPY,1,500\n", "'Deposit' on line 2"),
        (
            f"Date,Action,Symbol,Shares,Price\n2024-06-03,Buy,SPY,1,{4 * SPY_AT['2024-06-03']}\n",
            "line 2: 'SPY' was traded at .* After a split",
        ),
        ("Symbol,Quantity,Level\nSPY,10,Summary\nSPY,4,Lot\n", "lots that do not add up"),
        ("Date,Symbol,Shares\n2024-06-03,SPY,1\n2024-06-04,SPY,2\n", "Trade Date or As Of"),
        ("Symbol,Value\nSPY,5000\nIEF,2000\nTotal,9000\n", "line 4: .* is not the total"),
        ("Symbol,Value\nSPY,5000\n,2000\n", "line 3: .* is not the total"),
        ("Symbol,Value\nSPY,50\nVanguard Total Bond Market,50\n", "line 3: no file has prices"),
        ("Symbol,Shares,Price\nSPY,1,500\n,1,500\n", "line 3 has an amount, and no name"),
        ("Symbol,Shares,Price\nSPY,1,500\nIEF,,100\n", "line 3: 'IEF' has '' for an amount"),
        ("Action,Symbol,Shares\nBuy,SPY,1\nSell,SPY,1e308\n", "'SPY' has '1e308' for an amount"),
        ("Symbol,Shares\nSPY,1\nIEF,ten\n", "line 3: 'IEF' has 'ten' for an amount"),
        ("Symbol,Shares\nSPY,1\n\nTicker,Value\nSPY,500\n", "several tables.*both list 'SPY'"),
        (
            "As of 2024-06-27\nSymbol,Shares\nSPY,1\nAs of 2024-06-28\nSymbol,Shares\nSPY,2\n",
            "several tables.*both list 'SPY'",
        ),
        ("Symbol,Shares\nSPY,1\n\nDescription,Value\nA bond,500\n", "prices for 'A bond'"),
        ("Symbol,Shares\nSPY,100\nOPTIONS\nSPY,1\n", "line 4: 'SPY' is an option"),
        ("Symbol,Shares\nSPY,1\n\nTicker,Weight\nIEF,1\n", "give their amounts differently"),
        ("IEF,5\nSymbol,Shares\nSPY,1\n", "holdings from line 1 have no header"),
        ("Cash,5\nTotal cash,6\nSymbol,Shares\nSPY,1\n", "cash twice, on line 1 and on line 2"),
        ("Symbol,Asset Class,Value\nAAPL,Equity,5\nAAPL,Bond,2\n", "line 3: 'AAPL' is in 'Bond'"),
        ("Symbol,Currency,Shares\nAAPL,USD,5\nAAPL,EUR,2\n", "line 3: 'AAPL' is in 'EUR'"),
    ],
)
def test_a_row_that_cannot_be_accounted_for_is_refused(read, text, message):
    with pytest.raises(ReadError, match=f"holdings.csv: .*{message}"):
        read(text)


def random_book(rng):
    """Positions in three currencies, a short, a future and cash. Each has one row."""
    names = ["SPY", "IEF", "AAPL", "7203.T", "SHEL.L", "ES=F", "JPY", "USD"]
    book = pd.DataFrame({"Symbol": names, "Quantity": rng.integers(20, 900, len(names)) * 1.0})
    book["Side"] = ["Long", "Long", "Short", "Long", "Long", "Short", "Long", "Long"]
    book["Asset Class"] = [*["Stock"] * 5, "Future", "Cash", "Cash"]
    book["Currency"] = ["USD", "USD", "USD", "JPY", "GBp", "USD", "JPY", "USD"]
    book["Multiplier"] = [1, 1, 1, 1, 1, 5, 1, 1]
    book["Price"] = book["Symbol"].map(LAST_CLOSES).fillna(1)
    return book


def saved_again(book, rng):
    """In lots, shuffled, with columns that say nothing of the holdings, in any order."""
    lots = book.loc[book.index.repeat(rng.integers(1, 4, len(book)))].copy()
    parts = pd.Series(rng.uniform(0.2, 1, len(lots)), lots.index)
    lots["Quantity"] *= parts / parts.groupby(level=0).transform("sum")
    unrelated = {
        "Analyst": rng.choice(["Cash", "Total", "Short Hills", "SPY"], len(lots)),
        "Account Type": "Cash",
        "Benchmark": "SPY",
        "Cost Basis": rng.uniform(1, 1e5, len(lots)),
        "Gain %": rng.normal(0, 20, len(lots)),
        "Purchase Date": rng.choice(["2021-03-04", "2022-05-06"], len(lots)),
        "ID": rng.permutation(len(lots)),
    }
    for title in rng.choice(list(unrelated), 4, replace=False):
        lots[title] = unrelated[title]
    return lots.iloc[rng.permutation(len(lots)), rng.permutation(lots.shape[1])]


@pytest.mark.parametrize("seed", range(20))
def test_rows_lots_and_unrelated_columns_change_nothing(read, seed):
    rng = np.random.default_rng(seed)
    book = random_book(rng)
    separator, decimal = [(",", "."), (";", ","), ("\t", ".")][seed % 3]
    text = saved_again(book, rng).to_csv(index=False, sep=separator, decimal=decimal)
    table = read(text, rates=True, currency="EUR").table.set_index("name")

    in_euros = {"USD": 1 / 1.25, "JPY": 1 / 150 / 1.25, "GBp": 0.016 / 1.25}
    signs = book["Side"].map({"Long": 1, "Short": -1})
    exposures = signs * book[["Quantity", "Multiplier", "Price"]].prod(axis=1)
    exposures *= book["Currency"].map(in_euros)
    assert len(table) == len(book)
    assert table.loc[book["Symbol"], "exposure"].tolist() == pytest.approx(exposures.tolist())
