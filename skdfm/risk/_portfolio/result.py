"""What `portfolio_risk` gave."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from skdfm._data.portfolio.holdings import Holdings
from skdfm.model_selection._runs import row_labels
from skdfm.risk._portfolio.model import Exposures
from skdfm.risk._portfolio.positions import read_weights_held
from skdfm.risk._portfolio.record import Record
from skdfm.risk._portfolio.sums.factors import NamedFactors
from skdfm.risk._portfolio.sums.parts import factors_table, groups_table
from skdfm.risk._portfolio.sums.stress import replay, stress
from skdfm.risk._portfolio.sums.table import risk_table
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note, texts_of
from skdfm.utils._settings import check_flag
from skdfm.utils._typing import Data
from skdfm.utils._warn import warn

FACTOR = "factor"


class PortfolioRisk:
    """The risk of some holdings and of their portfolio. `portfolio_risk` makes one.

    Attributes
    ----------
    table : DataFrame
        One row for each `series` and `horizon`. With weights, "portfolio" follows the holdings.
        With a benchmark, "benchmark" follows that, and then "active", which is the first less the
        second. The horizon runs from the close of `origin` to that of `date`.

        - `level`, `weight`: as given. The portfolio's weight is the sum of the others.
        - `volatility`: annualised, in percent, over the horizon. That of "active" is the tracking
          error.
        - `value_at_risk`, `expected_shortfall`: a loss over the horizon, as a fraction of that
          series' value. A short holding loses as its price rises.
        - `contribution`: a holding's share of the portfolio's variance. They add up to 1.
        - `component_value_at_risk`, `component_shortfall`: a holding's part of the portfolio's, as
          a fraction of the portfolio's value. They add up to it, and a hedge's is negative. To add
          1% to a position changes the portfolio's by about 1% of its component.
        - `value`, `currency`: the amount that the series' fractions are of, in the portfolio's
          currency, where those are known. For a future it is the notional.
        - `beta`, `relative_value_at_risk`: only with a benchmark. The series' beta to it, and its
          value at risk over the benchmark's.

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

    def __init__(self, exposures: Exposures, progress: Any) -> None:
        self.table = risk_table(exposures)
        self._exposures = exposures
        self._progress = progress

    def __repr__(self) -> str:
        names = first_few([*self._exposures.holdings, *self._exposures.sums])
        return f"<PortfolioRisk of {names}: horizons {self._exposures.model.horizons}>"

    @cached_property
    def _record(self) -> Record:
        """It takes most of a run's time, so after `with_weights` it waits until it is read."""
        return Record.of(self._exposures, self._progress)

    @property
    def record(self) -> pd.DataFrame:
        """How the value at risk for the next row would have done, at today's weights.

        For each holding and the portfolio, and for the `model` "skdfm" and "historical
        simulation", it has the results of `check_value_at_risk`. It starts in 2016, after the years
        that the model learned from.
        """
        return self._record.checks

    @property
    def notes(self) -> list[str]:
        """What was left out, borrowed or guessed on the way from the returns."""
        return texts_of(self._all_notes(), doubts=False)

    @property
    def warnings(self) -> list[str]:
        """What may make the result wrong, with the warnings of `load_prices`."""
        said = self._exposures.model.universe.warnings_said
        return list(dict.fromkeys([*said, *texts_of(self._all_notes(), doubts=True)]))

    def _all_notes(self) -> list[Note]:
        return list(dict.fromkeys([*self._exposures.model.all_notes, *self._record.notes]))

    @property
    def weights(self) -> pd.Series:
        """The holdings' weights, to change for `with_weights`."""
        weights = self._exposures.require_portfolio().weights
        index = pd.Index(list(weights), name="series", tupleize_cols=False)
        return pd.Series(list(weights.values()), index, name="weight")

    def by(self, groups: str | Mapping[Any, Any] | pd.Series) -> pd.DataFrame:
        """Total the portfolio's exposure and risk by sector, currency, factor or any other group.

        Parameters
        ----------
        groups : str, dict or Series
            "factor"; "series", "kind" or "currency"; any other column of the holdings' file; or
            each series' group. A position without a group is in "other", or else in "cash".

        Returns
        -------
        DataFrame
            One row for each `group` and `horizon`, with the columns of `table` from `weight` to
            `currency` that add up to the portfolio's. A factor is named by the holdings that follow
            it most. Its `weight` is the exposure to it, as a weight in the first of those, and the
            group "own" is the risk that no factor explains.

            With a benchmark, there are also `benchmark_weight`, and each group's part of the risk
            of "active": `active_contribution`, `active_value_at_risk` and `active_shortfall`.
        """
        self._exposures.require_portfolio()
        if isinstance(groups, str) and groups == FACTOR:
            return factors_table(self._exposures)
        return groups_table(self._exposures, groups)

    def with_weights(self, weights: Holdings | Data) -> "PortfolioRisk":
        """The same result for other weights, on the same scenarios, as after a trade.

        An asset that has prices and is not held is given scenarios that move with the others', and
        those stay as they are. So the change in the figures is the trade's alone.

        Parameters
        ----------
        weights : Holdings, dict, Series, DataFrame of one column or array
            All of the new portfolio's, as `portfolio_risk` takes them.

        Returns
        -------
        PortfolioRisk
            With the same benchmark. Its record is made once `record`, `history`, `notes` or
            `warnings` is read.
        """
        before = self._exposures
        holdings = before.require_portfolio().holdings
        portfolio = read_weights_held(weights, before.model.universe, before.benchmark is not None)
        if portfolio.holdings is None:  # the value and the groups stay
            portfolio = replace(portfolio, holdings=holdings)
        model = before.model.including(portfolio)
        new_notes = [note for note in model.all_notes if note not in before.model.all_notes]
        for text in texts_of(new_notes, doubts=True):
            warn(text)
        return PortfolioRisk(Exposures(model, portfolio, before.benchmark), self._progress)

    def scenarios(self, horizon: int = 1, *, by_factor: bool = False) -> pd.DataFrame:
        """The equally likely outcomes that the portfolio's figures come from.

        Parameters
        ----------
        horizon : int, default=1
            One of those in `table`.
        by_factor : bool, default=False
            Whether to give the factors' returns, in place of the assets'.

        Returns
        -------
        DataFrame of shape (1500, n_assets or n_factors)
            The simple return of each holding's price, and then of the benchmark's other assets. A
            factor's is what it gives the first holding in its name.
        """
        names = self._exposures.names
        returns = self._exposures.scenarios(horizon).returns
        if check_flag("by_factor", by_factor):
            factors = NamedFactors.of(self._exposures)
            names = factors.names
            returns = factors.scenarios(horizon)
        columns = pd.Index(names, name="series", tupleize_cols=False)
        return pd.DataFrame(returns, columns=columns).rename_axis("scenario")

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
            The simple return of each series of `table`. ``attrs["horizon"]`` is the number of rows
            that the others have to follow: 1, or a week's where one market leads another.
        """
        return stress(self._exposures, shocks)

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
            The simple return of each series of `table`.
        """
        return replay(self._exposures, start, end)

    def history(self, series: Hashable = "portfolio") -> pd.DataFrame:
        """The rows of one series' `record`.

        Parameters
        ----------
        series : label, default="portfolio"
            A holding, or the portfolio.

        Returns
        -------
        DataFrame, by date
            The position's simple `return` since the close of `origin`, and the `volatility` and
            `value_at_risk` that were forecast for it then, in the units of `table`.
        """
        pasts = self._record.pasts
        if series not in pasts:
            names = first_few(list(map(repr, pasts)))
            raise ValueError(f"`series` must be one of {names}; got {series!r}.")
        table = self._exposures.model.universe.assets.table
        return pasts[series].to_frame(row_labels(table.dates, len(table.values)))
