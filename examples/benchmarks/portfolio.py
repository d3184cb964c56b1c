"""The figures of docs/portfolio.md. Name parts to run only those. Takes about 45 minutes."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import compileall
import resource
import tempfile
import warnings
from functools import partial

import numpy as np
import pandas as pd
from commands import BASELINE, in_new_process, show_times
from panels import portfolios, read_dated
from parts import run_parts, show
from sklearn.metrics import mean_pinball_loss

import skdfm
from skdfm.exceptions import DataWarning
from skdfm.io import read_series
from skdfm.risk import portfolio_risk
from skdfm.volatility import HistoricalSimulation, PretrainedVolatility

TEN_YEARS = 2520
MONTH = 22
LEVEL = 0.99
#: Each forecasts the portfolio as one series.
RIVALS = {"one series": PretrainedVolatility(), "historical simulation": HistoricalSimulation()}


def score(losses: pd.Series, value_at_risk: pd.Series) -> dict[str, float]:
    return {
        "breached, %": 100 * (losses > value_at_risk).mean(),
        "pinball, basis points": 1e4 * mean_pinball_loss(losses, value_at_risk, alpha=LEVEL),
    }


def show_scores(title: str, scores: dict[tuple[str, str], dict[str, float]]) -> None:
    table = pd.DataFrame(scores).T.unstack(sort=False)
    table.loc["mean"] = table.mean()
    show(title, table)
    pinball = table["pinball, basis points"].drop("mean")
    show("skdfm's pinball loss over each model's", pinball.rdiv(pinball["skdfm"], axis=0).mean())


def one_series(prices: pd.DataFrame, weights: pd.Series) -> pd.Series:
    """The returns of the portfolio, if it were rebalanced each day."""
    return prices.pct_change()[1:] @ weights


def one_day() -> None:
    """The record, on every day."""
    scores = {}
    for name, (prices, weights) in portfolios().items():
        history = portfolio_risk(prices, weights).history()
        losses = -history["return"]
        scores[name, "skdfm"] = score(losses, history["value_at_risk"])
        returns = one_series(prices, weights)
        for rival, model in RIVALS.items():
            past = [model.fit(returns[:origin]).value_at_risk().item() for origin in history.origin]
            scores[name, rival] = score(losses, pd.Series(past, losses.index))
    show_scores("One day's 99% value at risk", scores)


def from_runs(horizon: int, n_closes: int | None) -> dict[tuple[str, str], dict[str, float]]:
    """A run at every fifth close, on its last `n_closes` or all, against held positions."""
    scores = {}
    for name, (prices, weights) in portfolios().items():
        losses = -((prices.shift(-horizon) / prices - 1) @ weights).dropna()["2016":][::5]
        rows = []
        for origin in losses.index:
            known = prices[:origin].tail(n_closes or len(prices))
            table = portfolio_risk(known, weights, horizons=[horizon], calendar="weekdays").table
            row = {"skdfm": table["value_at_risk"].iloc[-1]}
            for rival, model in RIVALS.items():
                model.fit(one_series(known, weights))
                row[rival] = model.value_at_risk(horizon=horizon).item()
            rows.append(row)
        for model_name, forecasts in pd.DataFrame(rows, losses.index).items():
            scores[name, model_name] = score(losses, forecasts)
    return scores


def ten_days() -> None:
    show_scores("Ten days' 99% value at risk", from_runs(10, None))


def short_histories() -> None:
    show_scores("One day's 99% value at risk from 63 returns", from_runs(1, 64))


def young_holdings() -> None:
    """Half of a portfolio in SPY and IEF, and half in a stock of which a quarter is known."""
    funds = read_dated("data/daily/prices.csv")[["SPY", "IEF"]]
    stocks = read_dated("data/daily/stocks.csv")
    origins = stocks["2016":].index[::22]
    ratios: dict[str, list[float]] = {"young": [], "cut short": []}
    for origin, stock in zip(origins, stocks.columns, strict=False):
        prices = funds.join(stocks[stock], how="inner")[:origin]
        young = prices.assign(**{stock: prices[stock][-64:]})
        weights = {"SPY": 0.3, "IEF": 0.2, stock: 0.5}
        losses = {}
        for name, rows in {"whole": prices, "young": young, "cut short": prices[-64:]}.items():
            losses[name] = portfolio_risk(rows, weights).table["value_at_risk"].iloc[-1]
        for name, its_ratios in ratios.items():
            its_ratios.append(losses[name] / losses["whole"])
    table = pd.DataFrame(ratios)
    show("A month's value at risk over that from the whole history", table.describe())
    show("Its mean absolute error", (table - 1).abs().mean())


def tracking_errors() -> None:
    """A month's forecast against SPY from every fifth close, and the differences that came."""
    funds = read_dated("data/daily/prices.csv")
    stocks = read_dated("data/daily/stocks.csv")
    closes = stocks.join(funds.drop(columns=stocks.columns, errors="ignore"), how="inner")
    sectors = funds.filter(regex="^XL").columns
    books = {
        "60% SPY, 40% IEF": pd.Series({"SPY": 0.6, "IEF": 0.4}),
        "10 stocks": pd.Series(0.1, stocks.columns[5::10]),
        "100 stocks": pd.Series(0.01, stocks.columns),
        f"{len(sectors)} sector funds": pd.Series(1 / len(sectors), sectors),
    }
    scores = {}
    for name, weights in books.items():
        prices = closes[weights.index.union(["SPY"])]
        squares = (one_series(prices[weights.index], weights) - prices["SPY"].pct_change()) ** 2
        realized = (252 * squares.rolling(MONTH).mean().shift(-MONTH)).dropna()["2016":][::5]
        forecasts = []
        for origin in realized.index:
            risk = portfolio_risk(prices[:origin], weights, benchmark="SPY", horizons=[MONTH])
            forecasts.append((risk.table["volatility"].iloc[-1] / 100) ** 2)
        ratios = realized / forecasts
        of_rival = realized / (252 * squares.ewm(alpha=0.03).mean())[realized.index]
        scores[name] = {
            "realized over forecast, rms": np.sqrt(ratios.mean()),
            "mean": np.sqrt(ratios).mean(),
            "5%": np.sqrt(ratios).quantile(0.05),
            "95%": np.sqrt(ratios).quantile(0.95),
            "QLIKE over an EWMA's": qlike(ratios) / qlike(of_rival),
        }
    show("The next month's tracking error", pd.DataFrame(scores).T)


def qlike(ratios: pd.Series) -> float:
    """From realized variances over their forecasts."""
    return (ratios - np.log(ratios) - 1).mean()


def trades() -> None:
    """`with_weights` against a fresh run: its time, and its figure when it adds an asset."""
    stocks = read_dated("data/daily/stocks.csv")[-TEN_YEARS:]
    for n_holdings in (2, 10, 99):
        prices = stocks.iloc[:, : n_holdings + 1]
        held = pd.Series(1 / n_holdings, prices.columns[:-1])
        risk = portfolio_risk(prices, held)
        calls = {
            f"a fresh run, {n_holdings} holdings": partial(portfolio_risk, prices, held),
            "with other weights": partial(risk.with_weights, 0.9 * held),
            "with one more asset": partial(risk.with_weights, {**held, prices.columns[-1]: 0.05}),
        }
        show_times(calls, repeat=5)

    added = read_dated("data/daily/stocks.csv")["WDC"]
    errors = {}
    for name, (prices, weights) in portfolios().items():
        prices = prices.join(added, how="inner")
        after = {**weights, "WDC": 0.05}
        ratios = []
        for origin in prices["2016":].index[::126]:
            traded = portfolio_risk(prices[:origin], weights).with_weights(after).table
            fresh = portfolio_risk(prices[:origin], after).table
            ratios.append(traded["value_at_risk"].iloc[-1] / fresh["value_at_risk"].iloc[-1])
        errors[name] = (pd.Series(ratios) - 1).abs().agg(["mean", "max"])
    show(
        "With 5% of a new stock, a month's VaR differs from a fresh run's by",
        pd.DataFrame(errors).T,
    )


def write_downloads(folder: Path, n_holdings: int) -> None:
    """One file of bars a holding, as Yahoo has them, from mixes of the stocks' real returns."""
    folder.mkdir()
    rng = np.random.default_rng(0)
    stocks = np.log(read_dated("data/daily/stocks.csv")).diff()[-TEN_YEARS:]
    names = [f"S{number:03}" for number in range(n_holdings)]
    for name in names:
        returns = stocks.sample(3, axis=1, random_state=rng).mean(axis=1)
        close = 100 * np.exp(returns.cumsum())
        opening = close.shift(fill_value=100) * np.exp(rng.normal(0, 0.003, TEN_YEARS))
        reach = np.exp(np.abs(rng.normal(0, 0.004, (2, TEN_YEARS))))
        bars = {
            "Open": opening,
            "High": np.maximum(opening, close) * reach[0],
            "Low": np.minimum(opening, close) / reach[1],
            "Close": close,
            "Adj Close": close * np.linspace(0.8, 1, TEN_YEARS),
            "Volume": rng.integers(10**6, 10**7, TEN_YEARS),
        }
        pd.DataFrame(bars).round(6).rename_axis("Date").to_csv(folder / f"{name}.csv")
    pd.Series(100, pd.Index(names, name="Symbol"), name="Shares").to_csv(f"{folder}.csv")


def speed() -> None:
    # As pip does when it installs a package, and did for pandas and scikit-learn.
    compileall.compile_dir(Path(skdfm.__file__).parent, quiet=1)
    calls = {BASELINE: in_new_process("-c", BASELINE)}
    with tempfile.TemporaryDirectory() as parent:
        for n_holdings in (10, 500):
            folder = Path(parent, str(n_holdings))
            write_downloads(folder, n_holdings)
            words = ["-m", "skdfm", "risk", folder, "--weights", f"{folder}.csv"]
            calls[f"skdfm risk, {n_holdings} holdings"] = in_new_process(*words)
        wide = Path(parent, "wide.csv")
        closes = {path.stem: read_series(path)[path.stem] for path in sorted(folder.iterdir())}
        pd.DataFrame(closes).to_csv(wide)
        words = ["-m", "skdfm", "risk", wide, "--weights", f"{folder}.csv"]
        calls["the same, from one file of closes"] = in_new_process(*words)
        show_times(calls, repeat=5)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3:.0f} MB")


def many_lots() -> None:
    """A broker's export of 100,000 lots of 100 stocks, each checked against its close."""
    closes = read_dated("data/daily/stocks.csv")[-TEN_YEARS:]
    rng = np.random.default_rng(0)
    lots = pd.DataFrame({"Symbol": rng.choice(closes.columns, 100_000), "Currency": "USD"})
    lots["Quantity"] = rng.integers(1, 1000, len(lots))
    lots["Price"] = lots["Symbol"].map(closes.iloc[-1])
    lots["Market Value"] = (lots["Quantity"] * lots["Price"]).round(2)
    calls = {BASELINE: in_new_process("-c", BASELINE)}
    with tempfile.TemporaryDirectory() as folder:
        closes.to_csv(f"{folder}/closes.csv")
        for columns in (["Symbol", "Quantity"], list(lots)):
            path = f"{folder}/{len(columns)}.csv"
            lots[columns].to_csv(path, index=False)
            words = ["-m", "skdfm", "risk", f"{folder}/closes.csv", "--weights", path]
            calls[f"100,000 lots in {len(columns)} columns"] = in_new_process(*words)
        show_times(calls, repeat=5)


PARTS = {
    "speed": speed,
    "lots": many_lots,
    "day": one_day,
    "ten": ten_days,
    "short": short_histories,
    "young": young_holdings,
    "tracking": tracking_errors,
    "trades": trades,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)  # red zones, and holidays at some origins
    run_parts(PARTS)
