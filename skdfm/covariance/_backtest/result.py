"""What a covariance backtest gave, and its scores."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from skdfm._data.table import Names
from skdfm.covariance._backtest.scores_kernel import PORTFOLIOS
from skdfm.covariance._backtest.walk import CovarianceScores
from skdfm.model_selection._compare import Comparison
from skdfm.model_selection._folds import Folds
from skdfm.model_selection._result.base import ModelsByOrigin
from skdfm.utils._listing import counted
from skdfm.utils._settings import check_choice

_VALUE_AT_RISK = {"var_1_breaches": 0.01, "var_5_breaches": 0.05}


class CovarianceBacktestResult(ModelsByOrigin):
    """How covariance forecasts did from many origins. `backtest_covariance` makes one.

    Attributes
    ----------
    forecasts : DataFrame
        One row for each `model`, `origin` and `step`, with its `date`, `log_likelihood` and
        `qlike`. For the two portfolios, ``equal_weight`` and ``min_variance``, a column ending in
        ``_return`` holds the outcome, and one ending in ``_volatility`` the forecast of its
        standard deviation, both in the units of X. A row of X with no known return is left out.
    weights : DataFrame
        The minimum-variance portfolios, by model and origin, one column a series. Each is that of
        the model's `total_covariance`, or else of its steps' mean. It adds up to 1, and may be
        short.
    models, origins : Index
        What was tested.
    periods_per_year : float
        The number of rows a year that volatilities are annualised by.

    See Also
    --------
    backtest_covariance : Judges covariance forecasts from many past dates.
    skdfm.plot.risk_against_realized : Forecast risk, and what followed.

    Examples
    --------
    >>> from skdfm import AdaptiveCovariance, RollingOriginSplit
    >>> from skdfm.covariance import backtest_covariance
    >>> from skdfm.datasets import load_vix
    >>> cv = RollingOriginSplit(10, horizon=5)
    >>> backtest_covariance(AdaptiveCovariance(), load_vix().X, cv).weights.shape
    (10, 3)
    """

    def __init__(
        self,
        records: dict[Hashable, CovarianceScores],
        folds: Folds,
        labels: pd.Index,
        series: Names,
        periods_per_year: float,
    ) -> None:
        super().__init__(records, labels[folds.origins].to_flat_index(), folds.origins)
        self._by_model = records
        self._folds = folds
        self._labels = labels
        self._series = series
        self.periods_per_year = periods_per_year

    def __repr__(self) -> str:
        return (
            f"<CovarianceBacktestResult of {list(self.models)}: {len(self._series)} series, "
            f"{counted(len(self.origins), 'origin')}, {counted(len(self._folds.steps), 'step')}>"
        )

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """The long table of forecasts and outcomes."""
        tables = []
        for scores in self._by_model.values():
            origins, steps = np.nonzero(~np.isnan(scores.measures["log_likelihood"]))
            table = {
                "origin": self.origins[origins],
                "step": self._folds.steps[steps],
                "date": self._labels[self._folds.targets()[origins, steps]].to_flat_index(),
            }
            for name, values in scores.measures.items():
                table[name] = values[origins, steps]
            tables.append(table)
        return self._stack_models(tables)

    @cached_property
    def weights(self) -> pd.DataFrame:
        """The minimum-variance portfolios."""
        values = np.concatenate([scores.weights for scores in self._by_model.values()])
        index = pd.MultiIndex.from_product([self.models, self.origins])
        return pd.DataFrame(values, index, pd.Index(self._series))

    def summary(self) -> pd.DataFrame:
        """The main measures of each model, over all origins and steps.

        Returns
        -------
        DataFrame, one row a model
            - `log_likelihood`: the mean Gaussian log density of a row. Higher is better.
            - `qlike`: the mean of ``ln(variance) + return² / variance``. Lower is better.
            - `equal_weight_bias`, `min_variance_bias`: the root mean square of a portfolio's
              return over its forecast volatility. Above 1, its risk was understated.
            - `min_variance_volatility`: the standard deviation of that portfolio's returns,
              annualised, in the units of X. Lower is better.
            - `min_variance_turnover`: the mean sum of its absolute changes in weight from one
              origin to the next. It is 0 with one origin.
            - `var_1_breaches`, `var_5_breaches`: the share of rows on which the equal-weight
              portfolio lost more than its Gaussian value at risk. They should be 0.01 and 0.05.
            - `seconds` of fitting and forecasting, summed over workers.
        """
        rows = [self._summarise(scores) for scores in self._by_model.values()]
        return pd.DataFrame(rows, self.models)

    def _summarise(self, scores: CovarianceScores) -> dict[str, float]:
        is_scored = ~np.isnan(scores.measures["log_likelihood"])
        measures = {name: values[is_scored] for name, values in scores.measures.items()}
        row = {name: measures[name].mean() for name in ("log_likelihood", "qlike")}

        standardised = {}
        for name in PORTFOLIOS:
            standardised[name] = measures[f"{name}_return"] / measures[f"{name}_volatility"]
            row[f"{name}_bias"] = np.sqrt(np.mean(standardised[name] ** 2))

        returns = measures["min_variance_return"]
        deviation = returns.std(ddof=1) if len(returns) > 1 else abs(returns[0])
        row["min_variance_volatility"] = deviation * math.sqrt(self.periods_per_year)
        traded = np.abs(np.diff(scores.weights, axis=0)).sum()
        row["min_variance_turnover"] = traded / max(len(scores.weights) - 1, 1)

        for name, probability in _VALUE_AT_RISK.items():
            row[name] = np.mean(standardised["equal_weight"] < ndtri(probability))
        row["seconds"] = scores.seconds
        return row

    def compare(
        self,
        metric: str = "log_likelihood",
        *,
        benchmark: Any = None,
        size: float = 0.1,
        random_state: int = 0,
    ) -> Comparison:
        """Test whether the models really differ, on each origin's mean loss over its steps.

        Parameters
        ----------
        metric : {"log_likelihood", "qlike", "min_variance"}, default="log_likelihood"
            The loss: minus the log-likelihood, QLIKE, or the minimum-variance portfolio's squared
            return, annualised.
        benchmark : label, optional
            The model that each verdict is against. By default, the first.
        size : float, default=0.1
            The size of the model confidence set's test.
        random_state : int, default=0
            The seed of its simulation.

        Returns
        -------
        Comparison
        """
        check_choice("metric", metric, ("log_likelihood", "qlike", "min_variance"))
        mean_losses = []
        for scores in self._by_model.values():
            if metric == "min_variance":
                losses = self.periods_per_year * scores.measures["min_variance_return"] ** 2
            elif metric == "log_likelihood":
                losses = -scores.measures[metric]
            else:
                losses = scores.measures[metric]
            mean_losses.append(pd.DataFrame(losses).mean(axis=1))
        return self._compare(mean_losses, self._folds.steps[-1], benchmark, size, random_state)
