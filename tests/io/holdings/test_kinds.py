"""Names mean what they say: cash, futures, options, namesakes, and what the caller renames."""

import math

import pytest

from skdfm.io import ReadError, load_prices
from tests.io.holdings.conftest import CLOSES, closes_ending_at, values_of

NAMESAKES = load_prices(closes_ending_at({"SPY": 500, "CASH": 70, "USD": 60, "NOK": 4}))


@pytest.mark.parametrize(
    "row",
    [
        "Cash,,,,,300",
        "USD,,,300,,",
        "US Dollar,,,300,,300",
        "Cash & Cash Investments,--,--,--,--,$300.00",
        "CASH & CASH FUND & FTX CASH (USD),,,,,300",
        "SPAXX**,,,,,300",
        "CORE,Held in money market,,,,300",
        "XTSLA,An agency fund,Money Market,,,300",
        "USD,USD CASH,Cash,300,100,300",
        "FUND,Government reserves,,300,1.00,300",
        ",Government reserves,,300,,300",
    ],
)
def test_cash_by_its_whole_name_its_class_or_its_price(read, row):
    text = f"Symbol,Description,Asset Class,Quantity,Price,Value\nSPY,,Equity,1,500,500\n{row}\n"
    assert values_of(read(text)) == pytest.approx({"SPY": 500, "USD cash": 300})


@pytest.mark.parametrize(
    "row",
    [
        "Bitcoin Cash,,,,,300",
        "COWZ,US Cash Cows,,,,300",
        ",An index trust,Cash,3,,300",
        "NOK,,,100,,",
        "SEK,Seek Limited,,100,,",
        "BOND,A bond at par,,300,100,300",
    ],
)
def test_part_of_a_name_or_a_type_of_account_is_no_cash(read, row):
    text = f"Symbol,Description,Type,Quantity,Price,Value\nSPY,,Cash,1,500,500\n{row}\n"
    with pytest.raises(ReadError, match="line 3: no file has prices for"):
        read(text, rates=True)


def test_a_share_that_is_named_as_cash_is_told_by_its_price(read):
    text = "Symbol,Quantity,Value\nCASH,10,700\nNOK,100,400\nUSD,300,300\n"
    assert values_of(read(text, NAMESAKES)) == pytest.approx(
        {"CASH": 700, "NOK": 400, "USD cash": 300}
    )
    with pytest.raises(ReadError, match="line 2: 'CASH' would be cash, but .* worth 70"):
        read("Symbol,Quantity,Value\nCASH,10,700\nSPY,1,500\n")


def test_what_could_be_cash_or_a_share_is_refused_and_both_cures_work(read):
    text = "Symbol,Quantity\nSPY,1\nCash,10\n"
    with pytest.raises(ReadError, match="line 3: 'Cash' may be cash.*'Cash balance'.*Cash=CASH"):
        read(text, NAMESAKES)
    assert read(text.replace("Cash", "Cash balance"), NAMESAKES).value == pytest.approx(510)
    assert read(text, NAMESAKES, rename={"Cash": "CASH"}).value == pytest.approx(1200)


def test_a_series_that_is_always_one_is_no_rival_to_cash(read):
    assert read("Symbol,Shares\nSPY,1\nCash,10\n", CLOSES[["SPY"]].assign(Cash=1.0)).value == 510


@pytest.mark.parametrize(
    "row",
    [
        "ES=F,,-2,50,,",
        "ES,FUT,-2,50,,",
        "/ES,,-2,50,-500000,",
        "ES=F,Futures,-2,50,1250,",  # its gain so far
        "ES=F,Futures,-2,,0,-500000",
        "ES=F,Futures,,,-500000,",
    ],
)
def test_a_future_is_its_notional_and_adds_nothing_to_the_value(read, row):
    text = (
        f"Symbol,Asset Class,Quantity,Multiplier,Value,Notional\n{row}\nSPY,STK,2000,1,1000000,\n"
    )
    holdings = read(text)
    future = holdings.table.iloc[0]
    assert future[["series", "kind", "value"]].tolist() == ["ES=F", "future", 0]
    assert future[["exposure", "weight"]].tolist() == pytest.approx([-500_000, -0.5])
    assert holdings.value == pytest.approx(1e6)


def test_a_long_future_that_has_lost_is_still_long(read):
    text = "Symbol,Quantity,Multiplier,Value\nES=F,2,50,-1250\nCash,,,20000\n"
    assert read(text).table["weight"].tolist() == pytest.approx([25, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Value\nCL=F,5\n", "no file has prices for 'CL=F'"),
        ("Symbol,Value\nBA.L,5\n", "no file has prices for 'BA.L'"),
        ("Symbol,Value\nES,5\n", "no file has prices for 'ES'"),
        ("Symbol,Value\nINFY,5\n", "no price to show that INFY.NS's are its own"),
        (
            "Symbol,Quantity,LTP\nINFY,5,19\n",
            "19 INR a unit by its price, but INFY.NS was at 1,500",
        ),
        ("Symbol,Quantity\nES=F,2\n", "'ES=F' is a future, and nothing gives its multiplier"),
        ("Symbol,Qty,Mult,Value\nES=F,2,50,50000\n", "worth 500 a unit .* was at 5,000"),
        ("Symbol,Quantity,Multiplier\nSPY,2,100\n", "'SPY' has the multiplier 100"),
        ("Symbol,Quantity,Value\nSPY,1000,500000\nSPY,1,1500\n", "line 3: 'SPY' is worth 1,500"),
        ("Symbol,Sec Type,Qty\nSPY,STK,1\nSPY,OPT,1\n", "line 3: 'SPY' is an option"),
        ("Symbol,Strike,Qty\nSPY,0,1\nSPY,480,1\n", "line 3: 'SPY' is an option"),
        ("Symbol,Name,Qty\nSPY,SPY 19JUL24 480 P,1\n", "is an option"),
        ("Symbol,Qty\nSPY   240719P00480000,1\n", "is an option.*--without options"),
        ("Symbol,Qty\nSPY Jul 19 '24 $480 Put,1\n", "is an option"),
        ("Symbol,Expiry,Qty\nSPY,,5\nSPY,2024-07-19,1\n", "line 3: 'SPY' is a derivative"),
        ("Symbol,Qty\nESU4,1\n", "'ESU4' may be a future"),
        ("Symbol,Asset Class,Qty\nSPY,CFD,1\n", "is a derivative.*--without derivatives"),
    ],
)
def test_what_is_not_its_namesake_is_refused(read, text, message):
    with pytest.raises(ReadError, match=message):
        read(text)


def test_a_bare_name_takes_the_series_with_an_exchange_where_its_price_agrees(read):
    holdings = read("Instrument,Qty.,LTP,Cur. val\nINFY,10,1500,15000\n")
    assert (values_of(holdings), holdings.currency) == ({"INFY.NS": 15_000}, "INR")
    # Boeing has the bare ticker, and the currency tells them apart.
    prices = load_prices(closes_ending_at({"BA": 180, "BA.L": 1300}))
    holdings = read("Symbol,Currency,Quantity,Value\nBA,GBP,10,130\n", prices)
    assert values_of(holdings) == {"BA.L": 130}


def test_a_fund_of_covered_calls_is_no_option(read):
    text = "Symbol,Name,Asset Class,Shares\nSPY,Nasdaq 100 Covered Call,Option income ETF,1\n"
    assert read(text).value == pytest.approx(500)


def test_rename_gives_prices_or_a_proxys_returns(read):
    text = (
        "Product,ISIN,Quantity,Price\nApple,US0378331005,10,200\n"
        "An index fund,US9229087104,100,30\nA deposit,XX0000000000,1,700\n"
    )
    rename = {"us0378331005": "AAPL", "An index fund": "SPY", "A deposit": "cash", "Sold": "IEF"}
    table = read(text, rename=rename).table
    assert table["series"].tolist() == ["AAPL", "SPY", "USD cash"]
    assert table["kind"].tolist() == ["asset", "proxy", "cash"]
    assert table["value"].tolist() == pytest.approx([2000, 3000, 700])


def test_a_proxy_whose_price_is_near_keeps_the_files_value(read):
    text = "As Of,Symbol,Quantity,Value\n2024-06-27,VOO,10,4800\n"
    assert read(text, rename={"VOO": "SPY"}).value == pytest.approx(4800)


@pytest.mark.parametrize(
    ("text", "without", "coverage"),
    [
        ("Symbol,Sec Type,Qty,Value\nSPY,STK,6,3000\nSPY,OPT,-1,-1000\n", "options", 0.75),
        ("Symbol,Asset Class,Value\nSPY,Equity,3000\nT 4.5,Bond,1000\nTotal,,4000\n", "bond", 0.75),
        ("Symbol,Quantity\nSPY,6\nIEF,10\n", ["ief"], 0.75),
        ("Symbol,Quantity,Currency\nSPY,6,USD\n7203.T,50,JPY\n", "7203.T", 0.75),
        ("Symbol,Quantity\nSPY,6\nGONE,10\n", "GONE", math.nan),
    ],
)
def test_without_says_what_share_is_covered(read, text, without, coverage):
    holdings = read(text, without=without, rates=True)
    assert values_of(holdings) == pytest.approx({"SPY": 3000})
    assert holdings.coverage == pytest.approx(coverage, nan_ok=True)


def test_weights_that_are_left_out_are_shares_of_the_whole(read):
    assert read("SPY,50%\nGONE,10%\n", without="GONE").coverage == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"without": "IFE"}, "no holding is named 'IFE', which --without"),
        ({"rename": {"IFE": "SPY"}}, "no holding is named 'IFE', which --rename"),
        ({"rename": {"IEF": "TLT"}}, "--rename .* no file has prices for 'TLT'"),
        ({"rename": "IEF=SPY"}, "`rename` must be a dict"),
        ({"currency": "euros"}, "`currency` must be a currency's code"),
    ],
)
def test_a_misspelt_setting_is_refused(read, options, message):
    with pytest.raises(ValueError, match=message):
        read("SPY,60%\nIEF,40%\n", **options)
