"""Some assets' returns, with all that helps to forecast their risk."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class Prices:
    """Data that is ready for `portfolio_risk` or `PretrainedVolatility`. `load_prices` makes it.

    Attributes
    ----------
    returns : DataFrame of shape (n_dates, n_assets)
        Log returns, each from the asset's own close before. NaN on a date that it does not have.
    ranges : DataFrame like `returns`, or None
        Each row's `daily_range`. NaN for an asset without highs and lows.
    implied : Series, DataFrame or None
        A volatility index on the same dates, never from later than an asset's close. A Series is
        one market's, for every asset. A DataFrame has each asset's own.
    notes : list of str
        Everything that was dropped, filled or guessed on the way.
    warnings : list of str
        What was repaired or left out, and what may still make a forecast wrong, as a late file.
    start : Timestamp or None
        The date of the first close, from which the first returns are taken.
    findings : DataFrame or None
        What the screen repaired or left out: `series`, `start`, `end`, `kind` and `action`. None
        for prices that have not been screened.
    closes : DataFrame or None
        The closes as they were traded, which value a number of shares. None for ready-made returns.
    rates : DataFrame or None
        The exchange rates among the files, by their pairs, each on its own dates.
    asof : Timestamp or None
        The day after which nothing was read.
    realized : DataFrame like `returns`, or None
        Each session's realized variance. NaN for an asset without intraday prices.

    See Also
    --------
    skdfm.io.load_prices : Reads it from files.
    skdfm.risk.portfolio_risk : The risk of these assets, and of a portfolio of them.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdfm.io import load_prices
    >>> closes = pd.DataFrame({"SPY": [500.0, 505.0]}, pd.date_range("2024-06-03", periods=2))
    >>> load_prices(closes).returns.round(3).to_dict("list")
    {'SPY': [0.01]}
    """

    returns: pd.DataFrame
    ranges: pd.DataFrame | None = None
    implied: pd.Series | pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    start: pd.Timestamp | None = None
    findings: pd.DataFrame | None = None
    closes: pd.DataFrame | None = None
    rates: pd.DataFrame | None = None
    asof: pd.Timestamp | None = None
    realized: pd.DataFrame | None = None
