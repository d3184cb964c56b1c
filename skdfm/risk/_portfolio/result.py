"""What `portfolio_risk` gave."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from skdfm.model_selection._runs import row_labels
from skdfm.risk._portfolio.past import PastRisk
from skdfm.risk._portfolio.stress import Exposures
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioRisk:
    """The risk of some holdings and of their portfolio. `portfolio_risk` makes one.

    Attributes
    ----------
    table : DataFrame
        One row for each `series` and `horizon`, with the series "portfolio" last if there are
        weights. The horizon runs from the close of `origin` to that of `date`.

        - `level`, `weight`: as given. The portfolio's weight is the sum of the others.
        - `volatility`: annualised, in percent, over the horizon.
        - `value_at_risk`, `expected_shortfall`: a loss over the horizon, as a fraction of that
          series' value. A short holding loses as its price rises.
        - `contribution`: a holding's share of the portfolio's variance. They add up to 1.
        - `component_value_at_risk`, `component_shortfall`: a holding's part of the portfolio's, as
          a fraction of the portfolio's value. They add up to it, and a hedge's is negative. To add
          1% to a position changes the portfolio's by about 1% of its component.
    record : DataFrame
        How the value at risk for the next row has done on these prices. For each `series`, and
        for the `model` "skdfm" and "historical simulation", it has the results of
        `check_value_at_risk`. It starts in 2016, after the years that the model learned from.
    notes : list of str
        What was left out, borrowed or guessed on the way from the returns.
    warnings : list of str
        What may make the result wrong, with the warnings of `load_prices`.

    See Also
    --------
    portfolio_risk : Makes one from prices and weights.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.risk import portfolio_risk
    >>> risk = portfolio_risk(load_vix().X, {"SP500": 0.7, "WTI": 0.3})
    >>> risk.record.loc["portfolio", "breaches"].to_dict()
    {'skdfm': 8, 'historical simulation': 6}
    >>> risk.replay("2018-10-03", "2018-12-24").round(2).to_dict()
    {'SP500': -0.2, 'WTI': -0.41, 'portfolio': -0.26}
    """

    table: pd.DataFrame
    record: pd.DataFrame
    notes: list[str]
    warnings: list[str]
    _pasts: dict[Hashable, PastRisk]
    _exposures: Exposures

    def __repr__(self) -> str:
        horizons = self.table["horizon"].unique().tolist()
        return f"<PortfolioRisk of {first_few(list(self._pasts))}: horizons {horizons}>"

    def scenarios(self, horizon: int = 1) -> pd.DataFrame:
        """The equally likely outcomes that the portfolio's figures come from.

        Parameters
        ----------
        horizon : int, default=1
            One of those in `table`.

        Returns
        -------
        DataFrame of shape (1500, n_holdings)
            The simple return of each holding's price, in each scenario.
        """
        outlook = self._exposures.outlook
        if outlook is None:
            raise ValueError(
                "Scenarios are those of a portfolio. Pass `weights` to portfolio_risk."
            )
        by_horizon = outlook.scenarios
        if horizon not in by_horizon:
            raise SettingError(f"`horizon` must be one of {list(by_horizon)}; got {horizon!r}.")
        names = pd.Index(self._exposures.names, name="series", tupleize_cols=False)
        returns = pd.DataFrame(by_horizon[horizon].returns, columns=names, copy=True)
        return returns.rename_axis("scenario")

    def stress(self, shocks: Mapping[Any, float]) -> pd.Series:
        """Shock some assets, and let the others follow as they do in the scenarios.

        Each other holding gets its regression on the shocks, in simple returns, so a fund that is
        three times short moves by −3 times.

        Parameters
        ----------
        shocks : dict or Series
            Simple returns by asset, such as ``{"SPY": -0.05}``. An asset needs prices, and need
            not be held.

        Returns
        -------
        Series
            The simple return of each holding's price, and with weights of the "portfolio".
        """
        return self._exposures.stress(shocks)

    def replay(self, start: Any, end: Any) -> pd.Series:
        """Buy today's weights at a past close, and hold them until a later one.

        A holding without prices for that time follows the others, as in `stress`, with a warning.

        Parameters
        ----------
        start, end : str or date
            The dates of the two closes. A market that was closed takes its close before.

        Returns
        -------
        Series
            The simple return of each holding's price, and with weights of the "portfolio".
        """
        return self._exposures.replay(start, end)

    def history(self, series: Hashable = "portfolio") -> pd.DataFrame:
        """The rows of one series' `record`.

        Parameters
        ----------
        series : label, default="portfolio"
            A series of `table`.

        Returns
        -------
        DataFrame, by date
            The position's simple `return` since the close of `origin`, and the `volatility` and
            `value_at_risk` that were forecast for it then, in the units of `table`.
        """
        if series not in self._pasts:
            names = first_few(list(map(repr, self._pasts)))
            raise ValueError(f"`series` must be one of {names}; got {series!r}.")
        table = self._exposures.assets.table
        return self._pasts[series].to_frame(row_labels(table.dates, len(table.values)))
