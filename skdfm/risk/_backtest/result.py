"""What a risk backtest gave, and its scores."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.table import Names
from skdfm.metrics._registry import pinball_loss, raw_qlike
from skdfm.model_selection._compare import Comparison
from skdfm.model_selection._folds import Folds
from skdfm.model_selection._result.base import ModelsByOrigin
from skdfm.risk._backtest.outcomes import RiskOutcomes
from skdfm.risk._check_kernel import joint_loss, run_checks
from skdfm.utils._listing import counted
from skdfm.utils._settings import check_choice, check_flag
from skdfm.utils._typing import Array
from skdfm.volatility._own_rows import RiskTotals

_TESTS = ("kupiec", "christoffersen", "shortfall")
_TEST_SIZE = 0.05
_AVERAGED = ["qlike", "joint_loss", "pinball_loss", "breach_rate", "shortfall_ratio"]


class RiskBacktestResult(ModelsByOrigin):
    """How forecasts of risk did from many origins. `backtest_risk` makes one.

    Attributes
    ----------
    forecasts : DataFrame
        One row for each `model`, `series` and `origin` that is scored. The outcome ends on `date`.
        Over the horizon, `return` is the sum of the returns and `realized_variance` that of their
        squares. The forecasts are `variance`, and for each level ``value_at_risk_0.99`` and
        ``expected_shortfall_0.99`` or the like. All are in the units of X.
    models, series, origins : Index
        What was tested.
    horizon : int
        The number of returns in each outcome.
    levels : tuple of float
        Those of the value at risk and the shortfall.

    See Also
    --------
    backtest_risk : Judges forecasts of risk from many past dates.
    skdfm.plot.value_at_risk_breaches : The returns against the value at risk.

    References
    ----------
    A. J. Patton, J. F. Ziegel and R. Chen. "Dynamic Semiparametric Models for Expected Shortfall
    (and Value-at-Risk)". Journal of Econometrics.

    Examples
    --------
    >>> from skdfm import PretrainedVolatility, RollingOriginSplit
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.risk import backtest_risk
    >>> cv = RollingOriginSplit(500, horizon=1)
    >>> result = backtest_risk(PretrainedVolatility(), load_vix().X, cv)
    >>> result.summary(by_series=True)["expected"].tolist()
    [5.0, 5.0, 5.0]
    """

    def __init__(
        self,
        by_model: dict[Hashable, RiskTotals],
        seconds: list[float],
        outcomes: RiskOutcomes,
        folds: Folds,
        labels: pd.Index,
        series: Names,
        levels: tuple[float, ...],
    ) -> None:
        super().__init__(by_model, labels[folds.origins].to_flat_index(), folds.origins)
        self._by_model = by_model
        self._seconds = seconds
        self._outcomes = outcomes
        self._labels = labels.to_flat_index()
        self.series = pd.Index(series, name="series", tupleize_cols=False)
        self.horizon = len(folds.steps)
        self.levels = levels

    def __repr__(self) -> str:
        return (
            f"<RiskBacktestResult of {list(self.models)}: {len(self.series)} series, "
            f"{counted(len(self.origins), 'origin')}, horizon {self.horizon}>"
        )

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """The long table of forecasts and outcomes."""
        is_scored = self._outcomes.is_scored
        series, origins = np.nonzero(is_scored)
        tables = []
        for totals in self._by_model.values():
            table = {
                "series": self.series[series],
                "origin": self.origins[origins],
                "date": self._labels[self._outcomes.last_rows[is_scored]],
                "return": self._outcomes.returns[is_scored],
                "realized_variance": self._outcomes.realized_variances[is_scored],
                "variance": totals.variance[is_scored],
            }
            for measure in ("value_at_risk", "expected_shortfall"):
                values = getattr(totals, measure)[is_scored]
                for level, at_level in zip(self.levels, values.T, strict=True):
                    table[f"{measure}_{level}"] = at_level
            tables.append(table)
        return self._stack_models(tables)

    def summary(self, level: float | None = None, *, by_series: bool = False) -> pd.DataFrame:
        """The main measures of each model.

        Parameters
        ----------
        level : float, optional
            One of `levels`. By default, the first.
        by_series : bool, default=False
            Give a row for each model and series, with the results of `check_value_at_risk`.

        Returns
        -------
        DataFrame, one row a model, of means over the series
            - `qlike`: with `a` the realized variance and `f` its forecast, the mean of
              ``a/f - ln(a/f) - 1``. Lower is better. Where `a` is 0, the log takes the series'
              mean `a`, which is the same for every model.
            - `joint_loss`: the FZ0 loss of the value at risk and shortfall. Lower is better.
            - `pinball_loss`: the quantile loss of the value at risk, in the units of X.
            - `breach_rate`: the share of losses above the value at risk. It should be
              ``1 - level``.
            - `shortfall_ratio`: their mean of the loss over its shortfall. It should be 1.
            - `kupiec_rejects`, `christoffersen_rejects`, `shortfall_rejects`: the share of the
              series that each test rejects at 5%. Where outcomes overlap, the tests take only
              those that do not, from the last back.
            - `red_zone`: the share of the series in Basel's red zone.
            - `seconds` of fitting and forecasting, summed over workers.
        """
        if self.levels or level is not None:
            level = self._read_level(level)
        rows = {}
        for position, totals in enumerate(self._by_model.values()):
            for series in np.flatnonzero(self._outcomes.is_scored.any(axis=1)).tolist():
                rows[position, series] = self._measures(totals, series, level)
        table = pd.DataFrame(list(rows.values()))
        models, series = np.array(list(rows)).T
        if check_flag("by_series", by_series):
            return table.set_axis(
                pd.MultiIndex.from_arrays([self.models[models], self.series[series]])
            )

        means = table.filter(_AVERAGED)
        if level is not None:
            for test in _TESTS:
                means[f"{test}_rejects"] = table[f"{test}_pvalue"] < _TEST_SIZE
            means["red_zone"] = table["zone"] == "red"
        summary = means.groupby(models).mean().set_axis(self.models)
        summary["seconds"] = self._seconds
        return summary

    def _measures(self, totals: RiskTotals, series: int, level: float | None) -> dict[str, object]:
        measures: dict[str, object] = {"qlike": self._qlike(totals, series).mean()}
        if level is None:
            return measures
        losses, value_at_risk, shortfall = self._tail(totals, series, level)
        measures["joint_loss"] = joint_loss(losses, value_at_risk, shortfall, level).mean()
        is_breach = losses > value_at_risk
        measures["breach_rate"] = is_breach.mean()
        apart = self._without_overlap(series)
        measures |= run_checks(losses[apart], value_at_risk[apart], shortfall[apart], level)
        # These are of all the outcomes, as the rate is.
        measures["pinball_loss"] = pinball_loss(losses, value_at_risk, level)
        if is_breach.any():
            measures["shortfall_ratio"] = np.mean(losses[is_breach] / shortfall[is_breach])
        return measures

    def _qlike(self, totals: RiskTotals, series: int) -> Array:
        is_scored = self._outcomes.is_scored[series]
        forecast = totals.variance[series, is_scored]
        realized = self._outcomes.realized_variances[series, is_scored]
        positive = np.where(realized > 0, realized, realized.mean() or 1.0)
        return raw_qlike(realized, forecast) - raw_qlike(positive, positive)

    def _tail(self, totals: RiskTotals, series: int, level: float) -> tuple[Array, Array, Array]:
        """A series' scored losses, with their values at risk and shortfalls."""
        is_scored = self._outcomes.is_scored[series]
        column = self.levels.index(level)
        return (
            -self._outcomes.returns[series, is_scored],
            totals.value_at_risk[series, is_scored, column],
            totals.expected_shortfall[series, is_scored, column],
        )

    def _without_overlap(self, series: int) -> list[int]:
        """The positions of scored outcomes that share no return, chosen from the last back."""
        is_scored = self._outcomes.is_scored[series]
        origins = self._origin_rows[is_scored].tolist()
        last_rows = self._outcomes.last_rows[series, is_scored].tolist()
        chosen = [len(origins) - 1]
        for position in reversed(range(len(origins) - 1)):
            if last_rows[position] <= origins[chosen[-1]]:
                chosen.append(position)
        return chosen[::-1]

    def _read_level(self, level: float | None) -> float:
        if level is None and self.levels:
            return self.levels[0]
        if level is None or level not in self.levels:
            raise ValueError(
                f"`level` must be one of this backtest's `levels`, {self.levels}; got {level!r}."
            )
        return level

    def compare(
        self,
        metric: str = "qlike",
        *,
        level: float | None = None,
        benchmark: Any = None,
        size: float = 0.1,
        random_state: int = 0,
    ) -> Comparison:
        """Test whether the models really differ, on each origin's mean loss over the series.

        Parameters
        ----------
        metric : {"qlike", "joint_loss"}, default="qlike"
            The loss, as in `summary`.
        level : float, optional
            That of the joint loss. By default, the first of `levels`.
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
        check_choice("metric", metric, ("qlike", "joint_loss"))
        is_scored = self._outcomes.is_scored
        mean_losses = []
        for totals in self._by_model.values():
            losses = np.full(is_scored.shape, np.nan)
            for series in np.flatnonzero(is_scored.any(axis=1)).tolist():
                if metric == "qlike":
                    losses[series, is_scored[series]] = self._qlike(totals, series)
                else:
                    level = self._read_level(level)
                    tail = self._tail(totals, series, level)
                    losses[series, is_scored[series]] = joint_loss(*tail, level)
            mean_losses.append(pd.DataFrame(losses).mean())
        return self._compare(mean_losses, self.horizon, benchmark, size, random_state)
