"""Values in the portfolio's currency, and a file's own against the prices."""

import pytest

from skdfm.io import ReadError, load_prices
from tests.io.holdings.conftest import CLOSES, closes_ending_at, values_of

#: In dollars: a yen is 1/150, a euro 1.25 and a pound 1.6.
SPY_AND_TOYOTA = {"SPY": 5000, "7203.T": 2000}


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity\nSPY,10\n7203.T,100\n",
        "Symbol,Quantity,Statement\nSPY,10,EUR\n7203.T,100,EUR\n",
        "Symbol,Listed,Value\nSPY,USD,5000\n7203.T,JPY,300000\n",
        "Symbol,Currency,Value\nSPY,USD,5000\n7203.T,JPY,300000\n",
        "Symbol,Value\nSPY,$5000\n7203.T,¥300000\n",
        "Symbol,Value (USD)\nSPY,5000\n7203.T,2000\n",
        "Symbol,Currency,Value\nSPY,USD,5000\n7203.T,USD,2000\n",
        "Symbol,Value in EUR\nSPY,4000\n7203.T,1600\n",
        # Only the prices show which currency these values are in.
        "Symbol,Quantity,Value\nSPY,10,5000\n7203.T,100,300000\n",
        "Symbol,Quantity,Value\nSPY,10,5000\n7203.T,100,2000\n",
        "Ticker,Market Value,Shares,Currency\nSPY,5000,10,USD\n7203,2000,100,JPY\n",
        "Ticker,Value,Qty,Currency,Market Currency\nSPY,4000,10,EUR,USD\n7203,1600,100,EUR,JPY\n",
        "Symbol,Amount,Local value,,Value in EUR\nSPY,10,USD,5000,4000\n7203.T,100,JPY,3e5,1600\n",
        "Symbol,Currency,Value\nSPY,USD,5000\n7203.T,JPY,300000\nTotal,USD,7000\n",
    ],
)
@pytest.mark.parametrize(("currency", "dollar"), [("USD", 1), ("GBP", 1 / 1.6)])
def test_two_currencies_in_any_form(read, text, currency, dollar):
    holdings = read(text, rates=True, currency=currency)
    expected = {name: dollar * value for name, value in SPY_AND_TOYOTA.items()}
    assert values_of(holdings) == pytest.approx(expected)
    assert holdings.table["currency"].tolist() == ["USD", "JPY"]


def test_a_file_whose_values_are_in_one_currency_names_the_portfolios(read):
    holdings = read("Symbol,Value (€)\nSPY,4000\nCash,100\n", rates=True)
    assert (values_of(holdings), holdings.currency) == ({"SPY": 4000, "EUR cash": 100}, "EUR")


@pytest.mark.parametrize(
    "row", ["JPY,150000,,", "Cash,150000,,JPY", "Japanese Yen,,JPY 150000,", "JPY cash,,1000,USD"]
)
def test_foreign_cash_is_converted(read, row):
    text = f"Symbol,Quantity,Value,Currency\nSPY,10,5000,USD\n{row}\n"
    holdings = read(text, rates=True, currency="USD")
    assert values_of(holdings) == pytest.approx({"SPY": 5000, "JPY cash": 1000})


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Quantity,Currency\nSHEL.L,10,GBp\nVUSA.L,10,GBP\n",
        "Symbol,Quantity,Currency\nSHEL.L,10,GBX\nVUSA.L,10,gbp\n",
        "Symbol,Quantity,Value\nSHEL.L,10,250\nVUSA.L,10,800\n",
        "Symbol,Quantity,Price,Currency\nSHEL,10,25,GBP\nVUSA,10,80,GBP\n",
        "Symbol,Quantity,Value,Currency\nSHEL.L,10,25000,GBp\nVUSA.L,10,800,GBP\n",
        "Symbol,Quantity,Value,Currency\nSHEL.L,10,250,GBp\nVUSA.L,10,800,GBP\n",
        "Code,Units held,Price (pence),Value (£)\nSHEL,10,2500,250\nVUSA,10,8000,800\n",
        'Symbol,Qty,Price\nSHEL.L,10,"2,500.00p"\nVUSA.L,10,£80.00\n',
        "Symbol,Value\nSHEL.L,250\nVUSA.L,800\n",
    ],
)
def test_pence_are_a_hundredth_of_a_pound(read, text):
    holdings = read(text)
    assert values_of(holdings) == pytest.approx({"SHEL.L": 250, "VUSA.L": 800})
    assert holdings.currency == "GBP"


def test_a_hedged_book_needs_rates_only_for_its_amounts(read):
    assert read("SPY,60%\n7203.T,40%\n", hedged=True).table["weight"].tolist() == [0.6, 0.4]
    assert read("Symbol,Value\nSPY,5000\n7203.T,2000\n", hedged=True).value == 7000
    own_rates = "Symbol,Currency,FXRateToBase,Quantity\nSPY,USD,1,10\n7203.T,JPY,0.007,100\n"
    assert read(own_rates, hedged=True).value == pytest.approx(7100)
    with pytest.raises(ReadError, match="USDJPY=X"):
        read("Symbol,Quantity\nSPY,10\n7203.T,100\n", hedged=True, currency="USD")


def test_bare_names_are_in_one_currency_until_one_is_named(read):
    prices = load_prices(closes_ending_at({"SPY": 500, "TOYOTA": 3000, "EURUSD": 1.25}))
    text = "Symbol,Quantity\nSPY,10\nTOYOTA,1\n"
    holdings = read(text, prices)
    assert (holdings.value, holdings.currency) == (pytest.approx(8000), None)
    with pytest.raises(ReadError, match="whether the prices of 'TOYOTA' are in EUR or USD"):
        read(text, prices, currency="EUR")


def test_shares_from_two_markets_are_not_added_up_beside_their_rate(read):
    closes = closes_ending_at({"SPY": 500, "DAX": 18_000, "EURUSD": 1.25})
    text = "Symbol,Quantity\nSPY,10\nDAX,1\n"
    with pytest.raises(ReadError, match=r"USD \(SPY\) and EUR \(DAX\)"):
        read(text, closes)
    assert read(text, closes, currency="EUR").value == pytest.approx(22_000)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("SPY,60%\n7203.T,40%\n", {}, r"USD \(SPY\) and JPY \(7203.T\).*--currency.*USDJPY=X"),
        ("Symbol,Quantity\nSPY,1\nJPY,9000\n", {}, "USDJPY=X"),
        ("SPY,100%\n", {"currency": "EUR"}, "USD to EUR. Add Yahoo's EURUSD=X"),
        ("SPY,€6000\n", {}, "USD to EUR"),
        (
            "Symbol,Value\nSPY,5\nJPY,9\n",
            {"currency": "USD"},
            "may be in JPY, or in the portfolio's",
        ),
        ("Symbol,Quantity\nVUSA.L,1\n", {}, "may be in GBP or in hundredths"),
        ("Symbol,Quantity,Price\nVUSA.L,1,80\n", {}, "may be in GBP or in hundredths"),
        ("Symbol,Quantity,Currency\nSHEL.L,1,GBP\n", {}, "2,500, which may be in GBP or"),
        ("Symbol,Quantity,Currency\nSPY,1,Dollars\n", {}, "line 2 has 'Dollars' for a currency"),
        (
            "Symbol,Quantity,Value\nCL,100,7000\n",
            {},
            "worth 70 a unit .* CL was at 90 on 2024-06-28",
        ),
        ("Symbol,Quantity,Value\nSPY,10,50\n", {}, "worth 5 a unit"),
    ],
)
def test_what_no_rate_or_price_settles_is_refused(read, text, options, message):
    with pytest.raises(ReadError, match=message):
        read(text, **options)


def rising_closes():
    """SPY has doubled, evenly, over its last 130 rows."""
    closes = CLOSES[["SPY"]].copy()
    closes["SPY"] *= [2 ** ((row - 129) / 129) for row in range(130)]
    return closes


@pytest.mark.parametrize(
    "form",
    [
        "As Of,Symbol,Quantity,Value\n2024-01-16,SPY,10,{value}\n",
        'Fund Holdings as of,"Jan 16, 2024"\nInception Date,"May 15, 2000"\n\n'
        "Symbol,Quantity,Value\nSPY,10,{value}\n",
        "Symbol,Quantity,Value\nSPY,10,{value}\n\nDate downloaded 01/16/2024 5:00 PM ET\n",
    ],
)
def test_an_old_file_is_checked_on_its_own_day_and_valued_on_the_last(read, form):
    closes = rising_closes()
    value = 10 * closes.loc["2024-01-16", "SPY"]
    assert read(form.format(value=value), closes).value == pytest.approx(5000)
    with pytest.raises(ReadError, match="on 2024-01-16"):
        read(form.format(value=5000), closes)


def test_a_file_that_is_not_older_keeps_its_own_values(read):
    assert read("Symbol,Quantity,Value\nSPY,10,5150\n").value == 5150
    later = "As Of,Symbol,Quantity,Value\n{date},SPY,10,6500\n"
    assert read(later.format(date="2024-09-30")).value == 6500
    with pytest.raises(ReadError, match="worth 650 a unit"):
        read(later.format(date="2024-07-01"))


def test_a_value_that_fits_either_of_two_near_currencies_is_not_relied_on(read):
    closes = closes_ending_at({"SPY": 500, "EURUSD": 1.05})
    holdings = read("Symbol,Quantity,Value\nSPY,10,4890\n", closes, currency="EUR")
    assert holdings.value == pytest.approx(5000 / 1.05)


@pytest.mark.filterwarnings("ignore:Repaired")
def test_shares_need_a_last_close_that_is_sure(read):
    text = "Symbol,Quantity\nSPY,10\n"
    with pytest.raises(ReadError, match="has returns, and no price"):
        read(text, CLOSES[["SPY"]].pct_change().dropna())
    slipped = CLOSES[["SPY"]].copy()
    slipped.iloc[-1] /= 100
    with pytest.raises(ReadError, match="what its shares are worth is not known"):
        read(text, slipped)
