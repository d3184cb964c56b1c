"""What a backtest gave, and its scores."""

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from skdfm.forecasting._history import History
from skdfm.metrics._registry import Metric, same_direction
from skdfm.model_selection._folds import Folds
from skdfm.model_selection._walk import Walked
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: A kernel of (actual, forecast, flat), each origins × series, that gives one value a series.
Measure = Callable[[Array, Array, Array], Array]


class BacktestResult:
    """The forecasts of a `backtest`, with their scores. It is not made directly.

    Every measure is taken over the origins for each series and step, and then averaged.

    Attributes
    ----------
    forecasts : DataFrame
        One row for each model, series, origin and step, with the `date` forecast, the
        `forecast`, `flat` and `actual`. Columns ``q0.05`` and so on hold quantiles, and are NaN
        for a model without them. Without dates, `origin` and `date` are row labels.
    failures : DataFrame
        The `model`, `origin` and `error` of each forecast that ``on_error="flat"`` replaced.
    """

    def __init__(
        self, models: dict[Hashable, Walked], data: History, folds: Folds, labels: pd.Index
    ) -> None:
        self._models, self._data, self._folds, self._labels = models, data, folds, labels
        self._series = pd.Index(data.indexes, name="series", tupleize_cols=False)
        self._steps: Array = np.flatnonzero(folds.tested.any(axis=0)) + 1
        failures = [
            (name, labels[origin], error)
            for name, walked in models.items()
            for origin, error in walked.failures.items()
        ]
        self.failures = pd.DataFrame(failures, columns=["model", "origin", "error"])

    def __repr__(self) -> str:
        return (
            f"<BacktestResult of {list(self._models)}: {len(self._series)} series, "
            f"{len(self._folds.origins)} origins, {len(self._steps)} steps, "
            f"{len(self.failures)} failures>"
        )

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """The long table of forecasts."""
        folds, levels, n_series = self._folds, self._data.levels, len(self._series)
        fold, step = (np.tile(part, n_series) for part in np.nonzero(folds.tested))
        series = np.repeat(np.arange(n_series), folds.tested.sum())
        origin = folds.origins[fold]
        tables = []
        for name, walked in self._models.items():
            columns = {
                "model": pd.Index([name], tupleize_cols=False).repeat(len(fold)),
                "series": self._series[series],
                "origin": self._labels[origin],
                "step": step + 1,
                "date": self._labels[origin + step + 1],
                "forecast": walked.forecasts[fold, step, series],
                "flat": levels[origin, series],
                "actual": levels[origin + step + 1, series],
            }
            for level, values in sorted(walked.quantiles.items()):
                columns[f"q{level:g}"] = values[fold, step, series]
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    def _at_step(self, step: int, forecasts: Array) -> tuple[Array, Array, Array]:
        """The outcomes, forecasts and flat forecasts of one step, each origins × series."""
        tested = self._folds.tested[:, step - 1]
        origins, levels = self._folds.origins[tested], self._data.levels
        return levels[origins + step], forecasts[tested, step - 1], levels[origins]

    def _cells(self, measure: Measure) -> pd.DataFrame:
        """A measure for each series and step, one column a model."""
        cells = [
            np.array([measure(*self._at_step(s, walked.forecasts)) for s in self._steps]).T.ravel()
            for walked in self._models.values()
        ]
        index = pd.MultiIndex.from_product([self._series, self._steps], names=["series", "step"])
        models = pd.Index(list(self._models), name="model", tupleize_cols=False)
        return pd.DataFrame(np.transpose(cells), index=index, columns=models)

    def score(self, metric: Any = "mse", by: Any = "step", paper_sign: bool = False) -> Any:
        """Score(s): each model's gain over the flat forecast. Positive beats flat.

        Parameters
        ----------
        metric : str or callable, default="mse"
            As in `skdfm.metrics.flat_score`.
        by : "step", "series", a list of both, or None, default="step"
            What to keep apart. The rest is averaged.
        paper_sign : bool, default=False
            Return the model's metric less flat's, so that for a loss negative wins.

        Returns
        -------
        DataFrame with one column a model, or for ``by=None`` a Series by model
        """
        gain = partial(Metric.read(metric).gain, paper_sign=paper_sign)
        return _average(self._cells(gain), by)

    def relative_loss(self, metric: Any = "mse", by: Any = None) -> Any:
        """Each model's loss over the flat forecast's. Below 1 beats flat.

        Parameters
        ----------
        metric : {"mse", "rmse", "mae", "mape", "qlike"} or callable, default="mse"
            A loss.
        by : "step", "series", a list of both, or None, default=None
            What to keep apart. The ratios of the rest are averaged.

        Returns
        -------
        DataFrame with one column a model, or for ``by=None`` a Series by model
        """
        loss, greater_is_better = Metric.read(metric)
        if greater_is_better:
            raise ValueError(f"{metric!r} is not a loss, so it has no ratio. Use `score`.")
        ours = self._cells(lambda actual, forecast, _: loss(actual, forecast))
        flat = self._cells(lambda actual, _, flat: loss(actual, flat))
        ratios = (ours / flat).mask(ours == flat, 1.0)
        undefined = np.isinf(ratios).any(axis=1)
        if undefined.all():
            raise ValueError("The flat forecast has no error, so no ratio exists. Use `score`.")
        if undefined.any():
            warn(
                f"The flat forecast has no error for (series, step) {undefined.idxmax()} and "
                f"{undefined.sum() - 1} more, which the ratios leave out. Use more origins."
            )
        return _average(ratios[~undefined], by)

    def summary(self) -> pd.DataFrame:
        """The main measures of each model.

        Returns
        -------
        DataFrame, one row a model
            `relative_mse` and `relative_mae` (below 1 beats flat), `rmse`, `mae`, `mape` (a
            fraction), `r2` (left out where a step has one origin), `direction` (the share of
            changes whose sign was right), `won` (the share of series × steps with a lower mean
            squared error than flat) and `seconds` of computing, summed over workers.
        """

        def mean(metric: str) -> pd.Series:
            measure = Metric.read(metric).measure
            return self._cells(lambda actual, forecast, _: measure(actual, forecast)).mean()

        table = {f"relative_{name}": self.relative_loss(name) for name in ("mse", "mae")}
        table |= {name: mean(name) for name in ("rmse", "mae", "mape")}
        if self._folds.tested[:, self._steps - 1].sum(axis=0).min() > 1:
            table["r2"] = mean("r2")
        table["direction"] = self._cells(same_direction).mean()
        table["won"] = (self.score(by=["series", "step"]) > 0).mean()
        return pd.DataFrame(table).assign(seconds=[w.seconds for w in self._models.values()])


def _average(cells: pd.DataFrame, by: Any) -> Any:
    if by is None:
        return cells.mean()
    keys = (
        ["series", "step"] if by == "both" else list(by) if isinstance(by, list | tuple) else [by]
    )
    if not keys or not set(keys) <= {"series", "step"}:
        raise ValueError(f"`by` must be 'step', 'series', a list of both, or None; got {by!r}.")
    return cells.groupby(level=keys, sort=False).mean()
