"""Files to some assets' returns."""

from typing import Any

import pandas as pd

from skdfm._data.prices import Prices
from skdfm.io._formats.source import FilePath
from skdfm.io._prices.files import read_price_files
from skdfm.utils._warn import warn


def load_prices(
    *paths: FilePath | pd.DataFrame | pd.Series,
    asof: Any = None,
    progress: bool | str = "auto",
    trust: Any = None,
    **read_options: Any,
) -> Prices:
    """Read downloaded prices into returns, each asset's on its own dates, and screen them.

    It takes the adjusted close where a file has one. Highs and lows give ranges, intraday prices
    give realized variances, and a well-known volatility index among the files becomes the implied
    input, and not an asset. Exchange rates, such as ``EURUSD=X`` or the ECB's table, are kept for a
    portfolio in several currencies.

    Parameters
    ----------
    *paths : str, path, DataFrame or Series
        Files that `read_series` can read, or folders of them. A DataFrame is read by the same
        rules.
    asof : str or date, optional
        Read nothing later than this day. An asset that stops before it is late.
    progress : "auto" or bool, default="auto"
        "auto" shows a bar on long runs in a terminal or notebook.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.
        The result's tables carry it on to a model.
    **read_options
        `column`, `dayfirst`, `decimal`, `tz` and `encoding`, as in `load_panel`.

    Returns
    -------
    Prices
        Its `findings` list what the screen repaired or left out, and its `notes` all else.

    Raises
    ------
    ReadError
        Where a file cannot be read, none has an asset's prices, or the screen refuses values that
        could be real or false.

    Warns
    -----
    DataWarning
        For each of the result's `warnings`: what was repaired or left out, and a file that is late.

    See Also
    --------
    skdfm.risk.portfolio_risk : The risk of these assets, and of a portfolio of them.
    load_panel : Files as volatility indexes to forecast.

    Notes
    -----
    - Highs and lows are not used if they are flat, absurd, or foretell the next return.
    - Six prices a day or more give realized variances, from five-minute returns. A price that lies
      15 usual moves from both its neighbours is left out.
    - Assets get the index's close of the day before if one of them may close earlier: if it keeps
      another exchange's calendar, is a future, or follows the index a day late. A close that is
      over five days old is not used.
    - A series that changes by over 15% on a usual day, as variances do, is no price.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from arch.data import nasdaq, sp500
    >>> from skdfm.io import load_prices
    >>> with TemporaryDirectory() as folder:
    ...     sp500.load().to_csv(f"{folder}/SP500.csv")
    ...     nasdaq.load().to_csv(f"{folder}/NASDAQ.csv")
    ...     prices = load_prices(folder)
    >>> prices.returns.shape, prices.ranges.shape
    ((5030, 2), (5030, 2))
    """
    files = read_price_files(paths, read_options, asof, trust, progress)
    prices = files.prices(files.assets).prices
    for message in prices.warnings:
        warn(message)
    return prices
