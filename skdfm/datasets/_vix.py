"""The real sample."""

import numpy as np
import pandas as pd

from skdfm._data.panel import Panel


def load_vix() -> Panel:
    """Load the daily VIX from 2014 to 2018, with S&P 500, Nasdaq and crude oil returns.

    The data ships with the ``arch`` package, so nothing is downloaded. Rows are the days on
    which the S&P 500 traded.

    Returns
    -------
    Panel
        `X` has the log returns SP500, NASDAQ and WTI, and `y` the levels VIX.

    See Also
    --------
    make_panel : Simulated returns and indexes.
    skdfm.io.load_panel : Several files as returns and index levels.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> load_vix().X.shape
    (1257, 3)
    """
    from arch.data import nasdaq, sp500, vix, wti

    levels = vix.load()["vix"].dropna()
    closes = sp500.load()["Adj Close"]
    sources = {
        "SP500": closes,
        "NASDAQ": nasdaq.load()["Adj Close"],
        "WTI": wti.load()["DCOILWTICO"].dropna(),
        "VIX": levels,
    }
    table = pd.DataFrame({k: v.reindex(closes.index, method="ffill") for k, v in sources.items()})
    table = table.rename_axis("date")
    returns = np.log(table.drop(columns="VIX")).diff().loc[levels.index[0] :]
    notes = ["Rows are the days on which both the S&P 500 traded and the VIX sample runs."]
    for name, series in sources.items():
        if n_filled := len(returns.index.difference(series.index)):
            notes.append(f"{name}: {n_filled} days without a value carry the last one forward.")
    return Panel(returns, table.loc[returns.index, ["VIX"]], {"VIX": "SP500"}, notes)
