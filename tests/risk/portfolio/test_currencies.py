"""A book in several currencies, against the same book converted by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skdfm.io import load_holdings, load_prices
from skdfm.risk import portfolio_risk
from tests.market import open_days
from tests.prices import make_bars, make_closes, make_index

MEASURES = ["weight", "volatility", "value_at_risk", "expected_shortfall", "contribution"]
SPY = make_closes(["SPY"], n_rows=300)["SPY"]
TOKYO_DAYS = open_days("XJPX", "2023-04-20", "2024-06-28")
TOYOTA = 30 * make_closes(["7203.T"], dates=TOKYO_DAYS, seed=1)["7203.T"]
#: Units of each for one euro, on the ECB's own days.
PER_EURO = make_closes(["USD", "JPY"], dates=open_days("XECB", "2023-01-02", "2024-06-28"), seed=2)
PER_EURO = PER_EURO / PER_EURO.iloc[-1] * [1.25, 200]
YEN_A_DOLLAR = (PER_EURO["JPY"] / PER_EURO["USD"]).rename("JPY=X")
WEIGHTS = {"SPY": 0.6, "7203.T": 0.4}


def by_hand(closes, worth):
    """Some closes, each at the last rate up to its own date."""
    return (closes * worth.asof(closes.index)).dropna().rename(closes.name)


def assert_same_risk(found, expected):
    assert found.table["date"].tolist() == expected.table["date"].tolist()
    assert_allclose(found.table[MEASURES], expected.table[MEASURES], rtol=1e-7)
    assert_allclose(
        found.history()["value_at_risk"], expected.history()["value_at_risk"], rtol=1e-7
    )


@pytest.mark.filterwarnings("ignore:JPYUSD. late")
@pytest.mark.parametrize(
    "rates",
    [
        [YEN_A_DOLLAR],
        [(1 / YEN_A_DOLLAR).rename("JPYUSD")],
        [PER_EURO[::-1]],
        [PER_EURO["USD"].rename("EUR/USD"), (1 / PER_EURO["JPY"]).rename("JPYEUR=X")],
        [YEN_A_DOLLAR, 2 * YEN_A_DOLLAR[:-30].rename("JPYUSD")],
    ],
    ids=["inverted", "direct", "the ECB's", "crossed", "beside one that has stopped"],
)
def test_weights_whose_tickers_show_two_currencies(rates):
    found = portfolio_risk(load_prices(SPY, TOYOTA, *rates), WEIGHTS, currency="USD")
    expected = portfolio_risk(
        load_prices(SPY, by_hand(TOYOTA, 1 / YEN_A_DOLLAR)), WEIGHTS, hedged=True
    )
    assert_same_risk(found, expected)


@pytest.mark.parametrize("as_returns", [False, True])
def test_a_table_may_have_the_rate_as_a_column(as_returns):
    closes = pd.concat([SPY, YEN_A_DOLLAR], axis=1, join="inner")
    table = np.log(closes).diff() if as_returns else closes
    found = portfolio_risk(table, pd.DataFrame({"weights": {"SPY": 1.0}}), currency="JPY")
    assert_same_risk(found, portfolio_risk(closes.prod(axis=1).rename("SPY"), {"SPY": 1.0}))


def test_no_rate_is_read_from_after_its_row():
    changed = YEN_A_DOLLAR.mask(YEN_A_DOLLAR.index > "2024-03-28", 1.04 * YEN_A_DOLLAR)
    before, after = (
        portfolio_risk(load_prices(SPY, TOYOTA, rate), WEIGHTS, currency="USD").history("7203.T")
        for rate in (YEN_A_DOLLAR, changed)
    )
    # The ECB has no rate on Good Friday and Easter Monday, when Tokyo trades.
    assert_frame_equal(before[:"2024-04-01"], after[:"2024-04-01"])
    assert after.loc["2024-04-02", "return"] < before.loc["2024-04-02", "return"] - 0.03


def test_foreign_cash_has_the_risk_of_its_rate_and_a_future_has_none():
    future = TOYOTA.rename("NIY=F")
    prices = load_prices(SPY, future, make_index(SPY.index), YEN_A_DOLLAR)
    book = pd.DataFrame({"Symbol": ["NIY=F", "Cash"], "Value": 160_000, "Currency": "JPY"})
    found = portfolio_risk(prices, load_holdings(book, prices, currency="USD"))
    cash = by_hand(pd.Series(1.0, TOKYO_DAYS, name="cash"), 1 / YEN_A_DOLLAR)
    same = load_prices(SPY, future, make_index(SPY.index), cash)
    expected = portfolio_risk(same, {"NIY=F": 1, "cash": 1})
    assert found.table["series"].unique().tolist() == ["NIY=F", "JPY cash", "portfolio"]
    assert_allclose(found.table[MEASURES], expected.table[MEASURES], rtol=0.02)


def test_a_future_on_a_held_assets_prices_borrows_its_currency():
    prices = load_prices(SPY, PER_EURO)
    book = pd.DataFrame({"Symbol": ["SPY", "ES=F"], "Value": ["$1000", "-$400"]})
    holdings = load_holdings(book, prices, currency="EUR", rename={"ES=F": "SPY"})
    table = portfolio_risk(prices, holdings, horizons=[1]).table.set_index("series")
    assert table["weight"].to_dict() == pytest.approx({"SPY": 0.6, "USD cash": 0.4, "portfolio": 1})


def test_cash_alone_is_a_portfolio():
    prices = load_prices(SPY, PER_EURO)
    risk = portfolio_risk(prices, load_holdings({"USD": "100%"}, prices, currency="EUR"))
    returns = (1 / PER_EURO["USD"].asof(SPY.index)).pct_change()
    assert_allclose(risk.history()["return"], returns[risk.history().index], atol=1e-12)


def test_highs_and_lows_do_not_hide_a_currencys_risk():
    bars = make_bars(SPY).add_prefix("SPY ")
    found = portfolio_risk(load_prices(bars, PER_EURO), {"SPY": 1}, currency="EUR")
    assert_same_risk(
        found, portfolio_risk(load_prices(by_hand(SPY, 1 / PER_EURO["USD"])), {"SPY": 1})
    )


def test_hedged_returns_stay_in_their_own_currencies():
    found = portfolio_risk(load_prices(SPY, TOYOTA), WEIGHTS, hedged=True)
    plain = portfolio_risk(load_prices(SPY, TOYOTA.rename("TOYOTA")), [0.6, 0.4])
    assert_same_risk(found, plain)


def test_a_bare_ticker_that_keeps_tokyos_holidays_is_in_yen():
    found = portfolio_risk(load_prices(TOYOTA.rename("TOYO"), YEN_A_DOLLAR), [1, 0], currency="USD")
    assert "Those in JPY (TOYO) are converted by JPY=X" in " ".join(found.notes)


def test_returns_from_before_the_rates_are_left_out():
    late = YEN_A_DOLLAR["2023-09-01":]
    found = portfolio_risk(load_prices(TOYOTA, late), {"7203.T": 1}, currency="USD")
    assert_same_risk(found, portfolio_risk(load_prices(by_hand(TOYOTA, 1 / late)), {"7203.T": 1}))
    assert "from before the exchange rates are left out" in " ".join(found.notes)


def slipped(rate):
    return rate.mask(rate.index >= "2024-02-01", rate / 100)


@pytest.mark.filterwarnings("ignore::skdfm.exceptions.DataWarning")
@pytest.mark.parametrize(
    ("rates", "currency", "message"),
    [
        ([PER_EURO], None, r"in USD \(SPY\) and JPY \(7203.T\). Name the portfolio's"),
        ([], "USD", "No exchange rate converts JPY to USD. Add Yahoo's USDJPY=X"),
        ([PER_EURO[:-10]], "USD", "stops on 2024-06-14, and the prices go on to 2024-06-28"),
        ([PER_EURO[4::5]], "USD", "fewer rows a year than the prices"),
        ([PER_EURO.assign(JPY=slipped(PER_EURO["JPY"]))], "USD", "2024-02-01.*Correct that exch"),
    ],
)
def test_rates_that_cannot_convert_are_refused(rates, currency, message):
    with pytest.raises(ValueError, match=message):
        portfolio_risk(load_prices(SPY, TOYOTA, *rates), WEIGHTS, currency=currency)


def test_a_funds_prices_are_no_table_of_the_ecb():
    shares = make_closes(["USD", "NOK"])
    assert load_prices(SPY, shares).rates is None
    assert list(load_prices(PER_EURO).returns) == ["USD", "JPY"]


@pytest.mark.filterwarnings("ignore::skdfm.exceptions.DataWarning")
@pytest.mark.parametrize("currency", ["EUR", "USD"])
@pytest.mark.parametrize("as_pairs", [False, True])
def test_a_real_book_in_four_currencies(shared, currency, as_pairs):
    asof = "2024-02-01"
    bars = pd.read_csv(shared / "data/daily/ohlc.csv", index_col="date", parse_dates=True)
    book = pd.DataFrame(
        {
            "Symbol": ["SPY", "TOYOTA", "RELIANCE", "DAX", "Cash"],
            "Quantity": [300, 5000, -2000, 8, 40_000],
            "Currency": ["USD", "JPY", "INR", "EUR", "GBP"],
        }
    )
    closes = [bars["close"][bars["ticker"] == name].rename(name) for name in book["Symbol"][:4]]
    closes = [series["2016-02-05":asof] for series in closes]
    rates = [shared / "data/daily/ecb_rates.csv"]
    per_euro = pd.read_csv(rates[0], index_col="Date", parse_dates=True).sort_index().assign(EUR=1)
    if as_pairs:
        pairs = {"EURUSD=X": ("USD", "EUR"), "JPY=X": ("JPY", "USD"), "INREUR": ("EUR", "INR")}
        pairs["GBPUSD=X"] = ("USD", "GBP")
        rates = [(per_euro[to] / per_euro[of]).rename(name) for name, (to, of) in pairs.items()]
    prices = load_prices(*closes, *rates, asof=asof)
    holdings = load_holdings(book, prices, currency=currency)

    any_day = pd.concat(closes, axis=1, sort=True).index
    own = [*closes, pd.Series(1.0, any_day, name="pounds")]
    worths = [per_euro[currency] / per_euro[code] for code in book["Currency"]]
    converted = list(map(by_hand, own, worths))
    values = book["Quantity"] * [series.iloc[-1] for series in converted]
    assert_allclose(holdings.table["value"], values, rtol=1e-9)
    expected = portfolio_risk(
        load_prices(*converted, trust=True), (values / values.sum()).to_numpy()
    )
    assert_same_risk(portfolio_risk(prices, holdings), expected)


def test_only_an_asset_in_the_books_own_currency_keeps_its_realized_variances():
    prices = load_prices(SPY, TOYOTA, YEN_A_DOLLAR)
    realized = (prices.returns**2).ewm(span=3).mean()

    def volatilities(prices):
        table = portfolio_risk(prices, WEIGHTS, currency="USD").table
        return table.groupby("series")["volatility"].first()

    ratios = volatilities(replace(prices, realized=realized)) / volatilities(prices)
    assert ratios["7203.T"] == pytest.approx(1)
    assert ratios["SPY"] != pytest.approx(1, rel=0.001)
