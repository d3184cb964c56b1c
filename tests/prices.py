"""Simulated assets on their own calendars, as prices and as downloads."""

import numpy as np
import pandas as pd

from tests.market import open_days


def make_closes(names=("SPY", "IEF", "GLD"), n_rows=400, dates=None, seed=0):
    """The first moves by 1% a day, and each next one half with it. They end on a Friday."""
    if dates is None:
        dates = open_days("XNYS", "2019-01-01", "2024-06-28")[-n_rows:]
    shocks = np.random.default_rng(seed).normal(0, 0.01, (len(dates), len(names)))
    shocks[:, 1:] += shocks[:, :1] / 2
    return pd.DataFrame(100 * np.exp(shocks.cumsum(axis=0)), dates.rename("Date"), list(names))


def make_bars(close, seed=0):
    """An open, high and low around each close."""
    rng = np.random.default_rng(seed)
    opening = close.shift(fill_value=100) * np.exp(rng.normal(0, 0.002, len(close)))
    reach = np.exp(rng.uniform(0.001, 0.005, (2, len(close))))
    high = np.maximum(opening, close) * reach[0]
    low = np.minimum(opening, close) / reach[1]
    return pd.DataFrame({"Open": opening, "High": high, "Low": low, "Close": close})


def make_index(dates, name="VIX", seed=1):
    moves = np.random.default_rng(seed).normal(0, 0.05, len(dates))
    return pd.Series(
        20 * np.exp(pd.Series(moves).ewm(alpha=0.1).mean().to_numpy() * 8), dates, name=name
    )


def make_stocks(n_series=6, n_rows=900, storm=1.0):
    """Log returns with one factor, whose last ten moves are `storm` times their usual size."""
    rng = np.random.default_rng(0)
    market = rng.normal(0, 0.008, (n_rows, 1))
    market[-10:] *= storm
    dates = open_days("XNYS", "2019-01-01", "2024-06-28")[-n_rows:]
    returns = market + rng.normal(0, 0.01, (n_rows, n_series))
    return pd.DataFrame(returns, dates).add_prefix("s")
