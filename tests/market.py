"""A small simulated market on New York's trading days, and its files."""

import holidays
import numpy as np
import pandas as pd

from skdfm.datasets import make_panel


def open_days(exchange, start, end):
    closed = holidays.financial_holidays(exchange)
    return pd.DatetimeIndex([day for day in pd.bdate_range(start, end) if day not in closed])


def make_market(n_rows=130, end="2024-08-05"):
    """Closes of VIX, VXN, SPY and QQQ. The default ends on a Monday."""
    panel = make_panel(n_rows, 2, 2, random_state=0)
    start = pd.Timestamp(end) - pd.Timedelta(days=1.5 * n_rows + 20)
    dates = open_days("XNYS", start.normalize(), end)[-n_rows:].rename("date")
    closes = np.column_stack([panel.y, 100 * np.exp(panel.X.cumsum())])
    return pd.DataFrame(closes.round(4), dates, ["VIX", "VXN", "SPY", "QQQ"])


def save(table, folder):
    """One file a series, without its missing values."""
    paths = []
    for name in table:
        paths.append(folder / f"{name}.csv")
        table[name].dropna().to_csv(paths[-1])
    return paths
