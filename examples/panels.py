"""The panels of the studies and benchmarks. docs/data.md says where they are from.

The files are looked for in the folder that SKDFM_SHARED names, by default ../shared. Each is a CSV
with dates in its first column, unless noted. Under data/ there:

weekly/Weekly_MTS_6Yr.csv, Weekly_VTS_6Yr.csv   weekly series in rows (i4cast)
daily/vol_indexes.csv, vix_term_structure.csv   index closes, one column a ticker (Cboe)
daily/prices.csv            adjusted closes of 42 funds and stocks (Yahoo Finance)
daily/stocks.csv            those of 100 members of the S&P 500, 2010 to 2024 (Yahoo Finance)
daily/ohlc.csv              ticker, open, high, low and close of 21 stocks, funds, indexes,
                            futures, a currency and a coin, 2005 to 2024 (mostly Yahoo Finance)
daily/vix_spx.csv           VIX and SPX closes from 1990 (Cboe; Yahoo Finance)
daily/earnings.csv          ticker and date of each filing, 2015 to February 2025 (EDGAR)
daily/vix_futures.csv       expiration and settle of each VIX future, 2016 to 2024 (Cboe)
daily/spx_realized_variance.csv   rv5 and close of the S&P 500, to 2019 (Oxford-Man Institute)
world/vkospi.csv, move.csv, dvol_btc.csv, vxgdx.csv
                            an index's closes, and then those of the KOSPI, IEF, bitcoin or GDX
options/                    SPX chains, and the example in the VIX white paper (Cboe)
post_shock/iyg_covariates_daily.csv, baa_aaa_monthly.csv
                            IYG, oil, the VIX and Treasury yields (Yahoo Finance, Alpha Vantage);
                            corporate yields (Moody's, through FRED)
intraday/vix_1min.csv       the VIX by the minute, 2023-05-17 to 2024-09-30 (Cboe, through Yahoo)

Beside data/, reference/ has the outputs that Ling publishes. The tests also read released/, which
has tables that earlier releases wrote, and formats/ and faults/, which have vendors' downloads
(Cboe, FRED, Yahoo Finance, Investing.com, Nasdaq, Stooq, STOXX, NSE, CRSP, CryptoDataDownload,
Deribit, NetEase, Nikkei, TradingView, Alpha Vantage) and some made-up ones.
"""

import json
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from skdfm import RollingOriginSplit
from skdfm.datasets import Panel
from skdfm.exceptions import DataWarning
from skdfm.intraday import to_curves
from skdfm.preprocessing import daily_range

SHARED = Path(os.environ.get("SKDFM_SHARED", Path(__file__).resolve().parents[2] / "shared"))

WEEKLY_CV = RollingOriginSplit(167, horizon=13)
DAILY_CV = RollingOriginSplit(horizon=22, stride=5, start="2016-01-01")
DAILY_STEPS = [1, 5, 10, 22]
EARNINGS_CV = RollingOriginSplit(horizon=22, stride=5, start="2017-01-01")
MONTHLY_CV = RollingOriginSplit(horizon=21, stride=21, start="2016-01-01")

#: The weekly indexes whose published β is that of Ling's Eq. 6.10.
MATCHING_INDEXES = ["OVXCLS", "VXIBMCLS"]

CLOSE_BEFORE_NEW_YORK = {"DAX", "FTSE", "WTI", "CORN", "RELIANCE", "TOYOTA", "KOSPI"}

_COMMON = {"VXEEM": "EEM", "VXEWZ": "EWZ", "GVZ": "GLD", "OVX": "USO"}
_STOCKS = {"VXAZN": "AMZN", "VXAPL": "AAPL", "VXGS": "GS", "VXGOG": "GOOGL", "VXIBM": "IBM"}


def data_file(name: str) -> Path:
    path = SHARED / name
    if not path.exists():
        raise SystemExit(f"{path} is missing. Set SKDFM_SHARED; panels.py lists the files.")
    return path


def read_dated(name: str) -> pd.DataFrame:
    return pd.read_csv(data_file(name), index_col=0, parse_dates=True)


def read_weekly(name: str) -> pd.DataFrame:
    table = pd.read_csv(data_file(f"data/weekly/{name}"), index_col=0).T
    return table.set_axis(pd.to_datetime(table.index)).rename_axis(columns=None)


def read_published(name: str) -> pd.DataFrame:
    """One of the outputs that Ling publishes for his own implementation."""
    return pd.read_csv(data_file(f"reference/{name}.csv"), index_col=0)


def weekly_panel() -> Panel:
    table = read_weekly("Weekly_MTS_6Yr.csv")
    pairs = {"VIX": "SPY", "VXD": "DIA", "VXN": "QQQM", "RVX": "VTWO", **_COMMON, "EVZ": "FXE"}
    pairs = {f"{index}CLS": asset for index, asset in {**pairs, **_STOCKS}.items()}
    return Panel(table.iloc[:, 15:], table[list(pairs)], pairs)


def daily_panel() -> Panel:
    pairs = {"VIX": "SPY", "VXN": "QQQ", "VXD": "DIA", **_COMMON, **_STOCKS, "VXTLT": "TLT"}
    X = np.log(read_dated("data/daily/prices.csv")).diff().loc["2011-03-17":]
    y = read_dated("data/daily/vol_indexes.csv")[list(pairs)].reindex(X.index).ffill()
    return Panel(X, y, pairs)


def earnings_dates(tickers: Iterable[str]) -> pd.DataFrame:
    """The table of ticker and date, for those of some tickers that it has."""
    dates = pd.read_csv(data_file("data/daily/earnings.csv"), parse_dates=["date"])
    return dates[dates["ticker"].isin(list(tickers))]


def earnings_panel() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The daily panel's five single stocks' indexes from 2015, and their companies' dates."""
    return daily_panel().y.loc["2015":, list(_STOCKS)], earnings_dates(_STOCKS.values())


def covariance_panels() -> dict[str, tuple[pd.DataFrame, RollingOriginSplit]]:
    """Log returns, and the folds to backtest their covariances on."""
    # The weekly panel's origins, which have 13 weeks after them, one step ahead.
    weeks = weekly_panel().X.iloc[: 1 - WEEKLY_CV.horizon]
    stocks = np.log(read_dated("data/daily/stocks.csv")).diff()[1:]
    return {
        "weekly": (weeks, RollingOriginSplit(WEEKLY_CV.n_splits, horizon=1)),
        "funds": (daily_panel().X, MONTHLY_CV),
        "stocks": (stocks, MONTHLY_CV),
    }


def spy_and_kospi() -> pd.DataFrame:
    """The log returns of two markets that close 14 hours apart, on the dates that they share."""
    closes = [read_dated("data/daily/prices.csv"), read_dated("data/world/vkospi.csv")]
    return np.log(pd.concat(closes, axis=1, sort=True)[["SPY", "KOSPI"]].dropna()).diff()[1:]


@dataclass(frozen=True)
class Assets:
    """Log returns on some dates that all their columns have, and the inputs to go with them."""

    returns: pd.DataFrame
    ranges: pd.DataFrame | None = None

    def vix(self) -> pd.Series:
        """The last close of the VIX that was known at each of these closes."""
        dates = self.returns.index
        if set(self.returns) & CLOSE_BEFORE_NEW_YORK:
            dates = dates - pd.Timedelta(days=1)
        closes = read_dated("data/daily/vix_spx.csv")["VIX"].dropna()
        return closes.reindex(dates, method="ffill").set_axis(self.returns.index)


def read_bars() -> dict[str, pd.DataFrame]:
    """Each asset's open, high, low and close, on its own dates."""
    bars = read_dated("data/daily/ohlc.csv")
    return {str(name): rows.drop(columns="ticker") for name, rows in bars.groupby("ticker")}


def from_bars(name: str, bars: pd.DataFrame) -> Assets:
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # a few bars are flat
        ranges = daily_range(bars["open"], bars["high"], bars["low"], bars["close"])
    return Assets(np.log(bars["close"]).diff()[1:].to_frame(name), ranges[1:].to_frame(name))


def asset_panels() -> dict[str, list[Assets]]:
    """The panels for one asset's risk. Each of the bars keeps its own calendar."""
    stocks = np.log(read_dated("data/daily/stocks.csv")).diff()[1:]
    return {
        "funds": [Assets(daily_panel().X)],
        "stocks": [Assets(stocks)],
        "bars": [from_bars(name, bars) for name, bars in read_bars().items()],
    }


def vix_since_1990() -> Panel:
    return one_market(read_dated("data/daily/vix_spx.csv"))


def one_market(closes: pd.DataFrame) -> Panel:
    """An index, in the first column, with its underlying's returns, on the dates that both have."""
    closes = closes.dropna()
    index, underlying = closes.columns
    return Panel(np.log(closes[[underlying]]).diff()[1:], closes[[index]][1:], {index: underlying})


def fund_market(index: str, fund: str) -> Panel:
    levels = read_dated("data/daily/vol_indexes.csv")[[index]]
    return one_market(levels.join(read_dated("data/daily/prices.csv")[fund]))


def one_index_panel() -> dict[str, Panel]:
    """Seven markets, each to be fitted alone."""
    markets = [vix_since_1990(), fund_market("GVZ", "GLD"), fund_market("OVX", "USO")]
    for name in ("vkospi", "move", "dvol_btc", "vxgdx"):
        markets.append(one_market(read_dated(f"data/world/{name}.csv")))
    return {market.y.columns[0]: market for market in markets}


def one_index_cv(market: Panel, window: int | None = None) -> RollingOriginSplit:
    """Every third row back from the last with 22 ahead, from 2016 and with 252 rows known."""
    start = max(pd.Timestamp("2016-01-01"), market.y.index[251])
    return RollingOriginSplit(horizon=22, stride=3, window=window, start=start)


def white_paper_chain(asof: pd.Timestamp) -> tuple[pd.DataFrame, dict[pd.Timestamp, float]]:
    """The quotes of Cboe's example, and each expiry's rate. It gives minutes, and no dates."""
    facts = json.loads(data_file("data/options/whitepaper_2014.json").read_text())
    wide = pd.read_csv(data_file("data/options/whitepaper_2014.csv"))
    expirations = {}
    rates = {}
    for term, minutes in facts["minutes_to_expiry"].items():
        expirations[term] = asof + pd.Timedelta(minutes=minutes)
        rates[expirations[term]] = facts["rates"][term]

    sides = []
    for kind in ("call", "put"):
        side = wide.assign(option_type=kind, bid=wide[f"{kind}_bid"], ask=wide[f"{kind}_ask"])
        sides.append(side)
    chain = pd.concat(sides)
    chain["expiration"] = chain["term"].map(expirations)
    return chain, rates


def term_structure() -> tuple[pd.DataFrame, pd.Series]:
    """The 30 to 366-day indexes and the S&P 500's realized variance, on the days that have all."""
    curves = read_dated("data/daily/vix_term_structure.csv").drop(columns="VIX9D")
    table = curves.join(read_dated("data/daily/spx_realized_variance.csv")["rv5"]).dropna()
    return table.drop(columns="rv5"), table["rv5"]


def realized_spx() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The S&P 500's log returns from 2000 to 2019, and its five-minute realized variances."""
    table = read_dated("data/daily/spx_realized_variance.csv")
    return np.log(table["close"]).diff()[1:].to_frame("SPX"), table["rv5"][1:].to_frame("SPX")


def election_data() -> tuple[pd.Series, pd.DataFrame]:
    """IYG's log returns, and the covariates of Lundquist and Eck's election example."""
    daily = read_dated("data/post_shock/iyg_covariates_daily.csv").ffill()
    markets = daily[["crude_oil", "vix", "irx", "fvx", "tnx", "tyx"]]
    covariates = np.log(markets.where(markets > 0)).diff().assign(vix_level=daily["vix"])
    yields = read_dated("data/post_shock/baa_aaa_monthly.csv")
    # A month's average yield is dated its first day, and known only once the month has ended.
    spread = np.log(yields["baa"] - yields["aaa"]).diff().shift(1, freq="MS")
    covariates["spread"] = spread.reindex(daily.index, method="ffill")
    return np.log(daily["iyg_adj_close"]).diff(), covariates


def intraday_curves() -> pd.DataFrame:
    """The VIX minute by minute. The 16:15 row is the official close, and is left out."""
    return to_curves(read_dated("data/intraday/vix_1min.csv")["VIX"], start="09:31", end="16:14")


def portfolios() -> dict[str, tuple[pd.DataFrame, pd.Series]]:
    """The closes and the weights of nine portfolios."""
    funds = read_dated("data/daily/prices.csv")
    stocks = read_dated("data/daily/stocks.csv")
    markets = funds[["SPY"]].join(read_dated("data/world/vkospi.csv")["KOSPI"]).dropna()
    in_turn = {name: 0.1 * (-1) ** place for place, name in enumerate(stocks.columns[2::5])}
    books = {
        "42 funds, equal weights": (funds, dict.fromkeys(funds, 1 / funds.shape[1])),
        "60% SPY, 40% IEF": (funds, {"SPY": 0.6, "IEF": 0.4}),
        "QQQ less IWM": (funds, {"QQQ": 1.0, "IWM": -1.0}),
        "SPY less 0.75 QQQ": (funds, {"SPY": 1.0, "QQQ": -0.75}),
        "SPY, TLT, GLD, AAPL": (funds, {"SPY": 0.5, "TLT": 0.3, "GLD": 0.1, "AAPL": 0.1}),
        "10 stocks": (stocks, dict.fromkeys(stocks.columns[5::10], 0.1)),
        "20 stocks, long and short": (stocks, in_turn),
        "SPY and the KOSPI": (markets, {"SPY": 0.5, "KOSPI": 0.5}),
        "SPY less the KOSPI": (markets, {"SPY": 1.0, "KOSPI": -1.0}),
    }
    return {name: (closes[list(held)], pd.Series(held)) for name, (closes, held) in books.items()}
